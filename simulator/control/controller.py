"""A controller: a policy in its slot, with what it takes to ask it and to act on its answer."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...controllers.observation import Observation, Reported
from ...controllers.registry import BASES, make_policy
from ...controllers.solving.solution import Limits, Outcome
from ...controllers.solving.solver import Solver
from ...models.sky import Sky
from ...models.support.arrays import Floats, Ints
from ...models.support.errors import InputError
from ...models.support.random_streams import stream
from ...scenarios.schema import Control, LoopSlot, Scenario
from ..storage.codes import Slot
from .fleet import Commands, Fleet, in_view
from .orders import ORDERS
from .validation import BadDecision, MalformedDecision


class Turn(NamedTuple):
    """One decision, as the run file logs it."""

    slot: Slot
    solve_s: float
    violations: int
    solver_status: Outcome
    solver_gap: float
    deadline_missed: bool = False


class Schedule(NamedTuple):
    """When a controller acts. Times are in steps unless they say otherwise."""

    step_s: float
    period: int = 1
    lead: int = 0
    observation_delay: int = 0
    latency_s: float | None = 0.0
    """None for the measured time."""

    @classmethod
    def of(cls, control: Control, step_s: float, slot: Slot) -> "Schedule":
        table = getattr(control, slot.label)
        if not isinstance(table, LoopSlot):
            return cls(step_s)
        lead_s = (control.routing.lead or 0) if table.lead is None else table.lead
        period, lead, delay = (
            round(each / step_s) for each in (table.period or step_s, lead_s, table.observation_delay)
        )
        return cls(step_s, period, lead, delay, None if table.latency == "measured" else table.latency)

    @property
    def deadline_s(self) -> float:
        """A decision is due by the next one's start or, if that is later, by its own execution."""
        return max(self.period, self.lead) * self.step_s


@dataclass(eq=False)
class Controller:
    slot: Slot
    name: str
    policy: Any
    rng: np.random.Generator
    solver: Solver
    schedule: Schedule

    def observe(self, sky: Sky, ordered: Fleet, serving: Ints, demand_mbps: Floats) -> Observation:
        """`serving` is each beam's satellite at the last step."""
        routed, feeders = in_view(sky, ordered.aims(sky, serving)), ordered.feeders(ordered.gateways(sky))
        state = in_view(sky, serving), routed, ordered.channels(), feeders, Reported.nothing(len(serving))
        step_s, period = self.schedule.step_s, self.schedule.period
        return Observation(sky, period * step_s, (period - 1) * step_s, self.rng, self.solver, demand_mbps, *state)

    def decide(
        self, obs: Observation, ordered: Fleet, when: str, timed: bool = False
    ) -> tuple[list[Commands], Turn, float]:
        """Ask the policy and, unless it is too late, enter its legal changes in `ordered`. Gives its latency."""
        with self.answerable(when):
            decision, solve_s = self.ask(obs)
            orders = ORDERS[self.slot](decision, obs._sky, ordered)
        latency_s = timed * (solve_s if self.schedule.latency_s is None else self.schedule.latency_s)
        missed = latency_s > self.schedule.deadline_s
        commands = [] if missed else [ordered.commands_for(kind, table) for kind, table in orders.tables.items()]
        for batch in commands:
            ordered.obey(batch)
        return commands, self.turn(solve_s, orders.violations)._replace(deadline_missed=missed), latency_s

    def ask(self, obs: object) -> tuple[Any, float]:
        began = time.perf_counter()
        return self.policy.decide(obs), time.perf_counter() - began

    def turn(self, solve_s: float, violations: int) -> Turn:
        return Turn(self.slot, solve_s, violations, *self.solver.take_worst())

    @contextmanager
    def answerable(self, when: str) -> Iterator[None]:
        """Say which policy went wrong, and when."""
        who = f"the {self.slot.label} policy {self.name}"
        try:
            yield
        except MalformedDecision as error:
            raise BadDecision(f"{when}, {who} returned {error}") from None
        except InputError:
            raise
        except Exception as error:
            error.add_note(f"Raised {when} by {who}.")
            raise


def make_controllers(scenario: Scenario, instances: Mapping[Slot, object]) -> dict[Slot, Controller]:
    controllers, limits = {}, scenario.control.limits
    for slot in Slot:
        policy = instances.get(slot)
        if policy is None:
            name = scenario.control.policy(slot.label)
            policy = make_policy(slot.label, name, getattr(scenario.control, slot.label).options)
        elif isinstance(policy, BASES[slot.label]):
            name = f"{type(policy).__module__}:{type(policy).__name__}"
        else:
            raise InputError(f"{slot.label} should be an instance of {BASES[slot.label].__name__}, not {policy!r}")
        solver = Solver(scenario.control.solver, Limits(limits.gap, limits.nodes, limits.time))
        schedule = Schedule.of(scenario.control, scenario.time.step, slot)
        controllers[slot] = Controller(slot, name, policy, stream(scenario.seed, slot.label), solver, schedule)
    return controllers
