"""A controller: a policy in its slot, with what it takes to ask it and to act on its answer."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..controllers import Observation
from ..controllers.solving.solution import Outcome
from ..controllers.solving.solver import Solver
from ..models.arrays import Floats, Ints
from ..models.errors import InputError
from ..models.sky import Sky
from .codes import Slot
from .fleet import Commands, Fleet, in_view
from .orders import ORDERS
from .shapes import BadDecision, MalformedDecision


class Turn(NamedTuple):
    """One decision, as the run file logs it."""

    slot: Slot
    solve_s: float
    violations: int
    solver_status: Outcome
    solver_gap: float
    deadline_missed: bool = False


@dataclass(eq=False)
class Controller:
    slot: Slot
    name: str
    policy: Any
    rng: np.random.Generator
    solver: Solver
    period_s: float
    hold_s: float

    def observe(self, sky: Sky, ordered: Fleet, serving: Ints, demand_mbps: Floats) -> Observation:
        """`serving` is each beam's satellite at the last step."""
        routed, feeders = in_view(sky, ordered.aims(sky, serving)), ordered.feeders(ordered.gateways(sky))
        state = in_view(sky, serving), routed, ordered.channels(), feeders
        return Observation(sky, self.period_s, self.hold_s, self.rng, self.solver, demand_mbps, *state)

    def decide(self, obs: Observation, ordered: Fleet, when: str) -> tuple[list[Commands], Turn]:
        """Ask the policy, and enter its legal changes in `ordered`."""
        with self.answerable(when):
            decision, solve_s = self.ask(obs)
            orders = ORDERS[self.slot](decision, obs._sky, ordered)
        commands = [ordered.commands_for(kind, table) for kind, table in orders.tables.items()]
        for batch in commands:
            ordered.obey(batch)
        return commands, self.turn(solve_s, orders.violations)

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
