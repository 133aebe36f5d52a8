"""What happens in one step: the environment moves on, the controllers decide, and the referee judges."""

import time
import warnings
from collections import deque
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ..controllers import Observation
from ..controllers.observation import Reported
from ..models.sky import Sky
from ..models.support.arrays import Bools, Floats, Ints, scatter
from ..models.support.errors import InputWarning, some_of
from ..models.support.immutable import Record
from ..models.support.random_streams import stream
from ..scenarios.schema import Scenario
from .clock import Clock, Moment, Stage
from .control.controller import Controller, Schedule, Turn
from .control.fleet import Fleet
from .control.uplink import Timing, Uplink
from .environment import Setting
from .planning.plan import Plan
from .referee.ledger import Ledger
from .referee.verdict import Pointing, judge
from .storage.codes import Slot
from .storage.file_format import Rows


@dataclass(frozen=True, eq=False)
class StepResult(Record):
    """What really happened in one step, which policies never see. Each array has one value for each beam."""

    time_s: float
    demand_mbps: Floats
    delivered_mbps: Floats
    status: Ints
    """A code as in the run file, where 0 is up."""
    handed_over: Bools


@dataclass(eq=False)
class State:
    """All that a replay carries from one step to the next, but for the policies' own."""

    step: int
    """The number of finished steps."""
    in_orbit: Bools
    ordered: Fleet
    fleet: Fleet
    uplink: Uplink
    ledger: Ledger
    pointing: Pointing
    past: deque[tuple[Ints, Reported]]
    """Each beam's satellite and service at the last few steps, latest first, for observations that come late."""
    turns: list[Turn]
    last: StepResult | None = None

    @classmethod
    def at_start(cls, scenario: Scenario, setting: Setting, plan: Plan) -> "State":
        ledger, pointing = Ledger(scenario, setting.sky, setting.environment.failures), Pointing.nowhere(setting.sky)
        uplink = Uplink(scenario.uplink, ledger.size_bytes, plan.fleet, stream(scenario.seed, "uplink"))
        schedules = (Schedule.of(scenario.control, scenario.time.step, slot) for slot in plan.working)
        start = pointing.beams, Reported.nothing(len(pointing.beams))
        past = deque([start], 1 + max(each.observation_delay for each in schedules))
        fleets = plan.fleet, deepcopy(plan.fleet)
        return cls(0, setting.sky.in_orbit, *fleets, uplink, ledger, pointing, past, plan.turns)


class Replay:
    """A run in progress. It can stop after any stage, or at a decision that must come from outside."""

    def __init__(self, scenario: Scenario, setting: Setting, controllers: dict[Slot, Controller], state: State) -> None:
        self.scenario, self.setting, self.controllers, self.state = scenario, setting, controllers, state
        self.question: Observation | None = None
        """What an external slot has been shown, until it answers."""
        self._moment = Moment(state.step, Stage.BETWEEN_STEPS)
        self._sky = replace(setting.sky, was_in_orbit=state.in_orbit)
        self._leads: tuple[int, ...] = ()
        """Of the decisions that the present stage's controller has still to make."""

    @property
    def done(self) -> bool:
        return self.state.step == self.scenario.time.steps

    @property
    def between_steps(self) -> bool:
        return self._moment.stage is Stage.BETWEEN_STEPS

    def clock(self, pace: float | None) -> Clock:
        periods = {Stage[slot.name]: each.schedule.period for slot, each in self.controllers.items()}
        return Clock(self.scenario.time.step, {Stage.ENVIRONMENT: 1, **periods, Stage.REFEREE: 1}, self._moment, pace)

    def fork(self) -> "Replay":
        other = copy(self)
        other.state = deepcopy(self.state)
        other.controllers = {slot: each.copied("to fork the run") for slot, each in self.controllers.items()}
        if self.question:
            other.question = replace(self.question, rng=other._controller.rng, solver=other._controller.solver)
        return other

    def play(self, clock: Clock) -> Rows | None:
        """Play the next stage, or make the next decision within one. A step's last stage gives its rows."""
        if self._leads:
            self._ask()
        elif (moment := next(clock)).stage is not Stage.BETWEEN_STEPS:
            self._moment = moment
            if moment.stage is Stage.ENVIRONMENT:
                self._advance_environment()
            elif moment.stage is Stage.REFEREE:
                return self._judge()
            else:
                self._leads = self._controller.schedule.leads(first=moment.step == 0)
        return None

    def answer(self, decision: Any) -> None:
        """Take an external slot's decision. One of the wrong form changes nothing, and the question stands."""
        assert self.question
        with self._controller.answerable(self._when):
            self._order(self.question, decision, time.perf_counter() - self._asked_at)
        self.question = None

    @property
    def _controller(self) -> Controller:
        return self.controllers[Slot[self._moment.stage.name]]

    @property
    def _when(self) -> str:
        return f"at step {self._moment.step} ({self._sky.time_s:g} s)"

    def _advance_environment(self) -> None:
        environment = self.setting.environment
        self._sky = environment.advance(self._sky, self._moment.step * self.scenario.time.step)
        self._demand_mbps, self._unreached_mbps = environment.demand_mbps(self._sky.time_s)
        self._views: dict[tuple[int, int], Sky] = {(0, 0): self._sky}

    def _ask(self) -> None:
        controller, state, now_s = self._controller, self.state, self._sky.time_s
        step_s, late = controller.schedule.step_s, min(state.step, controller.schedule.observation_delay)
        demand_mbps = self.setting.environment.demand_mbps(now_s - late * step_s)[0] if late else self._demand_mbps
        serving, reported = state.past[min(late, len(state.past) - 1)]
        reported = replace(reported, age_s=reported.age_s + late * step_s)
        obs = controller.observe(self._view(self._leads[0], late), state.ordered, serving, demand_mbps, reported)
        if controller.external:
            self.question, self._asked_at = obs, time.perf_counter()
        else:
            with controller.answerable(self._when):
                self._order(obs, *controller.ask(obs))

    def _order(self, obs: Observation, decision: Any, solve_s: float) -> None:
        state, now_s = self.state, self._sky.time_s
        commands, turn, latency_s = self._controller.order(obs, decision, solve_s, state.ordered, timed=state.step > 0)
        for batch in commands:
            timing = Timing(now_s, now_s + latency_s, obs.time_s, preloaded=state.step == 0)
            state.uplink.issue(batch, batch.addressee(obs.routed), timing)
        state.turns.append(turn)
        self._leads = self._leads[1:]

    def _view(self, lead: int, late: int) -> Sky:
        """The geometry of `lead` steps ahead, under the weather and failures of `late` steps ago."""
        if (lead, late) not in self._views:
            step, step_s = self.state.step, self.scenario.time.step
            sky = self._sky.at((step + lead) * step_s)
            self._views[lead, late] = self.setting.environment.as_of(sky, (step - late) * step_s) if late else sky
        return self._views[lead, late]

    def _judge(self) -> Rows:
        state, sky, step_s = self.state, self._sky, self.scenario.time.step
        tally = state.uplink.advance(sky.time_s, state.fleet, state.ordered)
        interrupted = np.clip(self.scenario.links.handover_interruption / step_s, 0, 1)
        verdict = judge(sky, state.fleet, state.pointing, self._demand_mbps, interrupted)
        rows = state.ledger.rows(state.step, verdict, self._unreached_mbps, tally, state.turns)
        delivered_mbps, moved, beams = verdict.traffic.beam_mbps, verdict.handovers.beam, len(sky.beams)
        handed_over = scatter(np.ones(len(moved), bool), moved, beams, False)
        state.last = StepResult(sky.time_s, self._demand_mbps, delivered_mbps, verdict.status, handed_over)
        reported = Reported(delivered_mbps, verdict.downlinks.cnir_db, verdict.status, np.full(beams, step_s))
        state.past.appendleft((verdict.pointing.beams, reported))
        state.step, state.in_orbit, state.pointing, state.turns = state.step + 1, sky.in_orbit, verdict.pointing, []
        self._moment = Moment(state.step, Stage.BETWEEN_STEPS)
        if self.done and (lost := list(compress(sky.world.satellites.name, ~sky.in_orbit))):
            message = f"{len(lost):,} satellites decayed or became implausible during the run"
            warnings.warn(f"{message}, and were left out from then on: {some_of(lost)}", InputWarning, stacklevel=2)
        return rows
