"""The one rule of access: whether a site sees a satellite, and when that changes.

A site sees a satellite that it may use, while that stands at or above the site's least elevation and is clear of any
keep-out zone around the geostationary arc. The table of satellites in view, the set times, the fleet's pointing and the
triggers of handovers all ask the kernels here.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.kernels import inline_kernel, inner_kernel
from ..support.tables import Table
from ..support.ticks import TICKS_PER_S
from .earth import POLE_KM
from .ephemeris import Knots, satellite_km
from .geostationary import separation_deg
from .orbits import Orbit
from .sites import Ground, Site, place_at
from .vectors import Vector, look

SHORTEST_STRIDE_S = 0.05
"""A pass that is shorter than this may be missed."""
UNBROKEN_STRIDE_S = 60.0
"""Where nothing but the least elevation can end a pass, a satellite that is seen this much later was seen all along."""
MOST_SECANT_STEPS = 12


class Geometry(NamedTuple):
    """Some sites and all the satellites, over the time that the knots cover."""

    ground: Ground
    knots: Knots
    orbits: Table[Orbit]


class Sighting(NamedTuple):
    clearance: float
    """0 or more for a satellite in view. It is no more than the angle in radians to the edge of the view."""
    steady_s: float
    """A time for which the satellite surely stays in view, or out of it."""
    sine: float
    """Of the elevation."""
    range_km: float


@inline_kernel
def may_use(site: Site, orbit: Orbit, time_s: float) -> bool:
    """Whether the site is present, and the satellite flies at a height that may serve it."""
    present = site.from_s <= time_s < site.until_s
    within = site.lowest_km <= orbit.altitude_km <= site.highest_km
    return present and within and site.least_perigee_km <= orbit.stray_perigee_km


@inline_kernel
def clearance(site: Site, ground_km: Vector, up: Vector, position_km: Vector, sine: float) -> float:
    """Says how far inside the site's view a position is, given the sine of its elevation. It is negative outside."""
    spare = sine - site.min_sine
    if site.keep_out_deg and spare >= 0:
        return min(spare, math.radians(separation_deg(ground_km, up, position_km) - site.keep_out_deg))
    return spare


@inline_kernel
def sighting(geometry: Geometry, index: int, satellite: int, time_s: float) -> Sighting:
    """Looks from one site at one satellite, whether or not the site may use it."""
    site = geometry.ground.sites[index]
    ground_km, up = place_at(site, geometry.ground.points, time_s)
    position_km = satellite_km(geometry.knots, satellite, time_s)
    sine, range_km = look(ground_km, up, position_km)
    if math.isnan(sine):  # the orbit has ended
        return Sighting(-1.0, math.inf, sine, range_km)
    spare = clearance(site, ground_km, up, position_km, sine)
    # The line of sight turns by at most speed over range, and the range shrinks by at most the speed. A site that
    # moves also tilts its horizon.
    speed_km_s = geometry.orbits[satellite].fastest_km_s + site.fastest_km_s * (1 + range_km / POLE_KM)
    return Sighting(spare, abs(spare) * range_km / ((1 + abs(spare)) * speed_km_s), sine, range_km)


@inner_kernel
def watch(geometry: Geometry, index: int, satellite: int, from_s: float, until_s: float) -> tuple[bool, float]:
    """Returns whether the satellite is in the site's view at `from_s`, and the first tick at which that changes.

    That time is infinite if it is not before `until_s`. The search goes on in strides that are too short to cross the
    edge of the view twice, and then closes in on the edge.
    """
    site = geometry.ground.sites[index]
    tick = np.rint(from_s * TICKS_PER_S)
    last_tick = np.rint(until_s * TICKS_PER_S) - 1
    before = sighting(geometry, index, satellite, tick / TICKS_PER_S)
    seen = before.clearance >= 0
    unbroken = seen and not site.keep_out_deg and not site.fastest_km_s
    least_stride_s = UNBROKEN_STRIDE_S if unbroken else SHORTEST_STRIDE_S
    while tick + before.steady_s * TICKS_PER_S < last_tick:
        later_tick = min(last_tick, tick + np.ceil(max(before.steady_s, least_stride_s) * TICKS_PER_S))
        after = sighting(geometry, index, satellite, later_tick / TICKS_PER_S)
        if (after.clearance >= 0) != seen:
            edge_tick = _edge_tick(geometry, index, satellite, tick, before.clearance, later_tick, after.clearance)
            return seen, edge_tick / TICKS_PER_S
        tick, before = later_tick, after
    return seen, math.inf


@inline_kernel
def _edge_tick(
    geometry: Geometry, index: int, satellite: int, low: float, at_low: float, high: float, at_high: float
) -> float:
    """Finds the first tick whose clearance has the sign of `at_high`, by the secant method or else by halving."""
    seen_at_first = at_low >= 0
    earlier, at_earlier = low, at_low
    latest, at_latest = high, at_high
    steps = 0
    while high - low > 1:
        guess = np.rint(latest - at_latest * (latest - earlier) / (at_latest - at_earlier))
        if steps >= MOST_SECANT_STEPS or not low <= guess <= high:
            guess = np.floor((low + high) / 2)
        earlier, at_earlier = latest, at_latest
        latest = min(max(guess, low + 1), high - 1)
        at_latest = sighting(geometry, index, satellite, latest / TICKS_PER_S).clearance
        if (at_latest >= 0) == seen_at_first:
            low = latest
        else:
            high = latest
        steps += 1
    return high
