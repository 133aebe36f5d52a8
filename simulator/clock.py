"""Periodic SimPy processes, with a stated order within one instant, and pacing by the wall clock."""

import time
from collections.abc import Callable, Generator
from enum import IntEnum

import simpy
import simpy.rt
from simpy.events import EventPriority

TICKS_PER_S = 1_000_000
"""The clock counts whole microseconds, so that events of one instant have exactly one time."""


class Stage(IntEnum):
    """SimPy's own events have priorities 0 and 1, and come first."""

    BETWEEN_STEPS = 2
    ENVIRONMENT = 3
    ROUTING = 4
    SPECTRUM = 5
    GATEWAYS = 6
    ARRIVAL = 7
    REFEREE = 8
    RECORDER = 9


class _Wake(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env: simpy.Environment, delay: int, stage: Stage) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(stage), delay)


class _Escape(Exception):
    """Carries an exception out whole. SimPy would rebuild it from its arguments, which not every class allows."""


class Clock:
    """With a `pace`, simulated time runs that many times faster than the wall clock, and catches up if it lags."""

    def __init__(self, step_s: float, first_step: int, pace: float | None) -> None:
        self._step_ticks, self._pace = round(step_s * TICKS_PER_S), pace
        start = self._start = first_step * self._step_ticks
        self._env = (
            simpy.rt.RealtimeEnvironment(start, 1 / (pace * TICKS_PER_S), strict=False)
            if pace
            else simpy.Environment(start)
        )
        self._began = time.monotonic()

    @property
    def lag_s(self) -> float:
        """How far behind the wall clock a paced run is, in wall time."""
        simulated_s = (self._env.now - self._start) / TICKS_PER_S
        return time.monotonic() - self._began - simulated_s / (self._pace or float("inf"))

    def every(self, steps: int, stage: Stage, action: Callable[[int], None]) -> None:
        """Call `action(step)` at each multiple of `steps`."""
        self._env.process(self._repeat(steps * self._step_ticks, stage, action))

    def while_waiting(self, wall_s: float, action: Callable[[int], None]) -> None:
        """Call the action before each step and, in a paced run, about this often between them."""
        ticks = min(self._step_ticks, round(wall_s * self._pace * TICKS_PER_S) or 1) if self._pace else self._step_ticks
        self._env.process(self._repeat(ticks, Stage.BETWEEN_STEPS, action))

    def run(self, steps: int) -> None:
        try:
            self._env.run((steps - 1) * self._step_ticks + 1)
        except _Escape as escape:
            error = escape.args[0]
        else:
            return
        raise error

    def _repeat(self, ticks: int, stage: Stage, action: Callable[[int], None]) -> Generator[simpy.Event]:
        yield _Wake(self._env, -self._start % ticks, stage)
        while True:
            try:
                action(int(self._env.now) // self._step_ticks)
            except BaseException as error:
                raise _Escape(error) from None
            yield _Wake(self._env, ticks, stage)
