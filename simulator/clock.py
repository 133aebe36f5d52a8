"""Periodic SimPy processes, with a stated order within one instant."""

from collections.abc import Callable, Generator
from enum import IntEnum

import simpy
from simpy.events import EventPriority

TICKS_PER_S = 1_000_000
"""The clock counts whole microseconds, so that events of one instant have exactly one time."""


class Stage(IntEnum):
    """SimPy's own events have priorities 0 and 1, and come first."""

    ENVIRONMENT = 2
    ROUTING = 3
    SPECTRUM = 4
    GATEWAYS = 5
    ARRIVAL = 6
    REFEREE = 7
    RECORDER = 8


class _Wake(simpy.Event):
    """A timeout with a priority."""

    def __init__(self, env: simpy.Environment, delay: int, stage: Stage) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(stage), delay)


class _Escape(Exception):
    """Carries an exception out whole. SimPy would rebuild it from its arguments, which not every class allows."""


class Clock:
    def __init__(self, step_s: float) -> None:
        self._env = simpy.Environment()
        self._step_ticks = round(step_s * TICKS_PER_S)

    def every(self, steps: int, stage: Stage, action: Callable[[int], None]) -> None:
        """Call `action(step)` at step 0 and at each multiple of `steps`."""
        self._env.process(self._repeat(steps, stage, action))

    def run(self, steps: int) -> None:
        try:
            self._env.run(steps * self._step_ticks)
        except _Escape as escape:
            error = escape.args[0]
        else:
            return
        raise error

    def _repeat(self, steps: int, stage: Stage, action: Callable[[int], None]) -> Generator[simpy.Event]:
        yield _Wake(self._env, 0, stage)
        while True:
            try:
                action(int(self._env.now) // self._step_ticks)
            except Exception as error:
                raise _Escape(error) from None
            yield _Wake(self._env, steps * self._step_ticks, stage)
