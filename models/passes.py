"""When the satellites that are in view will set."""

import numpy as np

from .arrays import NONE, Floats, Ints
from .kernels import in_parallel, kernel
from .orbits import Orbits
from .sites import Sites

HORIZON_S = 6 * 3600.0
"""No pass is followed for longer: a geostationary satellite never sets."""

KNOT_S = 120.0
"""A cubic through knots this far apart follows a low orbit to about 50 m, which is 0.01 s of a pass."""


class Ephemeris:
    """Positions at whole multiples of KNOT_S, worked out once and kept until they are past."""

    def __init__(self, orbits: Orbits) -> None:
        self._orbits = orbits
        self._first = 0
        self._knots_km: Floats = np.empty((len(orbits), 0, 3))

    def remaining_s(self, sites: Sites, satellite: Ints, time_s: float) -> Floats:
        """For [site, k] satellites that are in view now, the time until they set; 0 for the padding."""
        remaining_s = np.where(satellite == NONE, 0, np.nan)
        least = np.sin(np.radians(sites.min_elevation_deg))
        first, count = int(time_s // KNOT_S) - 1, 8
        while True:
            arguments = sites.position_km, sites.up, least, self._window(first, count), time_s / KNOT_S - first
            if not sum(in_parallel(_set_times, len(sites), *arguments, satellite, remaining_s)):
                return remaining_s
            count *= 2

    def _window(self, first: int, count: int) -> Floats:
        """[satellite, knot, 3], from knot `first` for at least `count` knots."""
        have = range(self._first, self._first + self._knots_km.shape[1])
        if first != have.start or count > len(have):
            knots = [
                self._knots_km[:, knot - have.start] if knot in have else self._orbits.position_km(knot * KNOT_S)
                for knot in range(first, first + max(count, len(have)))
            ]
            self._first, self._knots_km = first, np.stack(knots, axis=1)
        return self._knots_km


@kernel
def _set_times(
    start: int,
    stop: int,
    ground: Floats,
    up: Floats,
    least: float,
    knots: Floats,
    now: float,
    satellite: Ints,
    remaining_s: Floats,
) -> int:
    """Fill in the NaNs of `remaining_s`, and count the passes that outlast the knots. Time is counted in knots."""
    unfinished = 0
    for site in range(start, stop):
        gx, gy, gz, ux, uy, uz = (
            ground[site, 0],
            ground[site, 1],
            ground[site, 2],
            up[site, 0],
            up[site, 1],
            up[site, 2],
        )
        for k in range(satellite.shape[1]):
            if not np.isnan(remaining_s[site, k]):
                continue
            s = satellite[site, k]
            for knot in range(2, knots.shape[1] - 1):
                x, y, z = knots[s, knot, 0] - gx, knots[s, knot, 1] - gy, knots[s, knot, 2] - gz
                if not x * ux + y * uy + z * uz >= least * np.sqrt(x * x + y * y + z * z):
                    before = _crossing(knots, s, knot, (gx, gy, gz), (ux, uy, uz), least)
                    remaining_s[site, k] = min(max(0.0, (knot + before - now) * KNOT_S), HORIZON_S)
                    break
                if (knot - now) * KNOT_S >= HORIZON_S:
                    remaining_s[site, k] = HORIZON_S
                    break
            else:
                unfinished += 1
    return unfinished


Vector = tuple[float, float, float]


@kernel
def _crossing(knots: Floats, s: int, knot: int, ground: Vector, up: Vector, least: float) -> float:
    """Where in -1..0, from the first knot that is out of view, the satellite sets.

    Its height over the cone of least elevation is concave in time, so Newton's method closes in from the knot.
    """
    px, py, pz = _cubic(knots, s, knot, 0), _cubic(knots, s, knot, 1), _cubic(knots, s, knot, 2)
    t = 0.0
    for _ in range(20):
        (x, vx), (y, vy), (z, vz) = _at(px, t), _at(py, t), _at(pz, t)
        x, y, z = x - ground[0], y - ground[1], z - ground[2]
        distance = np.sqrt(x * x + y * y + z * z)
        height = x * up[0] + y * up[1] + z * up[2] - least * distance
        slope = vx * up[0] + vy * up[1] + vz * up[2] - least * (x * vx + y * vy + z * vz) / distance
        if not slope < 0:  # the orbit ends here, and its knots are NaN
            return -1.0
        t = max(-1.0, t - height / slope)
        if abs(height / slope) < 1e-3:
            break
    return t


@kernel
def _cubic(knots: Floats, s: int, knot: int, axis: int) -> tuple[float, float, float, float]:
    """The coefficients of the cubic through the knots at -2, -1, 0 and 1."""
    a, b, c, d = knots[s, knot - 2, axis], knots[s, knot - 1, axis], knots[s, knot, axis], knots[s, knot + 1, axis]
    return c, (a - 6 * b + 3 * c + 2 * d) / 6, (b - 2 * c + d) / 2, (3 * (b - c) + d - a) / 6


@kernel
def _at(p: tuple[float, float, float, float], t: float) -> tuple[float, float]:
    return p[0] + t * (p[1] + t * (p[2] + t * p[3])), p[1] + t * (2 * p[2] + 3 * t * p[3])
