"""Standard output that survives any code page, and that C libraries cannot write into."""

import codecs
import ctypes
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

SPELLINGS = {
    **{"Δ": "d", "°": "deg", "€": "EUR", "£": "GBP", "¥": "JPY", "·": ".", "×": "x", "±": "+/-"},
    **{"≥": ">=", "≤": "<=", "≈": "~", "→": "->", "−": "-", "–": "-", "—": "-"},
}


def _respell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    plain = SPELLINGS.get(sign) or unicodedata.normalize("NFKC", sign)
    return (plain if plain.isascii() else sign).encode("ascii", "backslashreplace").decode(), error.start + 1


def spell_plainly() -> None:
    """Write what the output's code page lacks in ASCII: dTmin for ΔTmin, m2 for m², and other letters as escapes."""
    codecs.register_error("hentk", _respell)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="hentk")


@contextmanager
def python_output_only(*, restore: bool) -> Iterator[None]:
    """Send to standard error what C code and child processes print, which `redirect_stdout` alone lets through.

    A process that is about to end should not `restore` its output, since a solver that it left behind may yet print.
    """
    try:
        real = (sys.stdout.fileno(), sys.stderr.fileno()) == (1, 2)
    except (AttributeError, OSError):
        real = False
    if not real:  # as in a notebook, where C code does not reach `sys.stdout`
        yield
        return
    sys.stdout.flush()
    with open(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors) as own, redirect_stdout(own):
        os.dup2(2, 1)
        try:
            yield
        finally:
            if restore:
                with suppress(OSError):
                    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
                os.dup2(own.fileno(), 1)
