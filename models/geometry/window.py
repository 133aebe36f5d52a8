"""What kernels need to follow some sites and the satellites over them through a short stretch of time."""

import math
from typing import NamedTuple

from ..support.arrays import Bools, Floats
from ..support.kernels import inline_kernel
from .access import Geometry, clearance, may_use, watch
from .ephemeris import satellite_km
from .sites import place_at
from .tiles import Nearby
from .vectors import Vector, look, vector


class GeometryWindow(NamedTuple):
    """Nothing fails or is repaired within it, and no terminal comes or goes."""

    geometry: Geometry
    nearby: Nearby
    position_km: Floats
    """[satellite, 3], at `start_s`."""
    in_orbit: Bools
    alive: Bools
    """[satellite]: whether it is in orbit and has not failed."""
    site_works: Bools
    start_s: float
    end_s: float


@inline_kernel
def position_at(window: GeometryWindow, satellite: int, time_s: float) -> Vector:
    if time_s == window.start_s:
        return vector(window.position_km, satellite)
    return satellite_km(window.geometry.knots, satellite, time_s)


@inline_kernel
def can_link(window: GeometryWindow, site: int, satellite: int) -> bool:
    """Whether this is a satellite that works and that the site may use, and the site works too."""
    if not (0 <= satellite < len(window.alive) and window.alive[satellite] and window.site_works[site]):
        return False
    return may_use(window.geometry.ground.sites[site], window.geometry.orbits[satellite], window.start_s)


@inline_kernel
def sees(window: GeometryWindow, site: int, satellite: int, time_s: float) -> bool:
    """Whether the site can link to the satellite, and has it in view at this instant."""
    if not can_link(window, site, satellite):
        return False
    limits = window.geometry.ground.sites[site]
    ground_km, up = place_at(limits, window.geometry.ground.points, time_s)
    position_km = position_at(window, satellite, time_s)
    return clearance(limits, ground_km, up, position_km, look(ground_km, up, position_km)[0]) >= 0


@inline_kernel
def link_until(window: GeometryWindow, site: int, satellite: int, time_s: float) -> tuple[bool, float]:
    """Returns whether the site `sees` the satellite, and when within the window that changes, or infinity."""
    if not can_link(window, site, satellite):
        return False, math.inf
    return watch(window.geometry, site, satellite, time_s, window.end_s)
