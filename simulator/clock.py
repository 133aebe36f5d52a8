"""The SimPy clock: it says which stage of which step comes next, and can keep pace with the wall clock.

It holds nothing but the time, so a resumed or forked run simply builds another.
"""

import time
from collections.abc import Generator, Mapping
from enum import IntEnum
from typing import NamedTuple

import simpy
import simpy.rt
from simpy.events import EventPriority

TICKS_PER_S = 1_000_000
"""The clock counts whole microseconds, so that events of one instant have exactly one time."""
HEARTBEAT_S = 0.1


class Stage(IntEnum):
    """The order within one instant. SimPy's own events have priorities 0 and 1, and come first."""

    BETWEEN_STEPS = 2
    ENVIRONMENT = 3
    ROUTING = 4
    SPECTRUM = 5
    GATEWAYS = 6
    REFEREE = 7


class Moment(NamedTuple):
    step: int
    stage: Stage


class _Wake(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env: simpy.Environment, delay: int, stage: Stage) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(stage), delay)


class Clock:
    """Gives the moments that follow `after`. `periods` says every how many steps each stage comes.

    With a `pace`, simulated time runs that many times faster than the wall clock, and catches up if it lags. The stage
    BETWEEN_STEPS then also comes while the clock waits, so that a stop is noticed. In `first_step` every stage comes.
    """

    def __init__(
        self, step_s: float, periods: Mapping[Stage, int], after: Moment, first_step: int, pace: float | None
    ) -> None:
        self._step_ticks, self._pace = round(step_s * TICKS_PER_S), pace
        start = self._start = after.step * self._step_ticks
        self._env = (
            simpy.rt.RealtimeEnvironment(start, 1 / (pace * TICKS_PER_S), strict=False)
            if pace
            else simpy.Environment(start)
        )
        self._began = time.monotonic()
        self._due: list[Moment] = []
        ticks = {stage: steps * self._step_ticks for stage, steps in periods.items()}
        if pace:
            ticks[Stage.BETWEEN_STEPS] = round(HEARTBEAT_S * pace * TICKS_PER_S) or 1
        for stage, each in ticks.items():
            due_now = stage > after.stage and (after.step == first_step or start % each == 0)
            self._env.process(self._repeat(stage, each, due_now))

    @property
    def lag_s(self) -> float | None:
        """How far behind the wall clock a paced run is, in wall time."""
        simulated_s = (self._env.now - self._start) / TICKS_PER_S
        return time.monotonic() - self._began - simulated_s / self._pace if self._pace else None

    def __next__(self) -> Moment:
        while not self._due:
            self._env.step()
        return self._due.pop()

    def _repeat(self, stage: Stage, ticks: int, due_now: bool) -> Generator[simpy.Event]:
        yield _Wake(self._env, 0 if due_now else ticks - self._start % ticks, stage)
        while True:
            now = int(self._env.now)
            self._due.append(Moment(now // self._step_ticks, stage))
            yield _Wake(self._env, ticks - now % ticks, stage)
