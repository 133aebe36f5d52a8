"""Takes a replay to its end, or as far as it gets, losing no finished step."""

import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..models.support.errors import InputWarning
from ..scenarios import Scenario
from .clock import Clock
from .control.controller import Controller
from .loop import Replay, State
from .planning.plan import Setting
from .progress import Display
from .referee.ledger import Rows
from .storage.checkpoint import Checkpoint, dump, policies_of
from .storage.merge import join
from .storage.recorder import Recorder
from .storage.segments import Parts

SEGMENT_S = 4.0
SEGMENT_BYTES = 32_000_000
HEARTBEAT_S = 0.1


class CheckpointedRun:
    """One stretch of a run: from its start or a checkpoint. `figures` are the measured times so far."""

    def __init__(
        self,
        scenario: Scenario,
        setting: Setting,
        controllers: list[Controller],
        state: State,
        figures: dict[str, float],
    ) -> None:
        self._scenario, self._setting, self._controllers, self._state = scenario, setting, controllers, state
        self._figures, self._resumable, self._stopping = figures, True, False
        self._begun = state.step > 0

    def play(self, parts: Parts, path: Path, pace: float | None, shown: Display, begin: Callable[[], None]) -> None:
        """`begin` is called when the first step is finished, so that a run that never gets there replaces nothing."""
        time_, state, self._recorder = self._scenario.time, self._state, Recorder(parts)
        self._began = self._saved_at = self._stepped_at = time.perf_counter()
        self._earlier_s = self._figures.get("loop_s", 0)
        clock = Clock(time_.step, state.step, pace)

        def record(rows: Rows) -> None:
            if not self._begun:
                self._recorder.check_room(rows, time_.steps)
                begin()
                self._begun = True
            self._recorder.append(rows)
            if pace:
                self._figures["max_lag_s"] = max(self._figures.get("max_lag_s", 0), clock.lag_s)
            shown.stepped(state.step, rows, clock.lag_s if pace else None)
            self._save_if_due(time_.step / pace if pace else 0)

        Replay(self._scenario, self._setting, self._controllers, state).schedule(clock, record)
        clock.while_waiting(HEARTBEAT_S, self._stop_if_asked)
        with self._catching_signals():
            try:
                if state.step < time_.steps:
                    clock.run(time_.steps)
                self._save()
            except BaseException:
                # In mid-step the state is of no use, but the finished steps are.
                self._recorder.close_segment(state.step, None, self._measured())
                raise
            finally:
                self._recorder.wait()
                if self._begun and parts.segments():
                    join(parts, path, complete=state.step == time_.steps, **self._measured())
                    if state.step == time_.steps or not parts.states():
                        parts.keep_until(None)

    def _measured(self) -> dict[str, float]:
        return self._figures | {"loop_s": self._earlier_s + time.perf_counter() - self._began}

    def _save_if_due(self, wait_s: float) -> None:
        """Due if it would be overdue after one more step like the last."""
        now, self._stepped_at, last = time.perf_counter(), time.perf_counter(), self._stepped_at
        if now - self._saved_at + max(now - last, wait_s) >= SEGMENT_S or self._recorder.waiting_bytes >= SEGMENT_BYTES:
            self._save()

    def _save(self) -> None:
        self._saved_at, figures, data = time.perf_counter(), self._measured(), None
        policies = policies_of(self._controllers)
        if self._resumable and self._state.step < self._scenario.time.steps:
            try:
                data = dump(Checkpoint(self._setting.layout, self._state, policies, figures), self._setting.sky.world)
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                self._resumable = False
                warnings.warn(
                    f"a policy cannot be pickled, so this run cannot be resumed: {error}", InputWarning, stacklevel=2
                )
        self._recorder.close_segment(self._state.step, data, figures)

    def _stop_if_asked(self, _: int) -> None:
        if self._stopping:
            self._save()
            raise KeyboardInterrupt

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """Ctrl-C or SIGTERM stops the run after its step; a second stops it at once."""

        def ask_to_stop(*_: object) -> None:
            if self._stopping:
                raise KeyboardInterrupt
            self._stopping = True

        caught = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        before = [signal.signal(each, ask_to_stop) for each in caught]
        try:
            yield
        finally:
            for each, handler in zip(caught, before, strict=True):
                signal.signal(each, handler)
