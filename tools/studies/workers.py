"""Where jobs are done: in local processes, or on a Dask cluster."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from ...models.support.errors import InputError, InputWarning
from ...scenarios import Scenario
from .jobs import Result, pack, perform

CONNECT_S = 3
FIRST_WORKER_S = 30


class Workers:
    def __init__(self, executor: Executor, threads: int | None) -> None:
        self._executor, self._threads = executor, threads

    def submit(self, action: Callable[..., Any], scenario: Scenario, *arguments: Any) -> Future[Result]:
        return self._executor.submit(perform, pickle.dumps((action, pack(scenario), arguments)), self._threads)


def result_of(future: Future[Result]) -> Result:
    """Never raises: a job that the cluster gave up on is a failure like any other."""
    try:
        result = future.result()
    except Exception as error:
        return Result(error=f"the workers could not do it: {error!r}")
    for message in result.warnings:
        warnings.warn(message, InputWarning, stacklevel=1)
    return result


@contextmanager
def hired(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """By default one local process for each core."""
    if count is not None and (count < 1 or scheduler):
        raise InputError("give either --workers, with 1 or more local processes, or --scheduler")
    if scheduler:
        with _cluster(scheduler) as client:
            yield Workers(client.get_executor(pure=False), None)
        return
    cores = os.cpu_count() or 1
    pool = ThreadPoolExecutor(count or cores)
    try:
        yield Workers(pool, max(1, cores // (count or cores)))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; run `pip install distributed`, here and on the workers") from None
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, or check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address} has no workers; start some with `dask worker {address}`"
            ) from None
        yield client
