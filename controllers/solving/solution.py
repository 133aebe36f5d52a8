"""What a solver is allowed, and what it returns."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.labelled_enum import Code


class Limits(NamedTuple):
    """A search that stops on its gap or its nodes repeats exactly; one that stops on the clock does not."""

    gap: float = 1e-4
    nodes: int | None = None
    time_s: float | None = None


class SolverStatus(Code):
    NOT_USED = 0
    OPTIMAL = 1
    """Within the gap."""
    STOPPED_AT_LIMIT = 2
    NO_SOLUTION = 3


class Solution(NamedTuple):
    outcome: SolverStatus
    values: Floats
    objective: float = np.inf
    bound: float = -np.inf

    @property
    def gap(self) -> float:
        return abs(self.objective - self.bound) / max(abs(self.objective), 1e-9)


class Ending(Enum):
    """Why a solver has no solution to give."""

    INFEASIBLE = auto()
    NO_LEAST_COST = auto()
    """The model is unbounded if it is feasible, which neither solver always settles."""
    OUT_OF_TIME = auto()
    OUT_OF_NODES = auto()
