"""Compiled loops."""

import inspect
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.typing.templates import infer_global
from numba.extending import is_jitted, models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

KERNELS: list[Any] = []
"""Every kernel that has been imported and that Python may call."""
_INNER: dict[int, object] = {}


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers with numba on first use, and keep the result on disk if possible."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """For a kernel that makes no arrays. It skips reference counting, which can cost more than a small call does."""
    return _compiled(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """For a lean kernel that only other kernels call. It needs no wrapper for Python, and so compiles much sooner.

    Python can call it too, and then runs it as it is written.
    """
    return _inner(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """For an inner kernel that must be copied into its caller: it is small, or their loops must vectorise."""
    return _inner(function, _nrt=False, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    """For an inner kernel that makes arrays."""
    return _inner(function, _nrt=True)


class _InnerType(numba.types.Dispatcher):  # type: ignore[misc]
    """numba's own ways compile a function again for each constant that it is given, or for each kind of caller."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        plain_kws = {name: numba.types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), plain_kws)


register_model(_InnerType)(models.OpaqueModel)


def _inner(function: Function, **options: bool) -> Function:
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    _INNER[id(function)] = compiled  # the type holds it only weakly
    if is_jitted(compiled):
        infer_global(function, _InnerType(compiled))
    return function


def _compiled(function: Function, **options: bool) -> Function:
    compile_with = partial(numba.njit, nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)
    try:
        function.__qualname__ += _cache_suffix(function.__module__)
        compiled = compile_with(cache=True)(function)
    except (KeyError, OSError, RuntimeError, TypeError):  # a module has no name or no file, or no folder is writable
        compiled = compile_with()(function)
    if is_jitted(compiled):
        KERNELS.append(compiled)
    return cast(Function, compiled)


@cache
def _cache_suffix(module: str) -> str:
    """numba files its cache under the function's name, so the name takes in two things that numba overlooks.

    One is the source of the kernels that the module imports. The other is the module's name, which the cached code
    refers to, and which for a user's file depends on whether a script imports it or a scenario names it.
    """
    names = vars(sys.modules[module]).values()
    others = {each.__module__ for each in names if is_jitted(each) or id(each) in _INNER} - {module}
    sources = [
        Path(inspect.getfile(sys.modules[name])).read_text("utf-8") + _cache_suffix(name) for name in sorted(others)
    ]
    return f"_{zlib.crc32(''.join([module, *sources]).encode()):08x}"
