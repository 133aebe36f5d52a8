"""Where jobs are done: in local processes, or on a Dask cluster."""

import os
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from threading import Event
from typing import Any, Generic, TypeVar

from ...models.support.errors import InputError, InputWarning
from ...scenarios import Scenario
from .cluster import connected
from .job_processes import perform
from .jobs import Result, attempt, pack
from .local_policies import has_local_policy

Tag = TypeVar("Tag")


class Workers:
    def __init__(self, send: Callable[[bytes], Future[Result]]) -> None:
        self._send = send

    def submit(self, action: Callable[..., Any], scenario: Scenario, *arguments: Any) -> Future[Result]:
        return self._send(pickle.dumps((action, pack(scenario), arguments)))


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
    """Never raises: a job that a worker could not start is a failure like any other."""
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
def worker_pool(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """By default one local process for each core. Jobs that are unfinished when the block is left are ended."""
    if count is not None and (type(count) is not int or count < 1 or scheduler):
        raise InputError(
            "give either --workers (workers=), with 1 or more local processes, or --scheduler (scheduler=)"
        )
    if scheduler:
        with connected(scheduler) as cluster:
            yield Workers(cluster.send)
        return
    cores = os.cpu_count() or 1
    pool, threads, over = ThreadPoolExecutor(count or cores), max(1, cores // (count or cores)), Event()
    try:
        yield Workers(lambda task: pool.submit(perform, task, threads, over.is_set))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        over.set()
        pool.shutdown()
