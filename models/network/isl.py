"""Inter-satellite links (ISLs). Every link is one-way: a two-way connection is two of them.

Links follow one of the fixed grids of Pachler (2024), Table 6.6, or the user's own list, or are made afresh to the
nearest satellites. Unlike the thesis, beamloop drops a link while the Earth is in its way.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..geometry.earth import EQUATOR_KM
from ..geometry.planes import Moves
from ..geometry.vectors import Vector, dot, minus, vector
from ..support.arrays import NONE, Bools, Floats, Ints, frozen
from ..support.immutable import Record, lazy
from ..support.kernels import inline_kernel, kernel
from ..support.matching import first_come

GRIDS = {
    "none": (),
    "1": ("next",),
    "2A": ("next", "previous"),
    "2B": ("next", "right"),
    "2C": ("right", "left"),
    "4A": ("next", "previous", "right", "left"),
    "4B": ("next", "previous", "right", "right right"),
    "4C": ("next", "next next", "right", "right right"),
    "6A": ("next", "previous", "right", "left", "right next", "left previous"),
    "6B": ("next", "next next", "previous", "right", "right right", "left"),
    "6C": ("next", "next next", "next next next", "right", "right right", "right right right"),
}
"""Pachler (2024), Table 6.6: each link as the moves that lead to its far end."""

MEO_FROM_KM = 2000
NEAREST_TERMINALS = 4
NEAREST_CANDIDATES = 12


class Links(NamedTuple):
    from_satellite: Ints
    to_satellite: Ints

    def where(self, keep: Bools) -> "Links":
        return Links(self.from_satellite[keep], self.to_satellite[keep])

    def without(self, pairs: Ints) -> "Links":
        """Leaves out the links either way between each [pair, 2] of satellites."""
        if not len(pairs):
            return self
        return self.where(~np.isin(self[0] << 32 | self[1], pairs << 32 | pairs[:, ::-1]))

    def both_ways(self) -> "Links":
        return Links(
            np.append(self.from_satellite, self.to_satellite), np.append(self.to_satellite, self.from_satellite)
        )


def joined(*parts: Links) -> Links:
    return Links(*(np.concatenate(ends) for ends in zip(*parts, strict=True)))


NO_LINKS = frozen(Links(np.empty(0, np.int64), np.empty(0, np.int64)))
NO_PAIRS = frozen(np.empty((0, 2), np.int64))


@dataclass(frozen=True, eq=False)
class Isls(Record):
    """The links that never re-point, and whether others are made afresh each step."""

    fixed: Links
    nearest: Bools
    """[satellite]: whether it links to its nearest neighbours of the same kind."""
    meo: Bools
    meo_links: int
    """How many low satellites each of the `meo` ones links to."""
    capacity_mbps: float
    clearance_km: float

    def working(self, position_km: Floats, alive: Bools, broken: Ints = NO_PAIRS) -> Links:
        """Returns the links that are up: both ends alive, clear of the Earth, and not between a `broken` [pair, 2]."""
        links = self.fixed
        if not self.all_fixed:
            nearest = self._to_nearest(position_km, np.flatnonzero(alive & self.nearest))
            high, low = np.flatnonzero(alive & self.meo), np.flatnonzero(alive & ~self.meo)
            links = frozen(joined(links, nearest, self._downward(position_km, high, low)))
        return Links(*_up(links, position_km, alive, broken, EQUATOR_KM + self.clearance_km))

    @lazy
    def all_fixed(self) -> bool:
        return not (self.nearest.any() or (self.meo_links and self.meo.any()))

    def is_clear(self, links: Links, position_km: Floats) -> Bools:
        """[link]: whether it passes high enough above the Earth."""
        tail, head = links.from_satellite.astype(np.int64), links.to_satellite.astype(np.int64)
        return _each_is_clear(tail, head, frozen(position_km.copy()), EQUATOR_KM + self.clearance_km)

    def _to_nearest(self, position_km: Floats, alive: Ints) -> Links:
        """Two-way links between near neighbours, shortest first, while both have a terminal free."""
        if len(alive) < 2:
            return NO_LINKS
        ranks = list(range(1, min(NEAREST_CANDIDATES + 1, len(alive)) + 1))
        distance_km, neighbour = KDTree(position_km[alive]).query(position_km[alive], ranks)
        own = np.broadcast_to(np.arange(len(alive))[:, None], np.shape(neighbour))
        # A pair that both ends list is taken from the lower one.
        once = (own < neighbour) | (distance_km > np.asarray(distance_km)[neighbour, -1])
        order = np.argsort(np.asarray(distance_km)[once])
        links = Links(alive[own[once][order]], alive[np.asarray(neighbour)[once][order]])
        links = links.where(self.is_clear(links, position_km))
        return links.where(first_come(*links, np.full(len(position_km), NEAREST_TERMINALS))).both_ways()

    def _downward(self, position_km: Floats, high: Ints, low: Ints) -> Links:
        """Two-way links to the nearest low satellites, which are those that see the high one highest."""
        count = min(self.meo_links, len(low))
        if not (count and len(high)):
            return NO_LINKS
        _, nearest = KDTree(position_km[low]).query(position_km[high], list(range(1, count + 1)))
        return Links(np.repeat(high, count), low[np.ravel(nearest)]).both_ways()


@inline_kernel
def _is_clear(start_km: Vector, end_km: Vector, least_radius_km: float) -> bool:
    """Whether no point of the line between two positions is nearer than this to the Earth's centre."""
    line_km = minus(end_km, start_km)
    along = min(1.0, max(0.0, -dot(start_km, line_km) / max(dot(line_km, line_km), 1e-12)))
    lowest_km = start_km[0] + along * line_km[0], start_km[1] + along * line_km[1], start_km[2] + along * line_km[2]
    return dot(lowest_km, lowest_km) >= least_radius_km * least_radius_km


@kernel
def _each_is_clear(tail: Ints, head: Ints, position_km: Floats, least_radius_km: float) -> Bools:
    clear = np.empty(len(tail), np.bool_)
    for link in range(len(tail)):
        clear[link] = _is_clear(vector(position_km, tail[link]), vector(position_km, head[link]), least_radius_km)
    return clear


@kernel
def _up(links: Links, position_km: Floats, alive: Bools, broken: Ints, least_radius_km: float) -> tuple[Ints, Ints]:
    has_broken_link = np.zeros(len(alive), np.bool_)
    for pair in range(len(broken)):
        has_broken_link[broken[pair, 0]] = has_broken_link[broken[pair, 1]] = True
    tails, heads = np.empty(len(links[0]), np.int64), np.empty(len(links[0]), np.int64)
    count = 0
    for link in range(len(tails)):
        tail, head = links.from_satellite[link], links.to_satellite[link]
        up = alive[tail] and alive[head]
        if has_broken_link[tail] and has_broken_link[head]:
            for pair in range(len(broken)):
                one, other = broken[pair, 0], broken[pair, 1]
                up &= not ((one == tail and other == head) or (one == head and other == tail))
        tails[count], heads[count] = tail, head
        count += up and _is_clear(vector(position_km, tail), vector(position_km, head), least_radius_km)
    return tails[:count], heads[:count]


def grid_links(pattern: str, moves: Moves) -> Links:
    """Every satellite's links under one pattern."""
    count = len(moves["next"])
    keys = [np.empty(0, np.int64)]
    for path in GRIDS[pattern]:
        end: Ints = np.arange(count)
        for move in path.split():
            end = np.where(end == NONE, NONE, moves[move][end])
        start = np.flatnonzero((end != NONE) & (end != np.arange(count)))
        keys.append(start * count + end[start])
    return Links(*np.divmod(np.unique(np.concatenate(keys)), count))
