"""Where the satellites are at any instant, interpolated between their positions at regular times called knots.

Everything in a run takes its positions from here. So a satellite that a policy sees at an instant is also in view for
the fleet at that instant, and it sets just when the policy was told that it would.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.immutable import Immutable, Recent
from ..support.kernels import inline_kernel, kernel
from .orbits import Orbits
from .vectors import Vector, store

KNOT_S = 30.0
"""A polynomial through six knots this far apart follows a low orbit to a tenth of a millimetre."""
KNOTS_BEFORE, KNOTS_AFTER = 2, 3
"""How many knots are used on each side of the last one before an instant."""
LEAST_SPARE_KNOTS = 8


class Knots(NamedTuple):
    position_km: Floats
    """[satellite, knot, 3], Earth-fixed; NaN where an orbit has ended."""
    first: int
    """The number of the first knot. Knot 0 is at time 0."""

    @property
    def start_s(self) -> float:
        return (self.first + KNOTS_BEFORE) * KNOT_S

    @property
    def end_s(self) -> float:
        """They give positions until just before this time."""
        return float((self.first + self.position_km.shape[1] - KNOTS_AFTER) * KNOT_S)


class Ephemeris(Immutable):
    """Keeps the few runs of knots that were last used: for the present, and for the times that policies plan for."""

    def __init__(self, orbits: Orbits) -> None:
        self.orbits = orbits
        self._recent: Recent[Knots] = Recent(4)

    def position_km(self, time_s: float) -> Floats:
        """Returns an array of shape [satellite, 3], with NaN for a satellite whose orbit has ended."""
        return _positions_km(self.knots(time_s, time_s), float(time_s))

    def knots(self, from_s: float, until_s: float) -> Knots:
        """Returns knots that give positions at both these times, and between them."""
        first = int(from_s // KNOT_S) - KNOTS_BEFORE
        last = int(until_s // KNOT_S) + KNOTS_AFTER
        for known in self._recent.results:
            if known.first <= first and last < known.first + known.position_km.shape[1]:
                return known
        spare = max(LEAST_SPARE_KNOTS, (last - first) // 4)
        return self._recent.add(self._propagate(first, last + 1 + spare))

    def _propagate(self, first: int, end: int) -> Knots:
        position_km = np.empty((len(self.orbits), end - first, 3))
        missing = set(range(first, end))
        for known in self._recent.results:
            low = max(first, known.first)
            high = min(end, known.first + known.position_km.shape[1])
            if not missing.isdisjoint(range(low, high)):
                position_km[:, low - first : high - first] = known.position_km[
                    :, low - known.first : high - known.first
                ]
                missing.difference_update(range(low, high))
        for knot in missing:
            position_km[:, knot - first] = self.orbits.position_km(knot * KNOT_S)
        return Knots(position_km, first)


@inline_kernel
def satellite_km(knots: Knots, satellite: int, time_s: float) -> Vector:
    """Interpolates one satellite's position, by Lagrange's formula."""
    latest = math.floor(time_s / KNOT_S)
    u = time_s / KNOT_S - latest
    early = (u + 2) * (u + 1) * u
    late = (u - 1) * (u - 2) * (u - 3)
    weights = (
        (u + 1) * u * late * (-1 / 120),
        (u + 2) * u * late * (1 / 24),
        (u + 2) * (u + 1) * late * (-1 / 12),
        early * (u - 2) * (u - 3) * (1 / 12),
        early * (u - 1) * (u - 3) * (-1 / 24),
        early * (u - 1) * (u - 2) * (1 / 120),
    )
    row = np.uint64(satellite)  # an unsigned index spares a test for wrapping round
    x = y = z = 0.0
    for place in range(6):
        knot = np.uint64(latest - KNOTS_BEFORE - knots.first + place)
        x += weights[place] * knots.position_km[row, knot, 0]
        y += weights[place] * knots.position_km[row, knot, 1]
        z += weights[place] * knots.position_km[row, knot, 2]
    return x, y, z


@kernel
def _positions_km(knots: Knots, time_s: float) -> Floats:
    position_km = np.empty((len(knots.position_km), 3))
    for satellite in range(len(position_km)):
        store(position_km, satellite, satellite_km(knots, satellite, time_s))
    return position_km
