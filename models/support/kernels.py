"""Compiled loops, and the threads that share them out."""

import inspect
import os
import sys
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

THREADS: int = numba.config.NUMBA_NUM_THREADS
SLICES_PER_THREAD = 12
FEWEST_PER_SLICE = 16
WORTH_SHARING_S = 0.0005
"""Waking another thread and waiting for it costs about half of this."""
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


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(THREADS, "beamloop")


def in_parallel(
    function: Callable[..., Result], count: int, *args: object, fewest: int = FEWEST_PER_SLICE
) -> list[Result]:
    """Call `function(start, stop, *args)` on slices of range(count), `fewest` or longer. Results are in order.

    Unlike numba's own parallel loops this compiles quickly, balances uneven work and is safe to fork.
    """
    slices = min(THREADS * SLICES_PER_THREAD, count // fewest)
    if THREADS == 1 or slices < 2:
        return [function(0, count, *args)]
    bounds = [count * index // slices for index in range(slices + 1)]
    began, first = time.perf_counter(), function(0, bounds[1], *args)
    if (time.perf_counter() - began) * slices < WORTH_SHARING_S:
        return [first, function(bounds[1], count, *args)]
    waiting = iter(range(1, slices))

    def work() -> dict[int, Result]:
        return {index: function(bounds[index], bounds[index + 1], *args) for index in waiting}

    helpers = [_pool(os.getpid()).submit(work) for _ in range(min(THREADS, slices) - 1)]
    results = {0: first} | work()
    for helper in helpers:
        results |= helper.result()
    return [results[index] for index in range(slices)]
