"""The replay: one process for each stage of a step."""

from collections import deque
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..models.sky import Sky
from ..models.support.arrays import Bools, Ints
from ..models.support.random_streams import stream
from ..scenarios.schema import Scenario
from .clock import Clock, Stage
from .control.controller import Controller, Schedule, Turn
from .control.fleet import Fleet
from .control.uplink import Tally, Timing, Uplink
from .planning.plan import Plan, Setting
from .referee.ledger import Ledger, Rows
from .referee.verdict import Pointing, Verdict, judge


@dataclass(eq=False)
class State:
    """All that a replay carries from one step to the next, but for the policies' own."""

    step: int
    in_orbit: Bools
    ordered: Fleet
    fleet: Fleet
    uplink: Uplink
    ledger: Ledger
    pointing: Pointing
    served: deque[Ints]
    """Each beam's satellite at the last few steps, latest first, for observations that come late."""
    turns: list[Turn]

    @classmethod
    def at_start(cls, scenario: Scenario, setting: Setting, plan: Plan) -> "State":
        ledger, pointing = Ledger(scenario, setting), Pointing.nowhere(setting.sky)
        uplink = Uplink(scenario.uplink, ledger.size_bytes, plan.fleet, stream(scenario.seed, "uplink"))
        schedules = (Schedule.of(scenario.control, scenario.time.step, slot) for slot in plan.working)
        served = deque([pointing.beams], 1 + max(each.observation_delay for each in schedules))
        fleets = plan.fleet, deepcopy(plan.fleet)
        return cls(0, setting.sky.in_orbit, *fleets, uplink, ledger, pointing, served, plan.turns)


class Replay:
    def __init__(self, scenario: Scenario, setting: Setting, controllers: list[Controller], state: State) -> None:
        self._scenario = scenario
        self._environment = setting.environment
        self._controllers = controllers
        self.state = state
        self._sky = replace(setting.sky, was_in_orbit=state.in_orbit)
        self._verdict: Verdict
        self._tally: Tally

    def schedule(self, clock: Clock, record: Callable[[Rows], None]) -> None:
        clock.every(1, Stage.ENVIRONMENT, self._advance)
        for controller in self._controllers:
            clock.every(controller.schedule.period, Stage[controller.slot.name], partial(self._control, controller))
        clock.every(1, Stage.ARRIVAL, self._deliver)
        clock.every(1, Stage.REFEREE, self._judge)
        clock.every(1, Stage.RECORDER, lambda step: record(self._account(step)))

    def _advance(self, step: int) -> None:
        self._sky = self._environment.advance(self._sky, step * self._scenario.time.step)
        self._demand_mbps, self._unreached_mbps = self._environment.demand_mbps(self._sky.time_s)
        self._views: dict[tuple[int, int], Sky] = {(0, 0): self._sky}

    def _control(self, controller: Controller, step: int) -> None:
        """Step 0 loads the fleet with all that it needs until the first decision that is made in the run."""
        state, schedule, now_s = self.state, controller.schedule, self._sky.time_s
        late = min(step, schedule.observation_delay)
        demand_mbps = self._environment.demand_mbps(now_s - late * schedule.step_s)[0] if late else self._demand_mbps
        for lead in [schedule.lead] if step else [*range(0, schedule.lead, schedule.period), schedule.lead]:
            sky = self._view(step, lead, late)
            obs = controller.observe(sky, state.ordered, state.served[min(late, len(state.served) - 1)], demand_mbps)
            commands, turn, latency_s = controller.decide(
                obs, state.ordered, f"at step {step} ({now_s:g} s)", timed=step > 0
            )
            for batch in commands:
                timing = Timing(now_s, now_s + latency_s, sky.time_s, preloaded=step == 0)
                state.uplink.issue(batch, batch.addressee(obs.routed), timing)
            state.turns.append(turn)

    def _view(self, step: int, lead: int, late: int) -> Sky:
        """The geometry of `lead` steps ahead, under the weather and failures of `late` steps ago."""
        if (lead, late) not in self._views:
            step_s = self._scenario.time.step
            sky = self._sky.at((step + lead) * step_s)
            self._views[lead, late] = self._environment.as_of(sky, (step - late) * step_s) if late else sky
        return self._views[lead, late]

    def _deliver(self, step: int) -> None:
        self._tally = self.state.uplink.advance(self._sky.time_s, self.state.fleet, self.state.ordered)

    def _judge(self, step: int) -> None:
        interrupted = np.clip(self._scenario.links.handover_interruption / self._scenario.time.step, 0, 1)
        self._verdict = judge(self._sky, self.state.fleet, self.state.pointing, self._demand_mbps, interrupted)

    def _account(self, step: int) -> Rows:
        state = self.state
        rows = state.ledger.rows(step, self._verdict, self._unreached_mbps, self._tally, state.turns)
        state.step = step + 1
        state.in_orbit = self._sky.in_orbit
        state.pointing = self._verdict.pointing
        state.turns = []
        state.served.appendleft(state.pointing.beams)
        return rows
