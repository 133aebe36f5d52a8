"""Array types, and small operations on arrays that NumPy lacks or does slowly."""

from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .kernels import kernel

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Value = TypeVar("Value")
Table = TypeVar("Table", bound=tuple[Any, ...])

NONE = -1
"""The index that means no satellite, beam, channel or MODCOD."""

widened: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Gives a narrow integer the usual width in a kernel. For each width, what it is passed to would be compiled again."""


def frozen(value: Value) -> Value:
    """Makes an array read-only, with the array that it is a view of, or does so to each array in a tuple or a matrix.

    A list becomes a tuple. Any other value is returned as it is.
    """
    parts: list[Any] = [value]
    for part in parts:
        kind = type(part)
        if kind is np.ndarray:
            while type(part) is np.ndarray:
                if part.flags.writeable:  # reading the flag is many times quicker than setting it
                    part.flags.writeable = False
                part = part.base
        elif kind is list or kind is csr_array:
            return _rebuilt(value)  # type: ignore[no-any-return]
        elif tuple in kind.__mro__:
            parts += part
    return value


def _rebuilt(value: Any) -> Any:
    """Freezes a list or a matrix, or a tuple that holds one, by making another."""
    if isinstance(value, csr_array):
        value.sum_duplicates()  # SciPy would otherwise sort it in place, even to read it
        frozen((value.data, value.indices, value.indptr))
        return copy(value)  # a matrix takes assignment, so each holder has its own, over the same arrays
    return tuple.__new__(tuple if type(value) is list else type(value), map(frozen, value))


def rows_of(table: Table, keep: Bools | Ints) -> Table:
    """Some rows of a named tuple of columns."""
    rows = np.flatnonzero(keep) if keep.dtype == bool else keep
    return type(table)(*(column.take(rows, axis=0) for column in table))


def flattened(*values: Any) -> tuple[tuple[int, ...], Floats]:
    """Broadcasts numbers and arrays together for a kernel. Returns their shape, and a row of floats for each."""
    shape = np.broadcast(*values).shape
    count = len(values)
    rows = np.empty((count, *shape))
    for row, value in enumerate(values):
        rows[row] = value
    return shape, rows.reshape(count, -1)


def group_by(key: Ints, groups: int) -> tuple[Ints, Ints]:
    """`members[start[g]:start[g + 1]]` are the indices whose key is g, in order. Negative keys are left out."""
    return grouped(key.astype(np.int64), int(groups))


@kernel
def grouped(key: Ints, groups: int) -> tuple[Ints, Ints]:
    """This is `group_by` for kernels."""
    start = np.zeros(groups + 2, np.int64)
    for group in key:
        if group >= 0:
            start[group + 2] += 1
    for group in range(groups + 1):
        start[group + 1] += start[group]
    members = np.empty(start[-1], np.int64)
    for index, group in enumerate(key):
        if group >= 0:
            members[start[group + 1]] = index
            start[group + 1] += 1
    return start[:-1], members


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """For counts 2, 0, 3: the owners 0, 0, 2, 2, 2 and the places 0, 1, 0, 1, 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def pairs_within(key: Ints) -> Ints:
    """[pair, 2]: every two indices that have one key, lower first. Negative keys are left out."""
    start, members = group_by(key, int(key.max(initial=0)) + 1)
    place, step = runs(start[key[members] + 1] - np.arange(len(members)) - 1)
    return np.stack([members[place], members[place + 1 + step]], axis=1)


def distinct(keys: Ints) -> Ints:
    """As `np.unique`, which from NumPy 2.3 hashes, and is many times slower on a million keys."""
    keys = keys.copy()
    keys.sort()
    return np.concatenate([keys[:1], keys[1:][keys[1:] != keys[:-1]]])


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
