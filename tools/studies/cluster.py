"""Jobs on a Dask cluster. By itself, Dask waits for ever for a worker, and never stops a task that has begun."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Event, Thread
from typing import Any

from ...models.support.errors import InputError
from ...models.support.log import logger
from .job_processes import perform
from .jobs import Result

CONNECT_S = 3
PATIENCE_S = 30
"""How long a cluster may be without workers: at the start, or while one is restarted."""
SILENCE_S = 300
"""How long a scheduler may take to answer. One that is being sent large inputs is slow."""
CHECK_S = 0.2


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._unfinished: dict[Future[Result], Any] = {}
        """With each job, Dask's own future; None if it could not be sent."""

    def send(self, task: bytes) -> Future[Result]:
        job: Future[Result] = Future()
        with warnings.catch_warnings():
            # Dask advises scattering large inputs, but scattered data dies with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            self._unfinished[job] = (
                self._client.submit(_perform_while_wanted, task, pure=False) if self._connected else None
            )
        return job

    def collect(self, over: Event) -> None:
        """Fetch the results. This has a thread of its own, since a fetch blocks if its worker dies."""
        while not over.wait(CHECK_S):
            for job, sent in list(self._unfinished.items()):
                if sent is not None and sent.done():
                    try:
                        self._settle(job, sent.result())
                    except Exception as error:
                        if self._connected:  # otherwise `watch` gives the reason
                            self._settle(job, Result(error=f"the workers could not do it: {error!r}"))

    def watch(self, over: Event) -> None:
        """Once the cluster is lost, fail every job that is left or is sent later."""
        try:
            self._wait_until_deserted(over)
            reason = _no_workers(self._address)
        except Exception:  # what a broken connection raises depends on the moment at which it broke
            reason = f"the scheduler at {self._address} has stopped answering; start it again"
        while not over.wait(CHECK_S):
            if self._client.status != "connecting":  # a client that is closed then prints a traceback
                for job in list(self._unfinished):
                    self._settle(job, Result(error=reason))

    @property
    def _connected(self) -> bool:
        return bool(self._client.status == "running")

    def _wait_until_deserted(self, over: Event) -> None:
        empty_since = None
        while not over.wait(CHECK_S):
            if not self._connected or None in list(self._unfinished.values()):
                raise ConnectionError
            if self._client.nthreads(callback_timeout=SILENCE_S):
                empty_since = None
            elif empty_since is None:
                empty_since = time.monotonic()
                logger.warning(f"the scheduler at {self._address} has lost its last worker; {_waiting()}")
            elif time.monotonic() - empty_since > PATIENCE_S:
                return

    def _settle(self, job: Future[Result], result: Result) -> None:
        with suppress(KeyError):  # the other thread came first
            del self._unfinished[job]
            job.set_result(result)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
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
        if not client.nthreads():
            logger.info(f"The scheduler at {address} has no workers yet; {_waiting()}")
        try:
            client.wait_for_workers(1, timeout=PATIENCE_S)
        except TimeoutError:
            raise InputError(_no_workers(address)) from None
        cluster, over = Cluster(client, address), Event()
        threads = [Thread(target=duty, args=[over], daemon=True) for duty in (cluster.collect, cluster.watch)]
        for thread in threads:
            thread.start()
        try:
            yield cluster
        finally:
            over.set()
            for thread in threads:
                thread.join(CONNECT_S)


def _waiting() -> str:
    return f"waiting up to {PATIENCE_S:g} s for one to join"


def _no_workers(address: str) -> str:
    return f"the scheduler at {address} has no workers; start some with `dask worker {address}`"


def _perform_while_wanted(task: bytes) -> Result:
    """On a worker. Dask marks a task as cancelled when its client leaves, whether by Ctrl-C or by being killed."""
    from distributed import get_worker

    worker = get_worker()
    record = worker.state.tasks[worker.get_current_task()]
    return perform(task, None, lambda: record.state == "cancelled")
