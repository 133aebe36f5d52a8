"""One step: the environment moves on, the controllers decide, the fleet obeys and the referee judges."""

import time
import warnings
from copy import copy, deepcopy
from dataclasses import replace
from functools import cache, partial
from itertools import compress
from typing import Any

import numpy as np

from ..controllers import Observation
from ..controllers.solving.solution import SolverStatus
from ..models.support.arrays import rows_of
from ..models.support.errors import InputWarning, some_of
from ..models.support.timeline import TICK_S, instant
from ..scenarios.schema import Scenario
from .clock import Clock, Moment, Stage
from .control.controller import Controller, Turn
from .control.orders import USUAL_COMMAND
from .control.reports import Knowledge, Readings
from .control.unanswered import Unanswered
from .control.uplink import Timing
from .environment import Setting
from .referee.outcome import Outcome, outcome_of
from .state import State, StepResult
from .storage.codes import Slot, Status
from .storage.file_format import Rows


class Replay:
    """A run in progress. It can stop after any stage, or at a decision that must come from outside."""

    def __init__(self, scenario: Scenario, setting: Setting, controllers: dict[Slot, Controller], state: State) -> None:
        self.scenario, self.setting, self.controllers, self.state = scenario, setting, controllers, state
        self.pace: float | None = None
        """How many times faster than the wall clock it should run, after any warm-up."""
        self.question: Observation | None = None
        """What an external slot has been shown, until it answers."""
        self._moment = Moment(state.step, Stage.BETWEEN_STEPS)
        self._clock: Clock | None = None
        self._sky = replace(setting.sky, in_orbit=state.in_orbit)
        self._leads_s: tuple[float, ...] = ()
        """Of the decisions that the present stage's controller has still to make."""
        self._unanswered: dict[Slot, Unanswered] = {}
        self._waited_s = 0.0
        """The wall time that this step has spent waiting for answers, which it had to spare."""
        self.unrecorded: list[StepResult] | None = None
        """If this is a list, the steps are added to it, and no accounts are kept."""

    @property
    def done(self) -> bool:
        return self.state.step == self.scenario.time.steps

    @property
    def between_steps(self) -> bool:
        return self._moment.stage is Stage.BETWEEN_STEPS

    @property
    def deciding(self) -> bool:
        """Whether a policy is at work in the background, and so cannot be saved."""
        return bool(self._unanswered)

    @property
    def lag_s(self) -> float | None:
        lag_s = self._clock.lag_s if self._clock else None
        return lag_s and lag_s - self._waited_s

    def fork(self) -> "Replay":
        for each in self._unanswered.values():
            each.comes_within(None)
        other = copy(self)
        other.state, other._clock, other._unanswered = deepcopy(self.state), None, dict(self._unanswered)
        other.controllers = {slot: each.copied("to fork the run") for slot, each in self.controllers.items()}
        if self.question:
            other.question = replace(self.question, rng=other._controller.rng, solver=other._controller.solver)
        return other

    def play(self) -> Rows | None:
        """Play the next stage, or make the next decision within one. A step's last stage gives its rows."""
        if self._leads_s:
            self._ask()
        elif (moment := self._next_moment()).stage is not Stage.BETWEEN_STEPS:
            self._moment = moment
            if moment.stage is Stage.ENVIRONMENT:
                self._advance_environment()
            elif moment.stage is Stage.REFEREE:
                for slot in list(self._unanswered):
                    self._collect(slot, patient=True)
                return self._finish_step()
            elif self._collect(self._controller.slot, patient=False):
                self._leads_s = self._controller.schedule.leads_s(self._is_first_step)
            else:
                self._skip_turn()
        return None

    def answer(self, decision: Any) -> None:
        """Take an external slot's decision. One of the wrong form changes nothing, and the question stands."""
        assert self.question
        with self._controller.answerable(self._when):
            self._order(self._controller, self.question, decision, time.perf_counter() - self._asked_at)
        self.question, self._leads_s = None, self._leads_s[1:]

    @property
    def _controller(self) -> Controller:
        return self.controllers[Slot[self._moment.stage.name]]

    @property
    def _is_first_step(self) -> bool:
        return self.state.step == self.scenario.time.first_step

    @property
    def _when(self) -> str:
        return f"at step {self._moment.step} ({self._sky.time_s:g} s)"

    def _time_s(self, step: int) -> float:
        return float(instant(step * self.scenario.time.step))

    def _next_moment(self) -> Moment:
        if self._clock is None:
            periods = {Stage[slot.name]: each.schedule.period for slot, each in self.controllers.items()}
            periods |= {Stage.ENVIRONMENT: 1, Stage.REFEREE: 1}
            pace = self.pace if self.state.step >= 0 else None
            self._clock = Clock(self.scenario.time.step, periods, self._moment, self.scenario.time.first_step, pace)
        return next(self._clock)

    def _advance_environment(self) -> None:
        environment = self.setting.environment
        self._sky = environment.advance(self._sky, self._time_s(self.state.step))
        self._demand_mbps, self._location_mbps = environment.demand_mbps(self._sky.time_s)
        self._shown: dict[tuple[float, float], Knowledge] = {}
        self._waited_s = 0.0

    def _ask(self) -> None:
        controller, state, now_s = self._controller, self.state, self._sky.time_s
        observed_s = max(self.setting.sky.time_s, float(instant(now_s - controller.schedule.observation_delay_s)))
        sky, demand_mbps, reported, age_s = self._knowledge(float(instant(now_s + self._leads_s[0])), observed_s)
        serving = None if self.scenario.reports else state.pointing.at(observed_s - TICK_S / 2)[:, 0]
        if serving is not None:
            state.ordered.hear(observed_s, serving)
        spare = state.fleet.uplink.queue.spare(USUAL_COMMAND[controller.slot], controller.schedule.period_s)
        obs = controller.observe(sky, state.ordered, serving, demand_mbps, reported, spare)
        covered = sky.visible.count > 0 if self.scenario.reports else np.ones(len(age_s), bool)
        self._age_s = float(age_s[covered].mean()) if covered.any() else np.nan
        if controller.external:
            self.question, self._asked_at = obs, time.perf_counter()
            return
        if self.pace and controller.schedule.latency_s is None and state.step >= 0 and not self._is_first_step:
            self._unanswered[controller.slot] = Unanswered.asked(controller, obs, now_s, self.pace)
            self._collect(controller.slot, patient=True)
        else:
            with controller.answerable(self._when):
                self._order(controller, obs, *controller.ask_in_loop(obs))
        self._leads_s = self._leads_s[1:]

    def _collect(self, slot: Slot, patient: bool) -> bool:
        """Take any answer that has come or, if `patient`, that comes within the step. False if one is still out."""
        if asked := self._unanswered.get(slot):
            lag_s, began = self._clock.lag_s if self._clock else None, time.perf_counter()
            spare_s = self.scenario.time.step / asked.pace - lag_s if patient and lag_s is not None else 0
            came = asked.comes_within(max(0, spare_s))
            self._waited_s += time.perf_counter() - began
            if came:
                controller = self.controllers[slot]
                with controller.answerable(self._when):
                    self._order(controller, asked.obs, *asked.future.result(), self._unanswered.pop(slot))
        return slot not in self._unanswered

    def _skip_turn(self) -> None:
        """The controller is still at work on an earlier decision."""
        controller = self._controller
        self.state.turns.append(Turn(controller.slot, 0.0, 0, SolverStatus.NOT_USED, np.nan, deadline_missed=True))
        if controller.slot is Slot.ROUTING:
            self.state.fleet.apply_rules_at(self._sky.time_s + controller.schedule.lead_s)

    def _knowledge(self, planned_s: float, observed_s: float) -> Knowledge:
        """The geometry of the time that is planned for, with what was known of everything else when it was observed."""
        if (planned_s, observed_s) not in self._shown:
            sky, environment, now_s = self._sky, self.setting.environment, self._sky.time_s
            sky, demand_mbps = sky if planned_s == now_s else sky.at(planned_s), self._demand_mbps
            if observed_s < now_s:
                sky, demand_mbps = environment.as_of(sky, observed_s), environment.demand_mbps(observed_s)[0]
            self._shown[planned_s, observed_s] = self.state.reports.known(sky, demand_mbps, observed_s, now_s)
        return self._shown[planned_s, observed_s]

    def _order(
        self, controller: Controller, obs: Observation, decision: Any, solve_s: float, asked: Unanswered | None = None
    ) -> None:
        state, now_s, loading = self.state, self._sky.time_s, self._is_first_step
        asked_s, pace = (asked.asked_s, asked.pace) if asked else (now_s, None)
        commands, turn, latency_s = controller.order(obs, decision, solve_s, state.ordered, not loading, pace)
        timing = Timing(asked_s, max(now_s, float(instant(asked_s + latency_s))), obs.time_s, preloaded=loading)
        for batch in commands:
            state.fleet.uplink.issue(batch, batch.addressee(obs.routed), timing)
        if controller.slot is Slot.ROUTING:
            # The rules on board wait for the commands that change them, if there are any.
            waits = not loading and any(len(batch.target) for batch in commands)
            due_s = asked_s + controller.schedule.in_force_s(latency_s) if waits else obs.time_s
            state.fleet.apply_rules_at(max(now_s, due_s))
        state.turns.append(turn._replace(report_age_s=self._age_s))

    def _finish_step(self) -> Rows | None:
        """A step of the warm-up gives no rows."""
        state, step, outcome = self.state, self.state.step, self._outcome()
        course, sample, service = outcome.course, outcome.sample, outcome.service
        state.pointing.add(course.start_s, course.pointing)
        measured = sample.traffic.beam_mbps, sample.downlinks.cnir_db, sample.status, sample.demand_mbps
        readings, up = Readings(sample.sky, *measured, sample.downlinks.attenuation_db), service.status == Status.UP
        reports = state.reports.exchange(step, readings, course, rows_of(service.stretches, up), service.satellite[up])
        commands, turns = state.fleet.uplink.queue.close_step(), state.planning_turns * (step == 0) + state.turns
        recorded = step >= 0 and self.unrecorded is None
        rows = state.ledger.rows(step, outcome, self._location_mbps, commands, reports, turns) if recorded else None

        handed_over = np.bincount(outcome.switching.handovers.beam, minlength=len(sample.status)) > 0
        delivered_mbps = outcome.mean(service.delivered_mbps)
        state.last = StepResult(course.start_s, sample.demand_mbps, delivered_mbps, sample.status, handed_over)
        if self.unrecorded is not None and step >= 0:
            self.unrecorded.append(state.last)
        state.step, state.in_orbit, state.turns = step + 1, self._sky.in_orbit, []
        self._moment = Moment(state.step, Stage.BETWEEN_STEPS)
        if state.step == 0:
            self._clock = None
        if self.done and (lost := list(compress(sample.sky.world.satellites.name, ~state.in_orbit))):
            message = f"{len(lost):,} satellites decayed or became implausible during the run"
            warnings.warn(f"{message}, and were left out from then on: {some_of(lost)}", InputWarning, stacklevel=2)
        return rows

    def _outcome(self) -> Outcome:
        state, sky, environment = self.state, self._sky, self.setting.environment
        view = cache(partial(environment.later, sky))
        course = state.fleet.follow(sky, self._time_s(state.step + 1), environment.failures, view, state.ordered)
        routing = self.controllers[Slot.ROUTING]
        switching = state.handovers.enter(course, routing.schedule.hold_s(routing.last_solve_s))
        return outcome_of(course, switching, self._demand_mbps, view)
