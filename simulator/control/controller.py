"""A controller: a policy in its slot, with what it takes to ask it and to act on its answer."""

import pickle
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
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

EXTERNAL = "external"
"""In place of a policy's name, for a slot whose decisions come from outside."""

Policies = dict[Slot, tuple[dict[str, Any], np.random.Generator]]
"""Each policy's attributes, and its random stream."""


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

    def leads(self, first: bool) -> tuple[int, ...]:
        """Of the decisions to make in one turn. The first turn loads the fleet with all it needs until the second."""
        return (*range(0, self.lead, self.period), self.lead) if first else (self.lead,)


@dataclass(eq=False)
class Controller:
    slot: Slot
    name: str
    policy: Any
    """None where the decisions come from outside."""
    rng: np.random.Generator
    solver: Solver
    schedule: Schedule

    @property
    def external(self) -> bool:
        return self.policy is None

    def handed_out(self, seed: int) -> "Controller":
        """The same slot, for decisions that come from outside."""
        return replace(self, name=EXTERNAL, policy=None, rng=stream(seed, self.slot.label))

    def copied(self, purpose: str, other_cure: str = "") -> "Controller":
        try:
            return deepcopy(self)
        except (TypeError, pickle.PicklingError) as error:
            cures = "keep open files and the like out of its attributes, or give it a __deepcopy__ method", other_cure
            raise InputError(
                f"the {self.slot.label} policy {self.name} cannot be copied {purpose} ({error}); "
                + ", ".join(filter(None, cures))
            ) from None

    def observe(
        self, sky: Sky, ordered: Fleet, serving: Ints, demand_mbps: Floats, reported: Reported | None = None
    ) -> Observation:
        """`serving` is each beam's satellite at the last step."""
        routed, feeders = in_view(sky, ordered.aims(sky, serving)), ordered.feeders(ordered.gateways(sky))
        state = in_view(sky, serving), routed, ordered.channels(), feeders, reported or Reported.nothing(len(serving))
        step_s, period = self.schedule.step_s, self.schedule.period
        period_s, hold_s = period * step_s, (period - 1) * step_s
        return Observation(sky, period_s, hold_s, self.rng, self.solver, demand_mbps, *state, slot=self.slot.label)

    def decide(self, obs: Observation, ordered: Fleet, when: str) -> Turn:
        """Outside the loop, where a decision takes no time and needs no commands."""
        with self.answerable(when):
            return self.order(obs, *self.ask(obs), ordered, timed=False)[1]

    def order(
        self, obs: Observation, decision: Any, solve_s: float, ordered: Fleet, timed: bool
    ) -> tuple[list[Commands], Turn, float]:
        """Unless the decision is too late, enter its legal changes in `ordered`. Also gives its latency."""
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


def policies_of(controllers: Iterable[Controller]) -> Policies:
    return {each.slot: ({} if each.external else vars(each.policy), each.rng) for each in controllers}


def restore(controllers: Mapping[Slot, Controller], policies: Policies) -> None:
    for slot, (attributes, rng) in policies.items():
        if attributes:
            vars(controllers[slot].policy).update(attributes)
        controllers[slot].rng = rng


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
            base = BASES[slot.label].__name__
            raise InputError(f"{slot.label} should be a policy's name or an instance of {base}, not {policy!r}")
        solver = Solver(scenario.control.solver, Limits(limits.gap, limits.nodes, limits.time))
        schedule = Schedule.of(scenario.control, scenario.time.step, slot)
        controllers[slot] = Controller(slot, name, policy, stream(scenario.seed, slot.label), solver, schedule)
    return controllers
