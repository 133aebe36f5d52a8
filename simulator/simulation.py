"""The one engine. Whole runs, resumed runs, comparisons and users' own loops all drive a `Simulation`."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ..controllers import GatewayPolicy, GroupingPolicy, Observation, RoutingPolicy, SitingPolicy, SpectrumPolicy
from ..models.support.errors import InputError, InputWarning, some_of
from ..scenarios import Scenario
from .interrupts import DeferredInterrupts
from .pacing import Pacer
from .progress import Display, display
from .recording import Recording
from .replay import Replay
from .results.reader import Run
from .results.summary import Summary
from .startup import Startup
from .state import StepResult
from .storage.codes import Slot


class Simulation:
    """A scenario that is planned, and ready to be replayed a step or a decision at a time.

    `path` is the run file to write; without one, the results are kept in memory. `external` lists the slots, of
    "routing", "spectrum" and "gateways", whose decisions you make yourself: iterate to get each observation, and answer
    it with `submit`. With external routing, a fixed spectrum plan is rehearsed with the scenario's own routing policy.

    A policy given here, as an instance or a name, takes the place of the scenario's. `resume` goes on with a run file
    that was cut short, and `realtime` paces the replay at that many times the wall clock. Use a `with` block, or call
    `close`, so that a run that stops early keeps its finished steps. Bad input raises `InputError`.
    """

    def __init__(
        self,
        scenario: Scenario,
        path: str | PathLike[str] | None = None,
        external: Iterable[str] = (),
        *,
        overwrite: bool = False,
        resume: bool = False,
        realtime: float | None = None,
        progress: bool = False,
        siting: SitingPolicy | str | None = None,
        grouping: GroupingPolicy | str | None = None,
        routing: RoutingPolicy | str | None = None,
        spectrum: SpectrumPolicy | str | None = None,
        gateways: GatewayPolicy | str | None = None,
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"a run needs a Scenario, not {scenario!r}; make one with beamloop.scenarios.load")
        if realtime is not None and not 0 < realtime < math.inf:
            raise InputError(f"realtime = {realtime} should be above 0; at 1 the run keeps to the wall clock")
        if isinstance(path, str) and path.endswith(("/", "\\")):
            raise InputError(f"{path} is a folder; name the run file, such as {path}run.h5")
        policies = dict(zip(Slot, (siting, grouping, routing, spectrum, gateways), strict=True))
        with ExitStack() as held:
            shown = held.enter_context(display(scenario.time.steps, progress))
            pacer = Pacer(realtime) if realtime else None
            startup = Startup(scenario, policies, external, shown.announce, pacer=pacer)
            parts = startup.open(None if path is None else Path(path), overwrite, resume, held)
            self._assemble(*parts, held.pop_all(), shown, pacer)

    @classmethod
    def _of(cls, replay: Replay | None, recording: Recording, held: ExitStack) -> Self:
        simulation = cls.__new__(cls)
        simulation._assemble(replay, recording, held, None, None)
        return simulation

    def _assemble(
        self, replay: Replay | None, recording: Recording, held: ExitStack, shown: Display | None, pacer: Pacer | None
    ) -> None:
        """There is no replay if a finished run was resumed."""
        self._replay = replay
        self._recording = recording
        self._held = held
        self._shown = shown
        self._pacer = pacer
        self._closed = self._broken = False
        if self.done:
            self.close()

    @property
    def done(self) -> bool:
        """Whether the scenario's last step is finished."""
        return self._replay is None or self._replay.done

    @property
    def last(self) -> StepResult | None:
        """What really happened to each beam in the latest finished step; None before the first."""
        return self._replay.state.last if self._replay else None

    @property
    def result(self) -> Run:
        """The finished steps so far, as `run` would return them."""
        return self._recording.result(self._replay)

    @property
    def summary(self) -> Summary:
        """The figures of the finished steps so far."""
        return self.result.summary

    def step(self) -> StepResult:
        """Simulate one step, after any warm-up, and return `last`. Where a slot is external, iterate instead."""
        replay = self._running()
        self._advance(replay, max(0, replay.state.step) + 1)
        if replay.question:
            raise InputError(f"{replay.question.slot} is external, and must decide now; iterate, and call submit")
        assert replay.state.last
        return replay.state.last

    def __next__(self) -> Observation:
        """Simulate until an external slot must decide, and return what it sees."""
        if not self.done:
            replay = self._running()
            self._advance(replay, math.inf)
            if replay.question:
                return replay.question
        raise StopIteration

    def __iter__(self) -> Iterator[Observation]:
        while (obs := next(self, None)) is not None:
            yield obs
            if self._replay and self._replay.question is obs:
                raise InputError(f"the {obs.slot} decision at {obs.time_s:g} s is missing; call submit in the loop")

    def submit(self, decision: Any) -> None:
        """Answer the waiting observation with what a policy of its slot would return.

        If no other external slot decides in this step, the step is then finished, and `last` shows its outcome.
        """
        replay = self._running()
        if not replay.question:
            raise InputError("no decision is due; get an observation first, by iterating over the simulation")
        replay.answer(decision)
        self._advance(replay, replay.state.step + 1)

    def fork(self) -> "Simulation":
        """An independent copy, with copies of the policies, that writes no file and is not paced.

        If a decision is waiting, it waits in both. The copy will meet the same weather, demand and failures.
        """
        replay, held = self._running().fork(), ExitStack()
        for controller in replay.controllers:
            held.callback(controller.close)
        return self._of(replay, self._recording.fork(), held)

    def close(self) -> None:
        """Finish the run file. A run that is not done is left incomplete, and can be resumed."""
        if not self._closed:
            self._closed = True
            with self._held:
                self._recording.close(self._replay, sound=not self._broken)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _running(self) -> Replay:
        if self._closed or self._replay is None:
            raise InputError(f"this simulation is {'done' if self.done else 'closed'}; make another")
        return self._replay

    def _advance(self, replay: Replay, until_step: float) -> None:
        """Go on until that many steps are finished, or an external slot must decide, or the run is done."""
        with DeferredInterrupts(self._recording.on_disk) as stop:
            try:
                self._broken = True  # unless the loop ends by itself, the state is left in the middle of a stage
                while not (replay.done or replay.question or replay.state.step >= until_step):
                    if not self._play(replay, stop):
                        break
                self._broken = False
            finally:
                if self._broken or replay.done or stop.asked:
                    self.close()
        if stop.asked and not replay.done:
            raise KeyboardInterrupt

    def _play(self, replay: Replay, stop: DeferredInterrupts) -> bool:
        """Plays to the end of a step, or to an external decision. Returns false if it was asked to stop first."""
        step, pacer = replay.state.step, self._pacer
        if pacer and replay.between_steps and step >= 0:
            pacer.wait_until(replay.model.time_s(step), stop)
        if stop.asked and replay.between_steps:
            return False
        rows = replay.play()
        if replay.between_steps and step < 0:
            self._recording.start_timing()
        elif replay.between_steps:
            self._recording.add(rows, replay, pacer)
            if self._shown and rows:
                self._shown.stepped(step + 1, rows, pacer.lag_s if pacer else None)
            if replay.done:
                _warn_of_lost_satellites(replay)
        return True


def _warn_of_lost_satellites(replay: Replay) -> None:
    if lost := list(compress(replay.model.sky.world.satellites.name, ~replay.state.in_orbit)):
        message = f"{len(lost):,} satellites decayed or became implausible during the run"
        warnings.warn(f"{message}, and were left out from then on: {some_of(lost)}", InputWarning, stacklevel=2)
