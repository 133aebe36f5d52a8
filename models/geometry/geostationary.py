"""How far a line of sight is from the geostationary arc.

Operators keep their links clear of the arc, to protect the satellites on it. Only the part above a site's horizon
counts, since the Earth hides the rest. The nearest point is found by a short iteration, which is beamloop's own.
"""

import numpy as np

from ..support.arrays import Floats
from ..support.kernels import inner_kernel, kernel
from .vectors import Vector, vector

ARC_KM = 42_164.17


@kernel
def arc_separation_deg(ground_km: Floats, up: Floats, position_km: Floats) -> Floats:
    """`separation_deg` for each row of these [pair, 3] arrays."""
    separation = np.empty(len(ground_km))
    for pair in range(len(ground_km)):
        separation[pair] = separation_deg(vector(ground_km, pair), vector(up, pair), vector(position_km, pair))
    return separation


@inner_kernel
def separation_deg(ground_km: Vector, up: Vector, position_km: Vector) -> float:
    """The least angle at the ground between a satellite and the arc; 180 near the poles, where none of it is seen."""
    gx, gy, gz = ground_km
    # A point (x, y, 0) of the arc is above the horizon if x up[0] + y up[1] reaches this.
    horizon_km, level = gx * up[0] + gy * up[1] + gz * up[2], np.sqrt(up[0] * up[0] + up[1] * up[1])
    if horizon_km > ARC_KM * level:
        return 180.0
    dx, dy, dz = position_km[0] - gx, position_km[1] - gy, position_km[2] - gz
    scale = 1 / np.sqrt(dx * dx + dy * dy + dz * dz)
    sight = dx, dy, dz = dx * scale, dy * scale, dz * scale
    # Close in on the point of the arc that is nearest the line's far end, which is where the angle is least.
    along, cosine, x, y = 0.9 * ARC_KM, 0.0, 0.0, 0.0
    for _ in range(6):
        x, y = gx + along * dx, gy + along * dy
        scale = ARC_KM / np.sqrt(x * x + y * y)
        x, y = x * scale, y * scale
        cosine, distance_km = _towards(ground_km, sight, x, y)
        along = distance_km / max(cosine, 0.1)
    if not x * up[0] + y * up[1] >= horizon_km:  # then the nearest that is seen is where the arc meets the horizon
        ahead_km, cos_lon, sin_lon = horizon_km / level, up[0] / level, up[1] / level
        aside_km, cosine = np.sqrt(max(0.0, ARC_KM * ARC_KM - ahead_km * ahead_km)), -1.0
        for side_km in (aside_km, -aside_km):
            x, y = ahead_km * cos_lon - side_km * sin_lon, ahead_km * sin_lon + side_km * cos_lon
            cosine = max(cosine, _towards(ground_km, sight, x, y)[0])
    return float(np.degrees(np.arccos(min(1.0, cosine))))


@inner_kernel
def _towards(ground_km: Vector, sight: Vector, x_km: float, y_km: float) -> tuple[float, float]:
    """The cosine of the angle from the line of sight to a point of the arc, and that point's distance."""
    x, y, z = x_km - ground_km[0], y_km - ground_km[1], -ground_km[2]
    distance_km = np.sqrt(x * x + y * y + z * z)
    return (x * sight[0] + y * sight[1] + z * sight[2]) / distance_km, distance_km
