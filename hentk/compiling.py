"""The one way to compile a function with Numba and keep it on disk."""

import ast
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(**options)` with a cache that is never stale, or with none where nothing can be written.

    Numba builds callees and constants into a function, but checks only the function's own file for changes. So the
    cache is named after that file and all that it imports from its package: the fewer, the rarer a compilation.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ = f"{function.__name__}_{_digest(function.__code__.co_filename)}"
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # nowhere to keep a cache
            return numba.njit(**options)(function)

    return decorate


@functools.cache
def _digest(source: str) -> str:
    found, waiting = set(), [Path(source)]
    while waiting:
        if (path := waiting.pop()) not in found and path.is_file():
            found.add(path)
            waiting += _imported(path)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(found))).hexdigest()[:12]


@functools.cache
def _imported(source: Path) -> list[Path]:
    """The files that a module's top-level imports would name, were they in its own package."""
    root = next(folder for folder in source.parents if not (folder / "__init__.py").exists())
    named: list[Path] = []
    for node in ast.parse(source.read_bytes()).body:
        if isinstance(node, ast.Import):
            named += [root.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = (source.parents[node.level - 1] if node.level else root).joinpath(*(node.module or "").split("."))
            named += [module, *(module / alias.name for alias in node.names)]
    own = [path for path in named if path.relative_to(root).parts[:1] == source.relative_to(root).parts[:1]]
    return [file for path in own for file in (path.with_suffix(".py"), path / "__init__.py")]
