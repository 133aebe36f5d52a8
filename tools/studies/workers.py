"""Where jobs are done: in local processes, or on a Dask cluster."""

import os
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, Generic, TypeVar

from ...models.support.errors import InputError, InputWarning
from ...scenarios import Scenario
from .jobs import Result, attempt, pack, perform
from .local_policies import has_local_policy

CONNECT_S = 3
FIRST_WORKER_S = 30

Tag = TypeVar("Tag")


class Workers:
    def __init__(self, executor: Executor, threads: int | None) -> None:
        self._executor, self._threads = executor, threads

    def submit(self, action: Callable[..., Any], scenario: Scenario, *arguments: Any) -> Future[Result]:
        return self._executor.submit(perform, pickle.dumps((action, pack(scenario), arguments)), self._threads)


class Queue(Generic[Tag]):
    """Jobs under way, each with a tag. Iterating gives their results as they finish, and more may be added meanwhile.

    A job with a policy that only this process knows is done here, while the workers do the others.
    """

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._sent: dict[Future[Result], Tag] = {}
        self._local: deque[tuple[Tag, Callable[[], Result]]] = deque()

    def add(self, tag: Tag, action: Callable[..., Any], scenario: Scenario, *arguments: Any) -> None:
        if has_local_policy(scenario):
            self._local.append((tag, partial(attempt, action, scenario, *arguments)))
        else:
            self._sent[self._workers.submit(action, scenario, *arguments)] = tag

    def __iter__(self) -> Iterator[tuple[Tag, Result]]:
        while self._sent or self._local:
            for future in wait(self._sent, 0 if self._local else None, FIRST_COMPLETED).done:
                yield self._sent.pop(future), result_of(future)
            if self._local:
                tag, job = self._local.popleft()
                yield tag, _with_warnings_given(job())


def result_of(future: Future[Result]) -> Result:
    """Never raises: a job that the cluster gave up on is a failure like any other."""
    try:
        result = future.result()
    except Exception as error:
        return Result(error=f"the workers could not do it: {error!r}")
    return _with_warnings_given(result)


def _with_warnings_given(result: Result) -> Result:
    for message in result.warnings:
        warnings.warn(message, InputWarning, stacklevel=1)
    return result


@contextmanager
def hired(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """By default one local process for each core."""
    if count is not None and (type(count) is not int or count < 1 or scheduler):
        raise InputError(
            "give either --workers (workers=), with 1 or more local processes, or --scheduler (scheduler=)"
        )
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
