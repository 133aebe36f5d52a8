"""Inter-satellite links (ISLs). Every link is one-way: a two-way connection is two of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .arrays import NONE, Bools, Floats, Ints, Record, lengths
from .earth import EQUATOR_KM
from .kernels import THREADS
from .matching import first_come
from .orbits import Shell

GRIDS = {
    "none": (),
    "4A": ("next", "previous", "right", "left"),
}
"""Pachler (2024), Table 6.6: each link as the moves that lead to its far end."""

NEAREST_TERMINALS = 4
NEAREST_CANDIDATES = 12


class Links(NamedTuple):
    from_satellite: Ints
    to_satellite: Ints

    def where(self, keep: Bools) -> "Links":
        return Links(self.from_satellite[keep], self.to_satellite[keep])


NO_LINKS = Links(np.empty(0, np.int64), np.empty(0, np.int64))


@dataclass(frozen=True, eq=False)
class Isls(Record):
    """The links that never re-point, and whether others are made afresh each step."""

    fixed: Links
    nearest: bool
    capacity_mbps: float
    clearance_km: float

    def working(self, position_km: Floats, alive: Bools) -> Links:
        """The links that are up: both ends alive, and the line between them clear of the Earth."""
        if self.nearest:
            return self._to_nearest(position_km, np.flatnonzero(alive))
        return self._clear(self.fixed.where(alive[self.fixed[0]] & alive[self.fixed[1]]), position_km)

    def _clear(self, links: Links, position_km: Floats) -> Links:
        start_km = position_km[links.from_satellite]
        line_km = position_km[links.to_satellite] - start_km
        along = -np.einsum("ij,ij->i", start_km, line_km) / np.maximum(lengths(line_km) ** 2, 1e-12)
        lowest_km = lengths(start_km + np.clip(along, 0, 1)[:, None] * line_km)
        return links.where(lowest_km >= EQUATOR_KM + self.clearance_km)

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
        one, other = links.where(first_come(*links, np.full(len(position_km), NEAREST_TERMINALS)))
        return Links(np.append(one, other), np.append(other, one))


def grid_links(pattern: str, moves: dict[str, Ints]) -> Links:
    """The links of a pattern, given each satellite's neighbour (or -1) in each direction."""
    count = len(moves["next"])
    keys = [np.empty(0, np.int64)]
    for path in GRIDS[pattern]:
        end: Ints = np.arange(count)
        for move in path.split():
            end = np.where(end == NONE, NONE, moves[move][end])
        start = np.flatnonzero((end != NONE) & (end != np.arange(count)))
        keys.append(start * count + end[start])
    return Links(*np.divmod(np.unique(np.concatenate(keys)), count))


def shell_moves(shells: Sequence[Shell]) -> dict[str, Ints]:
    """Each satellite's neighbours within its shell."""
    firsts = np.cumsum([0, *(shell.size for shell in shells)])
    ahead = np.concatenate([first + _ahead(shell) for first, shell in zip(firsts, shells, strict=False)])
    easts = [(first, _east(shell)) for first, shell in zip(firsts, shells, strict=False)]
    east = np.concatenate([np.where(local == NONE, NONE, first + local) for first, local in easts])
    return {"next": ahead, "previous": _inverse(ahead), "right": east, "left": _inverse(east)}


def _ahead(shell: Shell) -> Ints:
    return np.roll(np.arange(shell.size).reshape(shell.planes, shell.per_plane), -1, axis=1).ravel()


def _east(shell: Shell) -> Ints:
    """The satellite of the next plane that is closest over an orbit. None across the seam of a star pattern."""
    plane, slot = np.divmod(np.arange(shell.size), shell.per_plane)
    lead_rad = closest_lead_rad(np.radians(shell.inclination_deg), np.radians(shell.spread_deg / shell.planes))
    shift = round(float(lead_rad) / (2 * np.pi) * shell.per_plane - shell.phasing / shell.planes)
    wraps = plane == shell.planes - 1
    east = (plane + 1) % shell.planes * shell.per_plane + (slot + shift + wraps * shell.phasing) % shell.per_plane
    return np.where(wraps & (shell.spread_deg < 360 or shell.planes == 1), NONE, east)


def closest_lead_rad(inclination_rad: float, gap_rad: float) -> float:
    """The lead in phase that keeps a satellite closest (in mean square) to one whose node is `gap_rad` further west."""
    cos, sin = np.cos(inclination_rad), np.sin(inclination_rad)
    return -float(np.arctan2(2 * cos * np.sin(gap_rad), (1 + cos**2) * np.cos(gap_rad) + sin**2))


def _inverse(move: Ints) -> Ints:
    back = np.full(len(move), NONE)
    back[move[move != NONE]] = np.flatnonzero(move != NONE)
    return back
