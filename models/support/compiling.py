"""Says when numba is compiling, and keeps that time out of the times that a run measures."""

import threading
import time
from typing import Any

from numba.core import event

from .log import logger

NOTICE = "Compiling the inner loops. It is done once, and takes a minute or two; `beamloop compile` does it beforehand"


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Times the compiler's lock, which is held while a kernel is compiled or is loaded from the cache."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self.spent_s = 0.0
        self.since_s: float | None = None
        """When the present stretch of compiling began."""

    def on_start(self, _: Any) -> None:
        with self._lock:
            if not self._holders:
                self.since_s = time.perf_counter()
            self._holders += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders and self.since_s is not None:
                self.spent_s, self.since_s = self.spent_s + time.perf_counter() - self.since_s, None


class _Announcer(event.Listener):  # type: ignore[misc]
    """Hears only of kernels that the cache does not have."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and str(compilation.data["dispatcher"].py_func.__module__).startswith("beamloop."):
            self.announced = True
            logger.info(NOTICE)

    def on_end(self, _: Any) -> None:
        """There is nothing more to say."""


_STOPWATCH = _Stopwatch()
ANNOUNCER = _Announcer()
event.register("numba:compiler_lock", _STOPWATCH)
event.register("numba:compile", ANNOUNCER)


def working_s() -> float:
    """Returns the time on a wall clock that stands still while any thread compiles."""
    return (_STOPWATCH.since_s or time.perf_counter()) - _STOPWATCH.spent_s
