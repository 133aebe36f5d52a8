"""A run in progress: SimPy processes that run the stages of each step on a model and its state.

There is one process for the environment, one for each controller, and one for the rest of the step. They hold nothing
but the time, which is counted in steps, so a resumed or forked run simply starts others.
"""

from collections.abc import Callable, Generator, Mapping
from copy import deepcopy
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import Any

import simpy
from simpy.events import EventPriority

from ..controllers import Observation
from .control.controller import Controller
from .deciders import BackgroundDecider, Decider, OutsideDecider
from .model import Model
from .state import Present, State
from .step import begin_step, finish_step
from .storage.codes import Slot
from .storage.datasets import StepRows


class Stage(IntEnum):
    """The order of the processes within one step. SimPy's own events have priorities 0 and 1, and come first."""

    BETWEEN_STEPS = 2
    ENVIRONMENT = 3
    ROUTING = 4
    SPECTRUM = 5
    GATEWAYS = 6
    FLEET = 7


class _Wake(simpy.Event):
    """A timeout with a priority. It is set up as SimPy's own `Timeout` is."""

    def __init__(self, env: simpy.Environment, steps: int, stage: Stage) -> None:
        self.env, self.callbacks = env, []
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(stage), steps)


class Replay:
    def __init__(self, model: Model, state: State, deciders: Mapping[Slot, Decider]) -> None:
        self.model = model
        self.state = state
        self.deciders = deciders
        self.steps = model.scenario.time.steps
        self.between_steps = True
        self._stage = Stage.BETWEEN_STEPS
        """The latest to have begun."""
        self._now: Present
        self._asking: OutsideDecider | None = None
        self._in_background = [each for each in deciders.values() if isinstance(each, BackgroundDecider)]
        self._env: simpy.Environment | None = None
        self._rows: StepRows | None = None
        self._error: BaseException | None = None

    @property
    def done(self) -> bool:
        return self.state.step == self.steps

    @property
    def controllers(self) -> list[Controller]:
        return [each.controller for each in self.deciders.values()]

    @property
    def question(self) -> Observation | None:
        """What an external slot has been shown, until it answers."""
        return self._asking.question.obs if self._asking and self._asking.question else None

    def play(self) -> StepRows | None:
        """Runs until a step is finished or an external slot must decide.

        Returns the rows of a step that is recorded.
        """
        env = self._env = self._env or self._start_processes()
        self.between_steps, self._rows = False, None
        while not (self.between_steps or self._asking):
            env.step()
            if self._error:
                raise self._error
        return self._rows

    def answer(self, decision: Any) -> None:
        assert self._asking
        self._asking.answer(self.model, self.state, self._now, decision)
        if not self._asking.question:
            self._asking = None

    def fork(self) -> "Replay":
        deciders = {slot: each.fork() for slot, each in self.deciders.items()}
        other = Replay(self.model, deepcopy(self.state), deciders)
        if self._asking:
            asking = deciders[self._asking.controller.slot]
            assert isinstance(asking, OutsideDecider)
            other._asking, other._stage, other.between_steps = asking, self._stage, False
            other._now = replace(self._now, decisions=[*self._now.decisions], shown=deepcopy(self._now.shown))
        return other

    def _start_processes(self) -> simpy.Environment:
        env = simpy.Environment(self.state.step)
        env.process(self._repeat(env, Stage.ENVIRONMENT, 1, self._begin_step))
        for slot, decider in self.deciders.items():
            period = decider.controller.schedule.period
            env.process(self._repeat(env, Stage[slot.name], period, partial(self._decide, decider)))
        env.process(self._repeat(env, Stage.FLEET, 1, self._finish_step))
        return env

    def _repeat(
        self, env: simpy.Environment, stage: Stage, period: int, action: Callable[[], None]
    ) -> Generator[simpy.Event]:
        """A process that acts in the run's first step, and in every step whose number `period` divides."""
        step = self.state.step
        is_due = stage > self._stage and (step == self.model.scenario.time.first_step or step % period == 0)
        yield _Wake(env, 0 if is_due else period - step % period, stage)
        while True:
            step, self._stage = self.state.step, stage
            try:
                action()
            except BaseException as error:  # SimPy would raise a copy, which not every error can make
                self._error = error
            yield _Wake(env, period - step % period, stage)

    def _begin_step(self) -> None:
        self._now = begin_step(self.model, self.state)

    def _decide(self, decider: Decider) -> None:
        decider.take_turn(self.model, self.state, self._now)
        if type(decider) is OutsideDecider:
            self._asking = decider

    def _finish_step(self) -> None:
        for decider in self._in_background:
            decider.collect(self.state, self._now, patient=True)
        self._rows = finish_step(self.model, self.state, self._now)
        self.between_steps, self._stage = True, Stage.BETWEEN_STEPS
