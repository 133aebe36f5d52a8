"""Compiled loops, and the threads that share them out."""

import inspect
import os
import sys
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

THREADS: int = numba.config.NUMBA_NUM_THREADS
SLICES_PER_THREAD = 12
FEWEST_PER_SLICE = 16


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where a folder is writable."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """For a kernel that makes no arrays. It skips reference counting, which can cost more than a small call does."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    # numba's cache misses a change in another file. It files by name, so the name takes in the imported kernels.
    function.__qualname__ += _imported_digest(function.__module__)
    compile_with = partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        return cast(Function, compile_with(cache=True)(function))
    except RuntimeError:
        return cast(Function, compile_with()(function))


@cache
def _imported_digest(module: str) -> str:
    others = {each.__module__ for each in vars(sys.modules[module]).values() if is_jitted(each)} - {module}
    sources = [
        Path(inspect.getfile(sys.modules[name])).read_text("utf-8") + _imported_digest(name) for name in sorted(others)
    ]
    return f"_{zlib.crc32(''.join(sources).encode()):08x}" if sources else ""


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(THREADS, "beamloop")


def in_parallel(function: Callable[..., Result], count: int, *args: object) -> list[Result]:
    """Call `function(start, stop, *args)` on slices of range(count), and give the results in order.

    Unlike numba's own parallel loops this compiles quickly, balances uneven work and is safe to fork.
    """
    slices = min(THREADS * SLICES_PER_THREAD, count // FEWEST_PER_SLICE)
    if THREADS == 1 or slices < 2:
        return [function(0, count, *args)]
    bounds = [count * index // slices for index in range(slices + 1)]
    waiting = iter(range(slices))

    def work() -> dict[int, Result]:
        return {index: function(bounds[index], bounds[index + 1], *args) for index in waiting}

    helpers = [_pool(os.getpid()).submit(work) for _ in range(min(THREADS, slices) - 1)]
    results = work()
    for helper in helpers:
        results |= helper.result()
    return [results[index] for index in range(slices)]
