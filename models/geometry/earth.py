"""The WGS84 Earth. Positions are Earth-fixed, in km, with a last axis of 3."""

import math

import numpy as np

from ..support.arrays import Floats, lengths
from ..support.kernels import inline_kernel
from .vectors import Vector

EQUATOR_KM = 6378.137
FLATTENING = 1 / 298.257223563
POLE_KM = EQUATOR_KM * (1 - FLATTENING)
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
GM_KM3_S2 = 398_600.4418
ROTATION_RAD_S = 7.292115e-5
LIGHT_KM_S = 299_792.458
FIBRE_KM_S = LIGHT_KM_S * 2 / 3
MEAN_RADIUS_KM = 6371.009


def up_vectors(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """The geodetic vertical."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def ground_km(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Points on the ellipsoid."""
    up = up_vectors(lat_deg, lon_deg)
    normal_km = EQUATOR_KM / np.sqrt(1 - ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    return np.asarray(up * normal_km * (1, 1, 1 - ECCENTRICITY_SQUARED))


@inline_kernel
def above_ground_km(up: Vector, height_km: float) -> Vector:
    """The point at this height over the place that has this vertical."""
    normal_km = EQUATOR_KM / math.sqrt(1 - ECCENTRICITY_SQUARED * up[2] * up[2])
    across_km = normal_km + height_km
    along_km = normal_km * (1 - ECCENTRICITY_SQUARED) + height_km
    return across_km * up[0], across_km * up[1], along_km * up[2]


def lat_lon_deg(position_km: Floats) -> tuple[Floats, Floats]:
    """Where the line from the Earth's centre through each position meets the ellipsoid."""
    x, y, z = np.moveaxis(position_km, -1, 0)
    return np.degrees(np.arctan2(z, (1 - ECCENTRICITY_SQUARED) * np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def ground_distance_km(one_up: Floats, other_up: Floats) -> Floats:
    """Along the great circle."""
    return np.asarray(2 * MEAN_RADIUS_KM * np.arcsin(np.minimum(1, lengths(one_up - other_up) / 2)))


def turned(position_km: Floats, angle_rad: Floats | float) -> Floats:
    """Positions as seen from a frame that has turned east by the angle."""
    x, y, z = np.moveaxis(position_km, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([cos * x + sin * y, cos * y - sin * x, z], axis=-1)


def reach_rad(radius_km: Floats | float, elevation_deg: float, ground_radius_km: float = EQUATOR_KM) -> Floats:
    """The angle at a round Earth's centre between a satellite and the points that see it at this elevation."""
    elevation = np.radians(elevation_deg)
    return np.asarray(np.arccos(ground_radius_km / np.asarray(radius_km) * np.cos(elevation)) - elevation)


def slant_range_km(altitude_km: Floats | float, elevation_deg: Floats | float) -> Floats:
    """The distance to a satellite over a round Earth."""
    rise_km = EQUATOR_KM * np.sin(np.radians(elevation_deg))
    return np.asarray(np.sqrt(rise_km**2 + altitude_km * (altitude_km + 2 * EQUATOR_KM)) - rise_km)
