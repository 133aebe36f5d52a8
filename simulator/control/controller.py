"""A controller: a policy in its slot, with what it takes to ask it and to act on its answer."""

import pickle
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
from ...models.support.arrays import Floats, Ints
from ...models.support.compiling import working_s
from ...models.support.errors import InputError
from ...models.support.random_streams import stream
from ...models.support.tables import Table
from ...models.world import World
from ...scenarios.schema import OUTSIDE, Scenario
from ..fleet.commands import Order
from ..storage.codes import MessageType, Slot
from .belief import Belief
from .commanded import CommandedState
from .contact import longest_path_s
from .decisions import ORDERS_FOR, Wanted
from .schedule import Schedule
from .validation import BadDecision, MalformedDecision

EXTERNAL = "external"
"""In place of a policy's name, for a slot whose decisions come from outside."""

UNDECIDED = object()
"""In place of a decision, from a policy whose solver reached its limit with no solution."""

Policies = dict[Slot, tuple[dict[str, Any], np.random.Generator]]
"""Each policy's attributes, and its random stream."""


class DecisionRecord(NamedTuple):
    """One decision, as the run file logs it."""

    slot: Slot
    solve_s: float
    violations: int
    solver_status: SolverStatus
    solver_gap: float
    deadline_missed: bool = False
    report_age_s: float = np.nan
    """The mean age of what the policy knew of the beams' fades and demand."""


@dataclass(slots=True)
class Answer:
    decision: Any
    solve_s: float


@dataclass(slots=True)
class Changes:
    """The commands of one type that a decision needs."""

    message_type: MessageType
    targets: Ints
    orders: Table[Order]
    """Of all the targets, whether they change or not."""


@dataclass(slots=True)
class Ordered:
    """What came of a decision."""

    changes: list[Changes]
    latency_s: float
    violations: int
    deadline_missed: bool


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
        belief: Belief,
        commanded: CommandedState,
        demand_mbps: Floats,
        reported: Reported | None = None,
        spare_commands: float = np.inf,
    ) -> Observation:
        schedule = self.schedule
        belief.catch_up(commanded)
        return Observation(
            _sky=belief.sky,
            period_s=schedule.period_s,
            hold_s=schedule.hold_s(self.last_solve_s),
            rng=self.rng,
            solver=self.solver,
            demand_mbps=demand_mbps,
            serving=belief.serving,
            routed=belief.routed_or_serving() if schedule.fallback else belief.routed,
            shared_channels=commanded.channels(),
            feeders=belief.feeders,
            reported=reported or Reported.nothing(demand_mbps.size),
            spare_commands=spare_commands,
            slot=self.slot.label,
        )

    def decide(self, obs: Observation, commanded: CommandedState, when: str) -> DecisionRecord:
        """Decides outside the loop, where a decision takes no time and needs no commands."""
        with self.policy_errors(when):
            answer = self.ask(obs)
            return self.record(answer.solve_s, self.order(obs, answer, commanded, timed=False).violations)

    def order(
        self, obs: Observation, answer: Answer, commanded: CommandedState, timed: bool, pace: float | None = None
    ) -> Ordered:
        """Enters a decision's legal changes in `commanded`, unless it is too late.

        `pace` is that of a clock that ran on while the policy worked. Its answer then counts, however late it is.
        """
        schedule, undecided = self.schedule, answer.decision is UNDECIDED
        wanted = Wanted({}, violations=0) if undecided else ORDERS_FOR[self.slot](answer.decision, obs, commanded)
        latency_s = 0.0
        if timed:
            latency_s = answer.solve_s * (pace or 1) if schedule.latency_s is None else schedule.latency_s
        # A decision is due by the next one's start or, if that is later, by its own execution.
        missed = undecided or (latency_s > schedule.period_s and latency_s > schedule.lead_s)
        dropped = missed and not pace
        changes = []
        for message_type in () if dropped else wanted.orders:
            targets = commanded.change(message_type, wanted.orders[message_type])
            if targets.size:
                changes += [Changes(message_type, targets, wanted.orders[message_type])]
        if self.slot is Slot.ROUTING:
            commanded.apply_rules(obs._sky, obs.routed if schedule.lead_s else obs.serving)
        self.last_solve_s = 0.0 if dropped else latency_s
        return Ordered(changes=changes, latency_s=latency_s, violations=wanted.violations, deadline_missed=missed)

    def ask(self, obs: object) -> Answer:
        began_s = working_s()
        return Answer(self.policy.decide(obs), working_s() - began_s)

    def ask_in_loop(self, obs: Observation) -> Answer:
        """The loop has the last decision to go on with, so a solver that runs out of time does not end the run."""
        began_s = working_s()
        try:
            decision = self.policy.decide(obs)
        except LimitReached:
            decision = UNDECIDED
        return Answer(decision, working_s() - began_s)

    def record(
        self, solve_s: float, violations: int, deadline_missed: bool = False, report_age_s: float = np.nan
    ) -> DecisionRecord:
        status, gap = self.solver.take_worst()
        return DecisionRecord(
            slot=self.slot,
            solve_s=solve_s,
            violations=violations,
            solver_status=status,
            solver_gap=gap,
            deadline_missed=deadline_missed,
            report_age_s=report_age_s,
        )

    @contextmanager
    def policy_errors(self, when: str) -> Iterator[None]:
        """Makes any error say which policy went wrong, and when."""
        try:
            yield
        except Exception as error:
            self.blame(error, when)
            raise

    def blame(self, error: Exception, when: str) -> None:
        """Adds a note to an error from the policy or, if its decision was malformed, raises a clearer one."""
        if isinstance(error, MalformedDecision):
            if isinstance(self.policy, OutsidePolicy):
                raise self.policy.failure(f"answered {when} with {error}") from None
            raise BadDecision(f"{when}, the {self.slot.label} policy {self.name} returned {error}") from None
        if not isinstance(error, InputError):
            error.add_note(f"Raised {when} by the {self.slot.label} policy {self.name}.")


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
