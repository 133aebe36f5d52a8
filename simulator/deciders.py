"""The three ways in which a slot gets its decisions: from a policy at once, from outside, or from another thread."""

import math
import time
from concurrent.futures import Future, wait
from copy import copy
from dataclasses import replace
from typing import Any, Self

from ..controllers.solving.solution import SolverStatus
from ..models.support.background import in_background
from .control.controller import Answer, Controller, DecisionRecord
from .deciding import Question, act_on, apply_rules_at, pose, when
from .model import Model
from .pacing import Pacer
from .state import Present, State
from .storage.codes import Slot


class Decider:
    """Asks the policy, and waits for its answer."""

    def __init__(self, controller: Controller) -> None:
        self.controller = controller

    @property
    def is_busy(self) -> bool:
        """Whether the policy is at work in the background, and so cannot be saved."""
        return False

    def take_turn(self, model: Model, state: State, now: Present) -> None:
        controller = self.controller
        for lead_s in controller.schedule.first_leads_s() if now.is_first else (controller.schedule.lead_s,):
            question = pose(model, state, now, controller, lead_s)
            try:
                answer = controller.ask_in_loop(question.obs)
            except Exception as error:
                controller.blame(error, when(now))
                raise
            act_on(state, now, controller, question, answer, pace=None)

    def fork(self) -> Self:
        other = copy(self)
        other.controller = self.controller.copied("to fork the run")
        return other


class OutsideDecider(Decider):
    """Leaves a question standing, and the run waits until it is answered."""

    question: Question | None = None
    _leads_s: tuple[float, ...] = ()
    """Of the decisions that are still to be made in this turn."""

    def take_turn(self, model: Model, state: State, now: Present) -> None:
        schedule = self.controller.schedule
        self._leads_s = schedule.first_leads_s() if now.is_first else (schedule.lead_s,)
        self._ask(model, state, now)

    def answer(self, model: Model, state: State, now: Present, decision: Any) -> None:
        """A decision of the wrong form changes nothing, and the question stands."""
        assert self.question
        answer = Answer(decision, solve_s=time.perf_counter() - self._asked_at)
        act_on(state, now, self.controller, self.question, answer, pace=None)
        self._leads_s = self._leads_s[1:]
        self._ask(model, state, now)

    def fork(self) -> Self:
        other = super().fork()
        if self.question:
            obs = replace(self.question.obs, rng=other.controller.rng, solver=other.controller.solver)
            other.question = replace(self.question, obs=obs)
        return other

    def _ask(self, model: Model, state: State, now: Present) -> None:
        self.question = pose(model, state, now, self.controller, self._leads_s[0]) if self._leads_s else None
        self._asked_at = time.perf_counter()


class BackgroundDecider(Decider):
    """For a policy whose latency is measured in a paced run. The run goes on without it while it works."""

    def __init__(self, controller: Controller, pacer: Pacer) -> None:
        super().__init__(controller)
        self._pacer: Pacer | None = pacer
        self._pace = pacer.pace
        self._asked: tuple[Question, Future[Answer]] | None = None

    @property
    def is_busy(self) -> bool:
        return self._asked is not None

    def take_turn(self, model: Model, state: State, now: Present) -> None:
        controller = self.controller
        self.collect(state, now, patient=False)
        if self._asked:
            self._skip_turn(state, now)
        elif self._pacer is None or now.step < 0 or now.is_first:
            super().take_turn(model, state, now)
        else:
            question = pose(model, state, now, controller, controller.schedule.lead_s)
            self._asked = question, in_background(controller.ask_in_loop, question.obs)
            self.collect(state, now, patient=True)

    def collect(self, state: State, now: Present, patient: bool) -> None:
        """Acts on any answer that has come or, if `patient`, that comes in the time that the step has to spare."""
        if self._asked is None:
            return
        question, future = self._asked
        if patient and self._pacer:
            self._pacer.wait_for(future, now.end_s)
        if future.done():
            self._asked = None
            with self.controller.policy_errors(when(now)):
                answer = future.result()
            act_on(state, now, self.controller, question, answer, self._pace)

    def fork(self) -> Self:
        """A fork is not paced. It takes over the answer to any question that is still out."""
        if self._asked:
            wait([self._asked[1]])
        other = super().fork()
        other._pacer = None
        return other

    def _skip_turn(self, state: State, now: Present) -> None:
        controller = self.controller
        skipped = DecisionRecord(
            slot=controller.slot,
            solve_s=0.0,
            violations=0,
            solver_status=SolverStatus.NOT_USED,
            solver_gap=math.nan,
            deadline_missed=True,
        )
        now.decisions.append(skipped)
        if controller.slot is Slot.ROUTING:
            apply_rules_at(state, controller, now.sky.time_s + controller.schedule.lead_s)


def decider_for(controller: Controller, pacer: Pacer | None) -> Decider:
    if controller.external:
        return OutsideDecider(controller)
    if pacer and controller.schedule.latency_s is None:
        return BackgroundDecider(controller, pacer)
    return Decider(controller)
