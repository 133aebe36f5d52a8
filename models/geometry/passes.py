"""When the satellites that are in view will set."""

import numpy as np

from ..support.arrays import NONE, Floats, Ints, lengths
from ..support.immutable import Immutable
from ..support.kernels import in_parallel, kernel, lean_kernel
from .geostationary import arc_separation_deg
from .orbits import Orbits
from .sites import Sites

HORIZON_S = 6 * 3600.0
"""No pass is followed for longer: a geostationary satellite never sets."""

KNOT_S = 120.0
"""A cubic through knots this far apart follows a low orbit to about 50 m, which is 0.01 s of a pass."""

SHORTEST_STRIDE_S = 0.5


class Ephemeris(Immutable):
    """Positions at whole multiples of KNOT_S, worked out once and kept until they are past."""

    def __init__(self, orbits: Orbits) -> None:
        self.orbits = orbits
        self._first = 0
        self._knots_km: Floats = np.empty((len(orbits), 0, 3))

    def remaining_s(self, sites: Sites, site: Ints, satellite: Ints, time_s: float) -> Floats:
        """For the satellites that these sites see now, [site, k], the time until they cannot; 0 for the padding."""
        remaining_s = np.where(satellite == NONE, 0, np.nan)
        ground = sites.position_km[site], sites.up[site], np.sin(np.radians(sites.min_elevation_deg))
        first, count = int(time_s // KNOT_S) - 1, 8
        now = time_s / KNOT_S - first
        while sum(in_parallel(_set_times, len(site), *ground, self._window(first, count), now, satellite, remaining_s)):
            count *= 2
        if sites.keep_out_deg:
            self._stop_at_the_arc(ground[0], sites.keep_out_deg, satellite, now, remaining_s)
        return remaining_s

    def _stop_at_the_arc(
        self, ground_km: Floats, keep_out_deg: float, satellite: Ints, now: float, remaining_s: Floats
    ) -> None:
        """Follow each pass in strides too short to reach the keep-out zone, until it sets or is there."""
        row, column = np.nonzero(remaining_s > 0)
        ahead_s = np.zeros(len(row))
        while len(row):
            position_km, speed_km_s = _positions(self._knots_km, satellite[row, column], now + ahead_s / KNOT_S)
            spare_deg = arc_separation_deg(ground_km[row], position_km) - keep_out_deg
            inside = spare_deg <= 0
            remaining_s[row[inside], column[inside]] = np.maximum(0, ahead_s[inside] - SHORTEST_STRIDE_S)
            # The line of sight turns by at most speed over range, and the range shrinks by at most the speed.
            reach_km = -np.expm1(-np.radians(spare_deg)) * lengths(position_km - ground_km[row])
            ahead_s = ahead_s + np.clip(reach_km / np.maximum(speed_km_s, 1e-9), SHORTEST_STRIDE_S, KNOT_S)
            going = ~inside & (ahead_s < remaining_s[row, column])
            row, column, ahead_s = row[going], column[going], ahead_s[going]

    def _window(self, first: int, count: int) -> Floats:
        """[satellite, knot, 3], from knot `first` for at least `count` knots."""
        have = range(self._first, self._first + self._knots_km.shape[1])
        if first != have.start or count > len(have):
            knots = [
                self._knots_km[:, knot - have.start] if knot in have else self.orbits.position_km(knot * KNOT_S)
                for knot in range(first, first + max(count, len(have)))
            ]
            self._keep(_first=first, _knots_km=np.stack(knots, axis=1))
        return self._knots_km


@lean_kernel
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
        gx, gy, gz = ground[site, 0], ground[site, 1], ground[site, 2]
        ux, uy, uz = up[site, 0], up[site, 1], up[site, 2]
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


@lean_kernel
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


@lean_kernel
def _cubic(knots: Floats, s: int, knot: int, axis: int) -> tuple[float, float, float, float]:
    """The coefficients of the cubic through the knots at -2, -1, 0 and 1."""
    a, b, c, d = knots[s, knot - 2, axis], knots[s, knot - 1, axis], knots[s, knot, axis], knots[s, knot + 1, axis]
    return c, (a - 6 * b + 3 * c + 2 * d) / 6, (b - 2 * c + d) / 2, (3 * (b - c) + d - a) / 6


@kernel
def _at(p: tuple[float, float, float, float], t: float) -> tuple[float, float]:
    return p[0] + t * (p[1] + t * (p[2] + t * p[3])), p[1] + t * (2 * p[2] + 3 * t * p[3])


@kernel
def _positions(knots: Floats, satellite: Ints, time: Floats) -> tuple[Floats, Floats]:
    """Where each satellite is at its time, and its speed in km/s."""
    position, speed = np.empty((len(time), 3)), np.zeros(len(time))
    for pair, s in enumerate(satellite):
        knot = min(int(time[pair]) + 1, knots.shape[1] - 2)
        for axis in range(3):
            position[pair, axis], velocity = _at(_cubic(knots, s, knot, axis), time[pair] - knot)
            speed[pair] += velocity**2
    return position, np.sqrt(speed) / KNOT_S
