"""Compiling the kernel once, and keeping it on disk."""

import functools
import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba

from hentk.compiling import jit
from hentk.search.kernel import anneal, layout, linking

_LOCK = threading.Lock()


def kernel() -> Callable[..., None]:
    """The compiled `anneal.run`. The first call on a machine compiles it, and says so on standard error."""
    with _LOCK:
        return _load()


def prepare() -> float:
    """Make the kernel ready. Return the seconds spent compiling it, which are none if the cache served."""
    began = time.monotonic()
    with _LOCK:
        compiled_now = not _load.cache_info().currsize and _load().stats.cache_misses
    return time.monotonic() - began if compiled_now else 0.0


@functools.cache
def _load() -> Any:
    function = jit(**linking.OPTIONS, nogil=True, pipeline_class=linking.Entry)(anneal.run)
    records = (numba.from_dtype(record)[::1] for record in (layout.WORK, layout.NET))
    with numba.core.event.install_listener("numba:compile", _Announcer()), _quick_compilation():
        function.compile((*records, numba.int64, numba.int64, numba.float64))
    function.disable_compile()
    return function


@contextmanager
def _quick_compilation() -> Iterator[None]:
    """The kernel's loops are too short to gain from vectorising or unrolling, which only lengthen its compilation."""
    config: Any = numba.config
    before, collecting = (config.LOOP_VECTORIZE, config.OPT), gc.isenabled()
    config.LOOP_VECTORIZE, config.OPT = 0, type(config.OPT)(1)
    gc.disable()
    try:
        yield
    finally:
        config.LOOP_VECTORIZE, config.OPT = before
        if collecting:
            gc.enable()


class _Announcer(numba.core.event.Listener):
    """Speaks up when Numba starts to compile, which it does not when the cache serves."""

    announced = False

    def on_start(self, event: object) -> None:
        if not self.announced:
            self.announced = True
            print("hentk: compiling the search, once for this machine (about 30 s) ...", file=sys.stderr, flush=True)

    def on_end(self, event: object) -> None:
        """Nothing to say."""
