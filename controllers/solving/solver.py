"""Solves a model on HiGHS or Gurobi, and remembers how well."""

import importlib
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...models.support.errors import InputError
from ...models.support.immutable import Immutable, Record
from .model import Model
from .solution import Limits, Outcome, Solution

MOST_TERMS = 20_000_000


class NoSolution(InputError):
    pass


class _Log(Immutable):
    """How each solve ended. It is an object apart, so that a solver with other limits can share it."""

    entries: tuple[tuple[Outcome, float], ...] = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy(self)


@dataclass(frozen=True, eq=False)
class Solver(Record):
    name: str = "highs"
    limits: Limits = field(default_factory=Limits)
    _log: _Log = field(default_factory=_Log)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name != "highs":
            self._backend()  # fail now, not after the planning

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return replace(self, _log=deepcopy(self._log, memo))

    def solve(self, model: Model, *start: tuple[ArrayLike, ArrayLike], relaxed: bool = False) -> Solution:
        """`start` is pairs of variables and their values; the solver completes it. `relaxed` solves the LP."""
        if model.size == 0:
            return Solution(Outcome.OPTIMAL, np.empty(0), 0, 0)
        matrices, values = model.matrices(), np.full(model.size, np.nan)
        for variables, given in start:
            values[np.asarray(variables, int)] = given
        matrices = matrices._replace(integer=matrices.integer & (not relaxed))
        solution: Solution = self._backend().solve(matrices, self.limits, values if start and not relaxed else None)
        if solution.outcome is Outcome.NO_SOLUTION:
            raise NoSolution(f"{self.name} found no solution to {model.name}; if control.limits are set, raise them")
        self._log._keep(entries=(*self._log.entries, (solution.outcome, solution.gap)))
        return solution._replace(values=np.where(matrices.integer, np.rint(solution.values), solution.values))

    def take_worst(self) -> tuple[Outcome, float]:
        """The worst outcome and gap since this was last asked."""
        worst = max(self._log.entries, default=(Outcome.NOT_USED, np.nan))
        self._log._keep(entries=())
        return worst

    def _backend(self) -> ModuleType:
        try:
            return importlib.import_module(f"{__package__}.{self.name}")
        except ImportError as error:
            if self.name == "highs":
                raise
            raise InputError(
                'control.solver = "gurobi", but gurobipy is not installed; '
                'run `pip install gurobipy`, or set control.solver = "highs"'
            ) from error


def refuse_if_vast(what: str, terms: int, cure: str) -> None:
    """Before building a model that would exhaust the memory and never solve."""
    if terms > MOST_TERMS:
        raise InputError(f"the exact form of {what} would have about {terms:,} terms, which is too many; {cure}")
