"""`beamloop compile`: compiles every kernel now, on all cores.

numba compiles a kernel for the types that it is called with, so the kernels must be called. Each worker process
therefore plays the same tiny scenarios. The first worker to reach a kernel claims it and compiles it. Until it is
done the others run that kernel as plain Python, which is quick on so little data, and go on to the next one.
"""

import multiprocessing
import os
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from ..models.support.errors import InputError
from ..models.support.kernels import KERNELS
from .exercises import exercise_kernels

MOST_WORKERS = 8
"""Beyond this, the slowest kernels set the time, and each worker still takes half a gigabyte."""


def compile_kernels(workers: int | None = None) -> None:
    if workers is not None and workers < 1:
        raise InputError("--workers must be 1 or more")
    count = workers or min(os.cpu_count() or 1, MOST_WORKERS)
    fresh_processes = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as claims, ProcessPoolExecutor(count, fresh_processes) as pool:
        for job in [pool.submit(_compile_share, Path(claims)) for _ in range(count)]:
            job.result()


def _compile_share(claims: Path) -> None:
    warnings.simplefilter("ignore")
    for each in KERNELS:
        # numba calls this method with arguments that it has no code for, and then calls what it returns.
        each._compile_for_args = partial(_compile_if_unclaimed, each, each._compile_for_args, claims)
    exercise_kernels()


def _compile_if_unclaimed(kernel: Any, compile_for: Callable[..., Any], claims: Path, *arguments: Any) -> Any:
    claim = claims / f"{kernel.__module__}.{kernel.__name__}.claimed"
    done = claim.with_suffix(".done")
    if not done.exists():
        try:
            claim.touch(exist_ok=False)
        except FileExistsError:
            return kernel.py_func
    compiled = compile_for(*arguments)  # or loads it from the cache
    done.touch()
    return compiled
