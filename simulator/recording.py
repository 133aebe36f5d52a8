"""Where a simulation's finished steps go: into a run file, with checkpoints to resume from, or into memory."""

import pickle
import time
import warnings
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

from ..models.support.errors import InputError, InputWarning
from .control.controller import Policies, policies_of
from .loop import Replay
from .planning.plan import Placement
from .state import State
from .storage.checkpoint import checkpoint_bytes
from .storage.file_format import Rows
from .storage.merge import merge, merged_image
from .storage.packing import Segment, joined, packed, standing
from .storage.reader import Run, open_image, open_run
from .storage.recorder import Recorder
from .storage.segments import Parts, write_whole

SEGMENT_S = 4.0
SEGMENT_BYTES = 32_000_000


class Checkpoint(NamedTuple):
    placement: Placement
    state: State
    policies: Policies
    figures: dict[str, float]


class Recording(ABC):
    """`figures` are the wall times that earlier parts of the same run measured."""

    on_disk = False

    def __init__(self, figures: dict[str, float] | None) -> None:
        self._figures, self._stepped_at = {"loop_s": 0.0} | (figures or {}), time.perf_counter()

    def start_timing(self) -> None:
        """The wall time until now, which a warm-up took, is not the loop's."""
        self._stepped_at = time.perf_counter()

    def add(self, rows: Rows, replay: Replay) -> None:
        step_s, lag_s, pace = self._count_time(), replay.lag_s, replay.pace
        if lag_s is not None:
            self._figures["max_lag_s"] = max(self._figures.get("max_lag_s", 0), lag_s)
        self._keep(rows, replay, max(step_s, replay.scenario.time.step / pace if pace else 0))

    def fork(self) -> "Recording":
        """A recording in memory that begins with these steps, but for the arrays of each beam and satellite."""
        return MemoryRecording(*self._so_far(detail=False), self._figures, detail=False)

    def result(self, replay: Replay | None) -> Run:
        header, segments = self._so_far(detail=True)
        if not (segments and replay):
            raise InputError("no step is finished yet, so there are no results")
        segments = [joined(segments), standing(replay.state.ledger.totals(), self._figures)]
        return open_image(merged_image(header, segments, complete=replay.done))

    def _count_time(self) -> float:
        last, self._stepped_at = self._stepped_at, time.perf_counter()
        self._figures["loop_s"] += self._stepped_at - last
        return self._stepped_at - last

    @abstractmethod
    def close(self, replay: Replay | None, sound: bool) -> None:
        """The replay is `sound` unless an exception left its state half changed."""

    @abstractmethod
    def _keep(self, rows: Rows, replay: Replay, next_step_s: float) -> None:
        """`next_step_s` is the wall time that the next step is likely to take."""

    @abstractmethod
    def _so_far(self, detail: bool) -> tuple[bytes, list[Segment]]:
        """The header and the finished steps."""


class MemoryRecording(Recording):
    def __init__(
        self,
        header: bytes,
        segments: list[Segment] | None = None,
        figures: dict[str, float] | None = None,
        detail: bool = True,
    ) -> None:
        super().__init__(figures)
        self._header, self._segments, self._detail = header, segments or [], detail

    def close(self, replay: Replay | None, sound: bool) -> None:
        """There is nothing to write."""

    def _keep(self, rows: Rows, replay: Replay, next_step_s: float) -> None:
        self._segments.append(packed(rows, self._detail))

    def _so_far(self, detail: bool) -> tuple[bytes, list[Segment]]:
        return self._header, [each.brief() for each in self._segments] if self._detail > detail else [*self._segments]


class FileRecording(Recording):
    """Loses no finished step. A `header` begins a new run, which replaces nothing until its first step is finished."""

    on_disk = True

    def __init__(self, path: Path, header: bytes | None = None, figures: dict[str, float] | None = None) -> None:
        super().__init__(figures)
        self._path, self._parts, self._header = path, Parts(path), header
        self._recorder, self._saved_at = Recorder(self._parts), self._stepped_at
        self._resumable, self._closed = True, False

    def result(self, replay: Replay | None) -> Run:
        return open_run(self._path) if self._closed and not self._header else super().result(replay)

    def close(self, replay: Replay | None, sound: bool) -> None:
        self._closed = True
        if self._header or replay is None:
            return
        try:
            self._save(replay, with_state=sound and replay.between_steps)
        finally:
            self._recorder.wait()
            self._count_time()
            if self._parts.segments():
                merge(self._parts, self._path, complete=replay.done and sound, **self._figures)
                if (replay.done and sound) or not self._parts.states():
                    self._parts.keep_until(None)

    def _keep(self, rows: Rows, replay: Replay, next_step_s: float) -> None:
        if self._header:
            self._recorder.check_room(rows, replay.scenario.time.steps)
            self._path.unlink(missing_ok=True)
            self._parts.keep_until(None)
            write_whole(self._parts.head, self._header)
            self._header = None
        self._recorder.append(rows, replay.state.step)
        overdue = self._stepped_at - self._saved_at + next_step_s >= SEGMENT_S
        if overdue or self._recorder.waiting_bytes >= SEGMENT_BYTES:
            self._save(replay, with_state=True)

    def _save(self, replay: Replay, with_state: bool) -> None:
        self._saved_at, figures, data = time.perf_counter(), dict(self._figures), None
        if with_state and self._resumable and not (replay.done or replay.deciding):
            saved = Checkpoint(
                replay.setting.placement, replay.state, policies_of(replay.controllers.values()), figures
            )
            try:
                data = checkpoint_bytes(saved, replay.setting.sky.world)
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                self._resumable = False
                message = f"a policy cannot be pickled, so this run cannot be resumed: {error}"
                warnings.warn(message, InputWarning, stacklevel=2)
        self._recorder.close_segment(data, standing(replay.state.ledger.totals(), figures))

    def _so_far(self, detail: bool) -> tuple[bytes, list[Segment]]:
        if self._header:
            return self._header, []
        self._recorder.wait()
        waiting = [each if detail else each.brief() for each in self._recorder.waiting()]
        return self._parts.head.read_bytes(), [*self._parts.read(detail), *waiting]
