"""The replay: one process for each stage of a step."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial

from ..scenarios.schema import Scenario, period_steps
from .clock import Clock, Stage
from .codes import Kind, Status
from .control import Controller
from .ledger import Ledger, Rows
from .planning import Plan
from .referee import Pointing, Verdict, judge
from .uplink import Uplink


class Replay:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._scenario, self._plan = scenario, plan
        self.sky = plan.sky
        self._ordered, self._fleet = deepcopy(plan.fleet), deepcopy(plan.fleet)
        self._uplink = Uplink()
        self._ledger = Ledger(scenario, plan)
        self._pointing = Pointing.nowhere(plan.sky)
        self._turns = list(plan.turns)
        self._verdict: Verdict

    def run(self, record: Callable[[Rows], None]) -> None:
        clock = Clock(self._scenario.time.step)
        clock.every(1, Stage.ENVIRONMENT, self._advance)
        for controller in self._plan.controllers:
            steps = period_steps(self._scenario, controller.slot.label)
            clock.every(steps, Stage[controller.slot.name], partial(self._control, controller))
        clock.every(1, Stage.ARRIVAL, lambda _: self._uplink.deliver(self._fleet))
        clock.every(1, Stage.REFEREE, self._judge)
        clock.every(1, Stage.RECORDER, lambda step: record(self._account(step)))
        clock.run(self._scenario.time.steps)

    def _advance(self, step: int) -> None:
        self.sky = self._plan.environment.advance(self.sky, step * self._scenario.time.step)

    def _control(self, controller: Controller, step: int) -> None:
        obs = controller.observe(self.sky, self._ordered, self._pointing.beams, self._plan.demand_mbps)
        commands, turn = controller.decide(obs, self._ordered, f"at step {step} ({self.sky.time_s:g} s)")
        self._uplink.send(commands, charged=step > 0)
        self._turns.append(turn)

    def _judge(self, step: int) -> None:
        self._verdict = judge(self.sky, self._fleet, self._pointing, self._plan.demand_mbps)
        self._pointing = self._verdict.pointing

    def _account(self, step: int) -> Rows:
        messages = self._uplink.take_counts()
        if step % period_steps(self._scenario, "routing") == 0:
            messages[Kind.LINK_REPORT] = int((self._verdict.status == Status.UP).sum())
        turns, self._turns = self._turns, []
        return self._ledger.rows(step, self._verdict, messages, turns)
