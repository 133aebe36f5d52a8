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
from .errors import Infeasible, LimitReached, Unbounded
from .errors import NoSolution as NoSolution
from .model import Model
from .solution import Ending, Limits, Solution, SolverStatus
from .validation import TOLERANCE, check_numbers

MOST_TERMS = 20_000_000

FAILURES: dict[Ending, tuple[type[NoSolution], str]] = {
    Ending.INFEASIBLE: (Infeasible, "it is infeasible, since its constraints cannot all be met"),
    Ending.NO_LEAST_COST: (Unbounded, "it is unbounded, since nothing keeps its objective from falling for ever"),
    Ending.OUT_OF_TIME: (LimitReached, "it reached the time limit of {limits.time_s:g} s; raise control.limits.time"),
    Ending.OUT_OF_NODES: (LimitReached, "it reached the limit of {limits.nodes} nodes; raise control.limits.nodes"),
}


class _Log(Immutable):
    """How each solve ended. It is an object apart, so that a solver with other limits can share it."""

    entries: tuple[tuple[SolverStatus, float], ...] = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy(self)


@dataclass(frozen=True, eq=False)
class Solver(Record):
    name: str = "highs"
    limits: Limits = field(default_factory=Limits)
    _log: _Log = field(default_factory=_Log)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, limit in self.limits._asdict().items():
            if limit is not None and not limit >= 0:
                raise InputError(f"the solver's limit {name} = {limit} should be a number, 0 or more")
        if self.name != "highs":
            self._backend()  # fail now, not after the planning

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return replace(self, _log=deepcopy(self._log, memo))

    def solve(self, model: Model, *start: tuple[ArrayLike, ArrayLike], relaxed: bool = False) -> Solution:
        """`start` is pairs of variables and their values; the solver completes it. `relaxed` solves the LP.

        Raises `BadModel`, or one of the kinds of `NoSolution`: `Infeasible`, `Unbounded` or `LimitReached`.
        """
        matrices, values = model.matrices(), np.full(model.size, np.nan)
        for variables, given in start:
            values[np.asarray(variables, int)] = given
        matrices = matrices._replace(integer=matrices.integer & (not relaxed))
        backend = self._backend()
        check_numbers(model, matrices, backend.LARGEST_COEFFICIENT)
        if model.size == 0:
            if (matrices.row_lower > TOLERANCE).any() or (matrices.row_upper < -TOLERANCE).any():
                raise self._failure(model, Ending.INFEASIBLE)
            return Solution(SolverStatus.OPTIMAL, np.empty(0), 0, 0)
        solution: Solution | Ending = backend.solve(matrices, self.limits, values if start and not relaxed else None)
        if solution is Ending.NO_LEAST_COST:
            without_costs = backend.solve(matrices._replace(cost=np.zeros(model.size)), self.limits, None)
            if isinstance(without_costs, Ending):
                solution = Ending.INFEASIBLE if without_costs is Ending.NO_LEAST_COST else without_costs
        if isinstance(solution, Ending):
            if isinstance(failure := self._failure(model, solution), LimitReached):
                self._note(SolverStatus.NO_SOLUTION, np.nan)
            raise failure
        self._note(solution.outcome, solution.gap)
        return solution._replace(values=np.where(matrices.integer, np.rint(solution.values), solution.values))

    def take_worst(self) -> tuple[SolverStatus, float]:
        """The worst outcome and gap since this was last asked."""
        if not self._log.entries:
            return SolverStatus.NOT_USED, np.nan
        worst = max(self._log.entries)
        self._log._keep(entries=())
        return worst

    def _note(self, outcome: SolverStatus, gap: float) -> None:
        self._log._keep(entries=(*self._log.entries, (outcome, gap)))

    def _failure(self, model: Model, ending: Ending) -> NoSolution:
        kind, reason = FAILURES[ending]
        return kind(f"{self.name} found no solution to {model.name}: {reason.format(limits=self.limits)}")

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
