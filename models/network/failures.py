"""What breaks, and when.

Satellites, stations and inter-satellite links fail either when the scenario says so, or at random with exponential
times to failure and to repair. All failures are drawn before the run. The model is beamloop's own.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Floats, Ints, frozen
from ..support.immutable import Recent, Record, lazy
from ..support.labelled_enum import Code
from ..support.ticks import round_to_tick


class ComponentType(Code):
    SATELLITE = 0
    STATION = 1
    ISL = 2


class Failure(NamedTuple):
    start_s: float
    end_s: float
    part: ComponentType
    element: int
    other: int = NONE
    """An ISL fails both ways between the satellites `element` and `other`."""


class Broken(NamedTuple):
    """What is down at one instant."""

    satellites: Ints
    stations: Ints
    isls: Ints
    """[pair, 2]"""

    @property
    def anything(self) -> bool:
        return bool(self.satellites.size or self.stations.size or self.isls.size)


NOTHING_BROKEN = frozen(Broken(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2), np.int64)))


@dataclass(frozen=True, eq=False)
class Failures(Record):
    """A run's failures in order of time, as columns. Policies never hold this."""

    start_s: Floats
    end_s: Floats
    part: Ints
    element: Ints
    other: Ints

    @classmethod
    def of(cls, failures: Iterable[Failure]) -> "Failures":
        start_s, end_s, part, element, other = np.array(sorted(failures), float).reshape(-1, 5).T
        return cls(
            start_s=round_to_tick(start_s),
            end_s=round_to_tick(end_s),
            part=part.astype(np.int8),
            element=element.astype(np.int64),
            other=other.astype(np.int64),
        )

    def during(self, first_s: float, last_s: float) -> Broken:
        """Returns all that is down at any time between these, both included."""
        down = (self.start_s <= last_s) & (first_s < self.end_s)
        is_isl = down & (self.part == ComponentType.ISL)
        return Broken(
            satellites=self.element[down & (self.part == ComponentType.SATELLITE)],
            stations=self.element[down & (self.part == ComponentType.STATION)],
            isls=np.stack([self.element[is_isl], self.other[is_isl]], axis=1),
        )

    def at(self, time_s: float) -> Broken:
        changes = bisect_right(self.changes_s, time_s)
        for known_changes, broken in self._recent.results:
            if known_changes == changes:
                return broken
        return self._recent.add((changes, self.during(time_s, time_s)))[1]

    def changes_within(self, first_s: float, last_s: float) -> tuple[float, ...]:
        """Returns the instants strictly between these at which something fails or is repaired."""
        return self.changes_s[bisect_right(self.changes_s, first_s) : bisect_left(self.changes_s, last_s)]

    @lazy
    def changes_s(self) -> tuple[float, ...]:
        return tuple(np.union1d(self.start_s, self.end_s).tolist())

    @lazy
    def _recent(self) -> Recent[tuple[int, Broken]]:
        return Recent(4)


def drawn(
    part: ComponentType, elements: Ints, every_s: float, repair_s: float, until_s: float, rng: np.random.Generator
) -> Iterator[Failure]:
    """Each of `elements`, [element, 1 or 2], starts up and has exponential times to fail and to be repaired."""
    time_s, back_s = 0.0, np.zeros(len(elements))
    while len(elements) and (time_s := time_s + rng.exponential(every_s / len(elements))) <= until_s:
        which, down_s = rng.integers(len(elements)), rng.exponential(repair_s)
        if back_s[which] <= time_s:
            back_s[which] = time_s + down_s
            yield Failure(time_s, time_s + down_s, part, *elements[which])
