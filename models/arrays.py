"""Array types, and records whose arrays cannot be written to."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = TypeVar("Array", bound=NDArray[Any])

NONE = -1
"""The index that means no satellite, beam, channel or MODCOD."""


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


@dataclass(frozen=True, eq=False)
class Record:
    """A struct of read-only arrays, safe to hand to a policy."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)


def group_by(key: Ints, groups: int) -> tuple[Ints, Ints]:
    """`members[start[g]:start[g + 1]]` are the indices whose key is g, in order. Negative keys are left out."""
    order = np.argsort(key, kind="stable")
    start = np.searchsorted(key[order], np.arange(groups + 1))
    return start - start[0], order[start[0] :]


def sum_by(key: Ints, values: Floats, groups: int) -> Floats:
    return np.bincount(key, values, groups).astype(float, copy=False)


def scatter(values: NDArray[Any], where: Ints | Bools, size: int, fill: float) -> NDArray[Any]:
    """An array that holds `values` at `where`, and `fill` elsewhere."""
    whole = np.full(size, fill, values.dtype)
    whole[where] = values
    return whole


def lengths(vectors: Floats) -> Floats:
    length: Floats = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return length


def to_db(ratio: Floats | float) -> Floats:
    return np.asarray(10 * np.log10(ratio))


def from_db(level_db: Floats | float) -> Floats:
    return np.asarray(np.exp(np.log(10) / 10 * np.asarray(level_db)))
