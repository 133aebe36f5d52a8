"""Where a simulation's finished steps go: into a run file, with checkpoints to resume from, or into memory."""

import pickle
import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..models.support.compiling import working_s
from ..models.support.errors import InputError, InputWarning
from .control.controller import Policies, policies_of
from .pacing import Pacer
from .planning.plan import Placement
from .replay import Replay
from .results.reader import Run, open_image, open_run
from .state import State, StepResult
from .storage.checkpoint import checkpoint_bytes
from .storage.datasets import StepRows
from .storage.merge import merge, merged_image
from .storage.packing import Packer, Segment, joined, standing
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
        self._figures = {"loop_s": 0.0} | (figures or {})
        self._stepped_at = working_s()

    def start_timing(self) -> None:
        """The wall time until now, which a warm-up took, is not the loop's."""
        self._stepped_at = working_s()

    def add(self, rows: StepRows | None, replay: Replay, pacer: Pacer | None) -> None:
        """Takes the step that has just been finished."""
        assert rows
        next_step_s = self._count_time()
        if pacer:
            self._figures["max_lag_s"] = max(self._figures.get("max_lag_s", 0), pacer.lag_s)
            next_step_s = max(next_step_s, replay.model.scenario.time.step / pacer.pace)
        self._keep(rows, replay, next_step_s)

    def fork(self) -> "Recording":
        """A recording in memory that begins with these steps, but for the arrays of each beam and satellite."""
        return MemoryRecording(*self._so_far(detail=False), self._figures, detail=False)

    def result(self, replay: Replay | None) -> Run:
        header, segments = self._so_far(detail=True)
        if not (segments and replay):
            raise InputError("no step is finished yet, so there are no results")
        segments = [joined(segments), _standing(replay, self._figures)]
        return open_image(merged_image(header, segments, complete=replay.done))

    def _count_time(self) -> float:
        last, self._stepped_at = self._stepped_at, working_s()
        self._figures["loop_s"] += self._stepped_at - last
        return self._stepped_at - last

    @abstractmethod
    def close(self, replay: Replay | None, sound: bool) -> None:
        """The replay is `sound` unless an exception left its state half changed."""

    @abstractmethod
    def _keep(self, rows: StepRows, replay: Replay, next_step_s: float) -> None:
        """`next_step_s` is the wall time that the next step is likely to take."""

    @abstractmethod
    def _so_far(self, detail: bool) -> tuple[bytes, list[Segment]]:
        """The header and the finished steps."""


class MemoryRecording(Recording):
    def __init__(
        self,
        header: bytes,
        earlier: list[Segment] | None = None,
        figures: dict[str, float] | None = None,
        detail: bool = True,
    ) -> None:
        super().__init__(figures)
        self._header = header
        self._earlier = earlier or []
        self._detail = detail
        self._packer = Packer()

    def close(self, replay: Replay | None, sound: bool) -> None:
        """There is nothing to write."""

    def _keep(self, rows: StepRows, replay: Replay, next_step_s: float) -> None:
        self._packer.add(rows if self._detail else replace(rows, samples={}))

    def _so_far(self, detail: bool) -> tuple[bytes, list[Segment]]:
        segments = [*self._earlier, *self._packer.so_far()]
        return self._header, segments if detail else [each.brief() for each in segments]


class StepResults(MemoryRecording):
    """For a replay that keeps no accounts. It only adds the result of each step to a list."""

    def __init__(self, steps: list[StepResult]) -> None:
        super().__init__(header=b"")
        self._steps = steps

    def add(self, rows: StepRows | None, replay: Replay, pacer: Pacer | None) -> None:
        assert replay.state.last
        self._steps.append(replay.state.last)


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

    def _keep(self, rows: StepRows, replay: Replay, next_step_s: float) -> None:
        if self._header:
            self._recorder.check_room(rows, replay.steps)
            self._path.unlink(missing_ok=True)
            self._parts.keep_until(None)
            write_whole(self._parts.head, self._header)
            self._header = None
        self._recorder.append(rows, replay.state.step)
        overdue = self._stepped_at - self._saved_at + next_step_s >= SEGMENT_S
        if overdue or self._recorder.waiting.size_bytes >= SEGMENT_BYTES:
            self._save(replay, with_state=True)

    def _save(self, replay: Replay, with_state: bool) -> None:
        self._saved_at, figures, data = working_s(), dict(self._figures), None
        is_deciding = any(each.is_busy for each in replay.deciders.values())
        if with_state and self._resumable and not (replay.done or is_deciding):
            saved = Checkpoint(
                placement=replay.model.placement,
                state=replay.state,
                policies=policies_of(replay.controllers),
                figures=figures,
            )
            try:
                data = checkpoint_bytes(saved, replay.model.sky.world)
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                self._resumable = False
                message = f"a policy cannot be pickled, so this run cannot be resumed: {error}"
                warnings.warn(message, InputWarning, stacklevel=2)
        self._recorder.close_segment(data, _standing(replay, figures))

    def _so_far(self, detail: bool) -> tuple[bytes, list[Segment]]:
        if self._header:
            return self._header, []
        self._recorder.wait()
        waiting = [each if detail else each.brief() for each in self._recorder.waiting.so_far()]
        return self._parts.head.read_bytes(), [*self._parts.read(detail), *waiting]


def _standing(replay: Replay, figures: dict[str, float]) -> Segment:
    assert replay.state.accounts
    return standing(replay.state.accounts.totals(), figures)
