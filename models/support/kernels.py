"""Compiled loops."""

import inspect
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_INNER: list[object] = []


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers with numba on first use, and keep the result on disk if possible."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """For a kernel that makes no arrays. It skips reference counting, which can cost more than a small call does."""
    return _compiled(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """For a lean kernel that only other kernels call. It needs no wrapper for Python, and so compiles much sooner."""
    return _inner(function)


def inline_kernel(function: Function) -> Function:
    """For an inner kernel that must be copied into its caller for their loops to vectorise."""
    return _inner(function, forceinline=True)


def _inner(function: Function, **options: bool) -> Function:
    _INNER.append(function)
    return cast(Function, register_jitable(error_model="numpy", _nrt=False, **options)(function))


def _compiled(function: Function, **options: bool) -> Function:
    compile_with = partial(numba.njit, nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)
    try:
        function.__qualname__ += _cache_suffix(function.__module__)
        return cast(Function, compile_with(cache=True)(function))
    except (KeyError, OSError, RuntimeError, TypeError):  # a module has no name or no file, or no folder is writable
        return cast(Function, compile_with()(function))


@cache
def _cache_suffix(module: str) -> str:
    """numba files its cache under the function's name, so the name takes in two things that numba overlooks.

    One is the source of the kernels that the module imports. The other is the module's name, which the cached code
    refers to, and which for a user's file depends on whether a script imports it or a scenario names it.
    """
    names = vars(sys.modules[module]).values()
    others = {each.__module__ for each in names if is_jitted(each) or any(each is own for own in _INNER)} - {module}
    sources = [
        Path(inspect.getfile(sys.modules[name])).read_text("utf-8") + _cache_suffix(name) for name in sorted(others)
    ]
    return f"_{zlib.crc32(''.join([module, *sources]).encode()):08x}"
