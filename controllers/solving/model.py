"""A linear model to minimise, built from whole families of variables and constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ...models.support.arrays import Bools, Floats, Ints

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows within the family, variables and coefficients, broadcast against each other."""


class Matrices(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    idle_is_feasible: bool


class Model:
    def __init__(self, name: str, idle_is_feasible: bool = False) -> None:
        """Where all zeros is a solution, an LP is often solved far sooner by improving on that."""
        self.name, self._idle_is_feasible = name, idle_is_feasible
        self.size = 0
        self.families: dict[str, range] = {}
        self._row_count = 0
        self._variables: list[Floats] = [np.empty((3, 0))]
        self._entries = [np.empty((3, 0))]
        self._row_limits: list[Floats] = [np.empty((2, 0))]
        self._objective: list[tuple[ArrayLike, ArrayLike]] = []

    def variables(self, count: int, upper: ArrayLike = np.inf, lower: ArrayLike = 0, integer: bool = False) -> Ints:
        """The indices of `count` new variables."""
        self._variables.append(_stacked(count, lower, upper, integer))
        self.size += count
        return np.arange(self.size - count, self.size)

    def binaries(self, count: int) -> Ints:
        return self.variables(count, upper=1, integer=True)

    def require(
        self, name: str, count: int, *terms: Term, at_least: ArrayLike = -np.inf, at_most: ArrayLike = np.inf
    ) -> None:
        """A family of `count` constraints, each on the sum of its terms."""
        for term in terms:
            row, variable, coefficient = (part.ravel() for part in np.broadcast_arrays(*term))
            self._entries.append(np.array([row + self._row_count, variable, coefficient], float))
        self._row_limits.append(_stacked(count, at_least, at_most))
        self.families[name] = range(self._row_count, self._row_count + count)
        self._row_count += count

    def minimise(self, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """Set the objective, as pairs of variables and their costs."""
        self._objective = list(terms)

    def matrices(self) -> Matrices:
        cost = np.zeros(self.size)
        for variables, costs in self._objective:
            np.add.at(cost, np.asarray(variables, int), np.asarray(costs, float))
        lower, upper, integer = np.hstack(self._variables)
        row, variable, coefficient = np.hstack(self._entries)
        rows = csr_array((coefficient, (row.astype(np.int32), variable.astype(np.int32))), (self._row_count, self.size))
        rows.eliminate_zeros()
        at_least, at_most = np.hstack(self._row_limits)
        return Matrices(cost, lower, upper, integer > 0, rows, at_least, at_most, self._idle_is_feasible)


def _stacked(count: int, *values: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(value, count) for value in values], float)
