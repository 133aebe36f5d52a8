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
from ...controllers.outside.policies import KINDS, OutsidePolicy
from ...controllers.registry import BASES, make_policy
from ...controllers.solving.errors import LimitReached
from ...controllers.solving.solution import Limits, SolverStatus
from ...controllers.solving.solver import Solver
from ...models.sky import Sky
from ...models.support.arrays import NONE, Floats, Ints
from ...models.support.errors import InputError
from ...models.support.random_streams import stream
from ...models.world import World
from ...scenarios.schema import OUTSIDE, Scenario
from ..storage.codes import Slot
from .contact import longest_path_s
from .fleet import Commands, Fleet, in_view
from .orders import ORDERS, Orders
from .schedule import Schedule
from .validation import BadDecision, MalformedDecision

EXTERNAL = "external"
"""In place of a policy's name, for a slot whose decisions come from outside."""

UNDECIDED = object()
"""In place of a decision, from a policy whose solver reached its limit with no solution."""

Policies = dict[Slot, tuple[dict[str, Any], np.random.Generator]]
"""Each policy's attributes, and its random stream."""


class Turn(NamedTuple):
    """One decision, as the run file logs it."""

    slot: Slot
    solve_s: float
    violations: int
    solver_status: SolverStatus
    solver_gap: float
    deadline_missed: bool = False
    report_age_s: float = np.nan
    """The mean age of what the policy knew of the beams' fades and demand."""


@dataclass(eq=False)
class Controller:
    slot: Slot
    name: str
    policy: Any
    """None where the decisions come from outside."""
    rng: np.random.Generator
    solver: Solver
    schedule: Schedule
    last_solve_s: float = 0.0

    @property
    def external(self) -> bool:
        return self.policy is None

    def handed_out(self, seed: int) -> "Controller":
        """The same slot, for decisions that come from outside."""
        return replace(self, name=EXTERNAL, policy=None, rng=stream(seed, self.slot.label))

    def close(self) -> None:
        if isinstance(self.policy, OutsidePolicy):
            self.policy.close()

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
        self,
        sky: Sky,
        ordered: Fleet,
        serving: Ints | None,
        demand_mbps: Floats,
        reported: Reported | None = None,
        spare_commands: float = np.inf,
    ) -> Observation:
        """`serving` is each beam's satellite; None where the ground knows no more of that than what it has ordered."""
        routed, feeders = in_view(sky, ordered.aims(sky)), ordered.feeders(ordered.gateways(sky))
        serving = routed if serving is None else in_view(sky, serving)
        if self.schedule.fallback:
            routed = np.where((routed == NONE) & (ordered.aims(sky) != NONE), serving, routed)
        state = serving, routed, ordered.channels(), feeders, reported or Reported.nothing(len(serving)), spare_commands
        period_s, hold_s = self.schedule.period_s, self.schedule.hold_s(self.last_solve_s)
        return Observation(sky, period_s, hold_s, self.rng, self.solver, demand_mbps, *state, slot=self.slot.label)

    def decide(self, obs: Observation, ordered: Fleet, when: str) -> Turn:
        """Outside the loop, where a decision takes no time and needs no commands."""
        with self.answerable(when):
            return self.order(obs, *self.ask(obs), ordered, timed=False)[1]

    def order(
        self, obs: Observation, decision: Any, solve_s: float, ordered: Fleet, timed: bool, pace: float | None = None
    ) -> tuple[list[Commands], Turn, float]:
        """Unless the decision is too late, enter its legal changes in `ordered`. Also gives its latency.

        `pace` is that of a clock that ran on while the policy worked. Its answer then counts, however late it is.
        """
        orders = Orders({}, 0) if decision is UNDECIDED else ORDERS[self.slot](decision, obs._sky, ordered)
        latency_s = timed * (solve_s * (pace or 1) if self.schedule.latency_s is None else self.schedule.latency_s)
        missed = decision is UNDECIDED or latency_s > self.schedule.deadline_s
        dropped = missed and not pace
        commands = [] if dropped else [ordered.commands_for(kind, table) for kind, table in orders.tables.items()]
        for batch in commands:
            ordered.obey(batch)
        if self.slot is Slot.ROUTING:
            ordered.apply_rules(obs._sky, obs.routed if self.schedule.lead_s else obs.serving)
        self.last_solve_s = 0 if dropped else latency_s
        return commands, self.turn(solve_s, orders.violations)._replace(deadline_missed=missed), latency_s

    def ask(self, obs: object) -> tuple[Any, float]:
        began = time.perf_counter()
        return self.policy.decide(obs), time.perf_counter() - began

    def ask_in_loop(self, obs: Observation) -> tuple[Any, float]:
        """The loop has the last decision to go on with, so a solver that runs out of time does not end the run."""
        began = time.perf_counter()
        try:
            return self.ask(obs)
        except LimitReached:
            return UNDECIDED, time.perf_counter() - began

    def turn(self, solve_s: float, violations: int) -> Turn:
        return Turn(self.slot, solve_s, violations, *self.solver.take_worst())

    @contextmanager
    def answerable(self, when: str) -> Iterator[None]:
        """Say which policy went wrong, and when."""
        who = f"the {self.slot.label} policy {self.name}"
        try:
            yield
        except MalformedDecision as error:
            if isinstance(self.policy, OutsidePolicy):
                raise self.policy.failure(f"answered {when} with {error}") from None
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


def _named_policy(slot: str, name: str, table: Any) -> Any:
    if not name.startswith(OUTSIDE):
        return make_policy(slot, name, table.options)
    if slot not in KINDS:
        raise InputError(f"control.{slot}.policy cannot be another program; only {', '.join(KINDS)} can")
    return KINDS[slot](name, table.options, table.folder, table.timeout)


def make_controllers(scenario: Scenario, world: World, instances: Mapping[Slot, object]) -> dict[Slot, Controller]:
    controllers, limits, sizes = {}, scenario.control.limits, scenario.telemetry
    most_bytes = (
        len(world.users) * (sizes.beam_assignment_bytes + sizes.channel_assignment_bytes)
        + len(world.satellites) * sizes.cluster_change_bytes
        + int(world.candidates.antennas.sum()) * sizes.feeder_link_bytes
    )
    for slot in Slot:
        policy = instances.get(slot)
        if policy is None:
            name = scenario.control.policy(slot.label)
            policy = _named_policy(slot.label, name, getattr(scenario.control, slot.label))
        elif isinstance(policy, BASES[slot.label]):
            name = f"{type(policy).__module__}:{type(policy).__name__}"
        else:
            base = BASES[slot.label].__name__
            raise InputError(f"{slot.label} should be a policy's name or an instance of {base}, not {policy!r}")
        solver = Solver(scenario.control.solver, Limits(limits.gap, limits.nodes, limits.time))
        schedule = Schedule.of(scenario, slot, longest_path_s(world), most_bytes)
        controllers[slot] = Controller(slot, name, policy, stream(scenario.seed, slot.label), solver, schedule)
    return controllers
