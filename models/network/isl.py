"""Inter-satellite links (ISLs). Every link is one-way: a two-way connection is two of them.

Links follow one of the fixed grids of Pachler (2024), Table 6.6, or the user's own list, or are made afresh to the
nearest satellites. Unlike the thesis, beamloop drops a link while the Earth is in its way.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..geometry.earth import EQUATOR_KM
from ..geometry.planes import Moves
from ..support.arrays import NONE, Bools, Floats, Ints, frozen, lengths
from ..support.immutable import Record
from ..support.kernels import THREADS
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

    def components(self, satellites: int) -> Ints:
        """[satellite]: a number that it shares with all that links join it to, whichever way they run."""
        graph = coo_array((np.ones(len(self[0]), bool), self), (satellites, satellites))
        return np.asarray(connected_components(graph, directed=False)[1], np.int64)

    def both_ways(self) -> "Links":
        return Links(
            np.append(self.from_satellite, self.to_satellite), np.append(self.to_satellite, self.from_satellite)
        )


def joined(*parts: Links) -> Links:
    return Links(*(np.concatenate(ends) for ends in zip(*parts, strict=True)))


NO_LINKS = frozen(Links(np.empty(0, np.int64), np.empty(0, np.int64)))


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

    def working(self, position_km: Floats, alive: Bools) -> Links:
        """The links that are up: both ends alive, and the line between them clear of the Earth."""
        fixed = self._clear(self.fixed.where(alive[self.fixed[0]] & alive[self.fixed[1]]), position_km)
        downward = self._downward(position_km, np.flatnonzero(alive & self.meo), np.flatnonzero(alive & ~self.meo))
        return joined(fixed, self._to_nearest(position_km, np.flatnonzero(alive & self.nearest)), downward)

    @property
    def all_fixed(self) -> bool:
        return not (self.nearest.any() or (self.meo_links and self.meo.any()))

    def _clear(self, links: Links, position_km: Floats) -> Links:
        return links.where(self.is_clear(links, position_km))

    def is_clear(self, links: Links, position_km: Floats) -> Bools:
        """[link]: whether it passes high enough above the Earth."""
        start_km, end_km = (position_km.T.take(each, axis=1) for each in links)  # [xyz, link], which vectorises
        line_km = end_km - start_km
        along = -(start_km * line_km).sum(axis=0) / np.maximum((line_km**2).sum(axis=0), 1e-12)
        lowest_km = lengths((start_km + np.clip(along, 0, 1) * line_km).T)
        return lowest_km >= EQUATOR_KM + self.clearance_km

    def _to_nearest(self, position_km: Floats, alive: Ints) -> Links:
        """Two-way links between near neighbours, shortest first, while both have a terminal free."""
        if len(alive) < 2:
            return NO_LINKS
        ranks = list(range(1, min(NEAREST_CANDIDATES + 1, len(alive)) + 1))
        distance_km, neighbour = KDTree(position_km[alive]).query(position_km[alive], ranks, workers=THREADS)
        own = np.broadcast_to(np.arange(len(alive))[:, None], np.shape(neighbour))
        # A pair that both ends list is taken from the lower one.
        once = (own < neighbour) | (distance_km > np.asarray(distance_km)[neighbour, -1])
        order = np.argsort(np.asarray(distance_km)[once])
        links = self._clear(Links(alive[own[once][order]], alive[np.asarray(neighbour)[once][order]]), position_km)
        return links.where(first_come(*links, np.full(len(position_km), NEAREST_TERMINALS))).both_ways()

    def _downward(self, position_km: Floats, high: Ints, low: Ints) -> Links:
        """Two-way links to the nearest low satellites, which are those that see the high one highest."""
        count = min(self.meo_links, len(low))
        if not (count and len(high)):
            return NO_LINKS
        _, nearest = KDTree(position_km[low]).query(position_km[high], list(range(1, count + 1)))
        return self._clear(Links(np.repeat(high, count), low[np.ravel(nearest)]), position_km).both_ways()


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
