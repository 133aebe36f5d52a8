"""Shares the loop of a kernel among threads.

Each thread runs the same kernel, which claims slices of the loop until none is left:

    while work_is_left(work):
        for index in claim(work):
            ...

Unlike numba's own parallel loops, this compiles quickly, balances uneven work and is safe to fork. A kernel must give
the same result whichever thread takes a slice.
"""

import os
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import intrinsic, overload

from .arrays import Ints
from .kernels import inline_kernel

Result = TypeVar("Result")
Work = Ints
"""The next index to claim, the end of the loop and the length of a slice."""
NEXT, END, SLICE = range(3)

THREADS: int = min(numba.config.NUMBA_NUM_THREADS, 8)
"""More would spend their time waiting for memory."""
WORTH_A_THREAD_US = 200
"""Waking another thread and waiting for it takes about half as long as this."""
SLICES_PER_THREAD = 16


def in_parallel(function: Callable[..., Result], count: int, *args: object, each_us: float) -> list[Result]:
    """Calls `function(work, *args)` on as many threads as pay, and returns what each call returned, in no order.

    The loop has `count` turns, and `each_us` is a rough guess at the microseconds that one of them takes.
    """
    worthwhile = int(count * each_us / WORTH_A_THREAD_US)
    if worthwhile < 2 or count < 2 or THREADS < 2:
        return [function(np.array([0, count, count]), *args)]
    threads = worthwhile if worthwhile < THREADS else THREADS
    work = np.array([0, count, 1 + count // (threads * SLICES_PER_THREAD)])
    jobs = _helpers()
    answers: SimpleQueue[Any] = SimpleQueue()
    for _ in range(threads - 1):
        jobs.put((function, (work, *args), answers))
    results = [function(work, *args)]
    for _ in range(threads - 1):
        result, error = answers.get()
        if error:
            raise error
        results += [result]
    return results


@inline_kernel
def work_is_left(work: Work) -> bool:
    return _add_atomically(work, 0) < work[END]  # type: ignore[no-any-return]


@inline_kernel
def claim(work: Work) -> range:
    """Returns the next slice of the loop, which is empty if another thread has just taken the last."""
    first = _add_atomically(work, work[SLICE])
    return range(first, min(first + work[SLICE], work[END]))


@cache
def _helpers() -> SimpleQueue[Any]:
    """Starts the threads, and returns their queue of jobs. A fork has no threads, so each process starts its own."""
    jobs: SimpleQueue[Any] = SimpleQueue()
    for _ in range(THREADS - 1):
        Thread(target=_help, args=(jobs,), name="beamloop", daemon=True).start()
    return jobs


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def _help(jobs: SimpleQueue[Any]) -> None:
    while True:
        function, args, answers = jobs.get()
        try:
            answers.put((function(*args), None))
        except BaseException as error:
            answers.put((None, error))
        del args  # they may be large, and the next job may be long in coming


_UNCOMPILED = Lock()


def _add_atomically(work: Work, amount: int) -> int:
    """Adds to the next index, and returns what that was. This body runs only where numba is turned off."""
    with _UNCOMPILED:
        work[NEXT] += amount
        return int(work[NEXT] - amount)


@intrinsic  # type: ignore[untyped-decorator]
def _atomic_add(_typing: Any, work: Any, _amount: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first_element = context.make_array(work)(context, builder, args[0]).data
        return builder.atomic_rmw("add", first_element, args[1], "monotonic")

    return numba.int64(work, numba.int64), generate


@overload(_add_atomically, jit_options={"_nrt": False})  # type: ignore[untyped-decorator]
def _compile_add_atomically(work: Any, amount: Any) -> Any:
    def add(work: Any, amount: Any) -> Any:
        return _atomic_add(work, amount)

    return add
