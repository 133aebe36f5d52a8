"""Keeps a run in step with the wall clock. A run that falls behind catches up, and time spent compiling is no lag."""

import time
from concurrent.futures import Future, wait
from typing import Any

from ..models.support.compiling import working_s
from .interrupts import DeferredInterrupts

HEARTBEAT_S = 0.1
"""A waiting run looks this often at whether it has been asked to stop."""


class Pacer:
    def __init__(self, pace: float) -> None:
        self.pace = pace
        """How many times faster than the wall clock the run's time goes."""
        self._zero_s: float | None = None
        """The wall time that the run's time 0 stands for."""
        self._step_due_s = 0.0
        self._waited_s = 0.0

    @property
    def lag_s(self) -> float:
        """The wall time since the present step was due, but for any that it spent waiting for answers."""
        return working_s() - self._step_due_s - self._waited_s

    def wait_until(self, time_s: float, stop: DeferredInterrupts) -> None:
        """Sleeps until the step that begins at this time is due. The first such step is due at once."""
        if self._zero_s is None:
            self._zero_s = working_s() - time_s / self.pace
        self._step_due_s, self._waited_s = self._zero_s + time_s / self.pace, 0.0
        while not stop.asked and (early_s := self._step_due_s - working_s()) > 0:
            time.sleep(min(early_s, HEARTBEAT_S))

    def wait_for(self, future: Future[Any], time_s: float) -> None:
        """Waits for a result, but no longer than until the run's time should be `time_s`."""
        assert self._zero_s is not None
        began_s = working_s()
        while not future.done() and (spare_s := self._zero_s + time_s / self.pace - working_s()) > 0:
            wait([future], spare_s)
        self._waited_s += working_s() - began_s
