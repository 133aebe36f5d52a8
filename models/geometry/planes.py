"""Each satellite's neighbours in its plane and shell: known for Walker shells, recovered for element sets.

Grids of inter-satellite links are built from these neighbours. Element sets do not name their planes, so satellites are
grouped by the tilt and height of their orbits. That method is beamloop's own.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..support.arrays import NONE, Floats, Ints
from ..support.matching import first_come
from .orbits import ElementOrbits, Shell

Moves = dict[str, Ints]
"""For "next", "previous", "right" (east) and "left": each satellite's neighbour that way, or -1."""

PLANE_DEG, PLANE_KM = 1.0, 2.0
"""Satellites whose orbits are tilted and spaced by no more than this, one to the next, are in one plane."""
SHELL_DEG, SHELL_KM = 0.1, 5.0
"""Likewise planes of one shell, by inclination and altitude."""
FEWEST_IN_A_PLANE = 3
WIDEST_GAP_DEG = 100
"""Planes whose nodes are further apart lie across a seam, where satellites fly against each other."""


def shell_moves(shells: Sequence[Shell]) -> Moves:
    firsts = np.cumsum([0, *(shell.size for shell in shells)])
    ahead = np.concatenate([first + _ahead(shell) for first, shell in zip(firsts, shells, strict=False)])
    easts = [(first, _east(shell)) for first, shell in zip(firsts, shells, strict=False)]
    return _both_ways(ahead, np.concatenate([np.where(local == NONE, NONE, first + local) for first, local in easts]))


def _ahead(shell: Shell) -> Ints:
    return np.roll(np.arange(shell.size).reshape(shell.planes, shell.per_plane), -1, axis=1).ravel()


def slot_shift(shell: Shell) -> int:
    """How many slots ahead a satellite's neighbour in the next plane is: by default, the one closest over an orbit."""
    if shell.cross_links != "closest":
        return 0
    lead_deg = _closest_lead_deg(shell.inclination_deg, shell.spread_deg / shell.planes)
    return round(lead_deg / 360 * shell.per_plane - shell.phasing / shell.planes)


def _east(shell: Shell) -> Ints:
    """There is no neighbour across the seam of a star pattern."""
    (plane, slot), shift = np.divmod(np.arange(shell.size), shell.per_plane), slot_shift(shell)
    wraps = plane == shell.planes - 1
    east = (plane + 1) % shell.planes * shell.per_plane + (slot + shift + wraps * shell.phasing) % shell.per_plane
    return np.where(wraps & (shell.spread_deg < 360 or shell.planes == 1), NONE, east)


def _closest_lead_deg(inclination_deg: float, gap_deg: float) -> float:
    """The lead in phase that keeps a satellite closest, in mean square, to one whose node is `gap_deg` further west."""
    cos, sin, gap = np.cos(np.radians(inclination_deg)), np.sin(np.radians(inclination_deg)), np.radians(gap_deg)
    return -float(np.degrees(np.arctan2(2 * cos * np.sin(gap), (1 + cos**2) * np.cos(gap) + sin**2)))


def recovered_moves(orbits: ElementOrbits) -> Moves:
    """From the mean elements at the start. A satellite that fits no plane has no neighbours."""
    altitude_km, inclination_deg, node_deg, phase_deg = orbits.mean_elements.copy("K")
    tilt, node = np.radians(inclination_deg), np.radians(node_deg)
    pole = np.stack([np.sin(tilt) * np.sin(node), -np.sin(tilt) * np.cos(node), np.cos(tilt)], axis=1)
    groups = _chains(np.column_stack([pole / np.radians(PLANE_DEG), altitude_km / PLANE_KM]))
    planes = [members for members in groups if len(members) >= FEWEST_IN_A_PLANE]
    ahead, east = np.full((2, len(orbits)), NONE)
    plane_node_deg = np.array([np.degrees(np.angle(np.exp(1j * node[members]).sum())) for members in planes])
    for members, middle_deg in zip(planes, plane_node_deg, strict=True):
        # Phase from the plane's own node: near the equator, its members' nodes can be anywhere.
        phase_deg[members] += _wrapped(node_deg[members] - middle_deg) * np.cos(tilt[members])
        ring = members[np.argsort(phase_deg[members] % 360)]
        ahead[ring] = np.roll(ring, -1)
    heights = np.array([[inclination_deg[members].mean(), altitude_km[members].mean()] for members in planes])
    for shell in _chains(heights.reshape(-1, 2) / (SHELL_DEG, SHELL_KM)):
        in_order = shell[np.argsort(plane_node_deg[shell])]
        for west, beside in zip(in_order, np.roll(in_order, -1), strict=True):
            if 0 < (gap_deg := (plane_node_deg[beside] - plane_node_deg[west]) % 360) <= WIDEST_GAP_DEG:
                lead_deg = _closest_lead_deg(heights[west, 0], gap_deg)
                one, other = _closest_pairs(phase_deg[planes[west]] + lead_deg, phase_deg[planes[beside]])
                east[planes[west][one]] = planes[beside][other]
    return _both_ways(ahead, east)


def _chains(points: Floats) -> list[Ints]:
    """The groups of points that are joined by steps of at most 1."""
    one, other = KDTree(points).query_pairs(1, output_type="ndarray").T
    count, label = connected_components(
        coo_array((np.ones(len(one)), (one, other)), (len(points),) * 2), directed=False
    )
    return [np.flatnonzero(label == group) for group in range(count)]


def _closest_pairs(one_deg: Floats, other_deg: Floats) -> tuple[Ints, Ints]:
    """One to one, closest first."""
    apart_deg = np.abs(_wrapped(one_deg[:, None] - other_deg))
    one, other = np.divmod(np.argsort(apart_deg, axis=None, kind="stable"), len(other_deg))
    taken = first_come(one, other + len(one_deg), np.ones(len(one_deg) + len(other_deg), np.int64))
    return one[taken], other[taken]


def _wrapped(angle_deg: Floats) -> Floats:
    return (angle_deg + 180) % 360 - 180


def _both_ways(ahead: Ints, east: Ints) -> Moves:
    return {"next": ahead, "previous": _inverse(ahead), "right": east, "left": _inverse(east)}


def _inverse(move: Ints) -> Ints:
    back = np.full(len(move), NONE)
    back[move[move != NONE]] = np.flatnonzero(move != NONE)
    return back
