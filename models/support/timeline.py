"""Values that change at exact instants, for many things at once: beams, gateways or satellites, known by their index.

An index and a time are searched for together as one complex number, since NumPy orders those by real part first.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints, concatenated, rows_of, runs

Values = NDArray[Any]
TICK_S = 1e-6


def instant(time_s: Any) -> Any:
    """Rounded to a whole microsecond, so that two ways of working out one instant give the same number."""
    return np.round(time_s, 6)


class Changes(NamedTuple):
    """From `time_s` on, the thing `key` has `value`."""

    key: Ints
    time_s: Floats
    value: Values


class Stretches(NamedTuple):
    """The thing `key`, from `start_s` until just before `end_s`."""

    key: Ints
    start_s: Floats
    end_s: Floats

    @classmethod
    def between(cls, key: Ints, time_s: Floats, end_s: float) -> "Stretches":
        """Each key's time, cut at these instants, from its first until `end_s`. In order of key, then time."""
        cuts = np.unique(key + 1j * time_s)
        key, start_s = cuts.real.astype(np.int64), cuts.imag
        return cls(key, start_s, np.where(np.diff(key, append=-1) == 0, np.roll(start_s, -1), end_s))

    def sliced(self, key: Ints, time_s: Floats) -> tuple[Ints, Ints, "Stretches"]:
        """Cut wherever another stretch of the same key begins or ends, and at the given instants too.

        For each part: the stretch that it is of, and its slice. Then the slices, which all parts in them fill.
        """
        starts, ends = self.key + 1j * self.start_s, self.key + 1j * self.end_s
        cuts = np.unique(np.concatenate([starts, ends, key + 1j * time_s]))
        first = np.searchsorted(cuts, starts)
        stretch, place = runs(np.searchsorted(cuts, ends) - first)
        return stretch, first[stretch] + place, Stretches(cuts.real.astype(np.int64), cuts.imag, np.roll(cuts.imag, -1))


NO_STRETCHES = Stretches(np.empty(0, np.int64), np.empty(0), np.empty(0))


class Timeline:
    """Each thing's value `before` some span of time, and its changes within it, in order of key and then time.

    Of two changes at one instant the later given wins, and one that changes nothing is left out.
    """

    def __init__(self, before: Values, changes: Sequence[Changes] = ()) -> None:
        given = [each for each in changes if len(each.key)]
        key, time_s, value = concatenated([Changes(np.empty(0, np.int64), np.empty(0), before[:0]), *given])
        row, previous = _real_changes(before, key, time_s, value) if given else (key, value)
        self.before = before
        self.source: Ints = row
        """[change]: its place among those that were given."""
        self.key: Ints = key[self.source]
        self.time_s: Floats = time_s[self.source]
        self.value: Values = value[self.source]
        self.previous: Values = previous

    @classmethod
    def covered(cls, count: int, stretches: Stretches, start_s: float, end_s: float) -> "Timeline":
        """True while any of a thing's stretches lasts. One that begins at `start_s` is a change at that instant."""
        key, first_s, last_s = rows_of(stretches, (stretches.end_s > start_s) & (stretches.start_s < end_s))
        before = np.bincount(key[first_s < start_s], minlength=count) > 0
        key, time_s, rise = np.tile(key, 2), np.append(first_s.clip(start_s), last_s), np.repeat([1, -1], len(key))
        order = np.lexsort((time_s, key))
        within = time_s[order] < end_s
        return cls(before, [Changes(key[order][within], time_s[order][within], np.cumsum(rise[order])[within] > 0)])

    @property
    def changes(self) -> Changes:
        return Changes(self.key, self.time_s, self.value)

    @property
    def after(self) -> Values:
        return self.at(np.inf)

    def at(self, time_s: float) -> Values:
        """Every thing's value, with the changes of that very instant made."""
        values = self.before.copy()
        if len(self.key):
            done = np.flatnonzero(self.time_s <= time_s)
            values[self.key[done]] = self.value[done]
        return values

    def of(self, key: Ints, time_s: Floats | float) -> Values:
        """The values of these things, each at its own time."""
        values = self.before.take(key, axis=0)
        if len(self.key):
            row = self._following(key, time_s) - 1
            changed = (row >= 0) & (self.key[row] == key)
            values[changed] = self.value[row[changed]]
        return values

    def next_s(self, key: Ints, time_s: Floats | float) -> Floats:
        """When each of these things next changes, after its own time; infinite if it does not."""
        if not len(self.key):
            return np.full(len(key), np.inf)
        row = self._following(key, time_s)
        return np.where(np.append(self.key, -1)[row] == key, np.append(self.time_s, np.inf)[row], np.inf)

    def stretches(self, start_s: float, end_s: float) -> tuple[Stretches, Values]:
        """The whole span of every thing, cut at its changes, and the value in each stretch."""
        later, count = self.time_s > start_s, len(self.before)
        key, first_s = (
            np.append(np.arange(count), self.key[later]),
            np.append(np.full(count, start_s), self.time_s[later]),
        )
        order = np.argsort(key, kind="stable")
        key, first_s, value = key[order], first_s[order], np.concatenate([self.at(start_s), self.value[later]])[order]
        return Stretches(key, first_s, np.where(np.diff(key, append=-1) == 0, np.roll(first_s, -1), end_s)), value

    def rounds(self) -> Iterator[Ints]:
        """The rows of each thing's first change, then those of each thing's second, and so on."""
        rank = np.arange(len(self.key)) - np.searchsorted(self.key, self.key)
        return (np.flatnonzero(rank == each) for each in range(rank.max(initial=-1) + 1))

    def _following(self, key: Ints, time_s: Floats | float) -> Ints:
        return np.searchsorted(self.key + 1j * self.time_s, key + 1j * time_s, side="right")


def _real_changes(before: Values, key: Ints, time_s: Floats, value: Values) -> tuple[Ints, Values]:
    """The rows that change something, in order of key and then time, and the value that each replaces."""
    cuts = key + 1j * time_s
    row = np.argsort(cuts, kind="stable")
    cuts = cuts[row]
    row = row[np.append(cuts[1:] != cuts[:-1], True)]
    key, value = key[row], value.take(row, axis=0)
    previous, again = before.take(key, axis=0).astype(value.dtype, copy=False), np.flatnonzero(key[1:] == key[:-1])
    previous[again + 1] = value[again]
    real = np.flatnonzero((value != previous).any(axis=tuple(range(1, value.ndim))))
    return row[real], previous.take(real, axis=0)
