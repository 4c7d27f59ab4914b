"""Compiling each kernel function once.

Numba copies every callee into its caller and optimises the lot again, at each level of the call tree. Here the inner
functions only name each other, and the entry function takes them all in, which saves a third of the wait.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.core.compiler import Compiler
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz", "reassoc"}}
_INNER: list[Any] = []  # the inner functions' code libraries, callees first


class _Inner(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        link = library.add_linking_library
        library.add_linking_library = lambda callee: None if callee in _INNER else link(callee)
        result = super().compile_extra(function)
        _INNER.append(library)
        return result


class Entry(Compiler):
    """The pipeline for the one function that Python calls."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile it with all the inner functions linked in, so that it can be cached whole."""
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        link = library.add_linking_library

        def link_all(callee: Any) -> None:
            # Callers first, since LLVM takes a function in only once something calls it.
            for each in _INNER[::-1] if callee in _INNER else [callee]:
                link(each)

        library.add_linking_library = link_all
        return super().compile_extra(function)


def compiled(function: Function) -> Function:
    """Let the kernel call a function."""
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=_Inner, **OPTIONS)(function)


def inlined(function: Function) -> Function:
    """The same for a function on the hottest path, which is copied into its callers to save the call."""
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=_Inner, forceinline=True, **OPTIONS)(function)
