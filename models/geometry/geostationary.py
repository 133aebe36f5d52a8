"""How far a line of sight is from the geostationary arc.

Operators keep their links clear of the arc, to protect the satellites on it. The nearest point of the arc is found by a
short iteration, which is beamloop's own.
"""

import numpy as np

from ..support.arrays import Floats
from ..support.kernels import kernel, lean_kernel

ARC_KM = 42_164.17


@kernel
def arc_separation_deg(ground_km: Floats, position_km: Floats) -> Floats:
    """For each pair, the least angle at the ground between the satellite and any point of the arc."""
    separation = np.empty(len(ground_km))
    for pair in range(len(ground_km)):
        ground = ground_km[pair, 0], ground_km[pair, 1], ground_km[pair, 2]
        separation[pair] = separation_deg(ground, (position_km[pair, 0], position_km[pair, 1], position_km[pair, 2]))
    return separation


@lean_kernel
def separation_deg(ground_km: tuple[float, float, float], position_km: tuple[float, float, float]) -> float:
    gx, gy, gz = ground_km
    dx, dy, dz = position_km[0] - gx, position_km[1] - gy, position_km[2] - gz
    scale = 1 / np.sqrt(dx * dx + dy * dy + dz * dz)
    dx, dy, dz = dx * scale, dy * scale, dz * scale
    # Close in on the point of the arc that is nearest the line's far end, which is where the angle is least.
    along, cosine = 0.9 * ARC_KM, 0.0
    for _ in range(6):
        x, y = gx + along * dx, gy + along * dy
        scale = ARC_KM / np.sqrt(x * x + y * y)
        x, y, z = x * scale - gx, y * scale - gy, -gz
        distance = np.sqrt(x * x + y * y + z * z)
        cosine = (x * dx + y * dy + z * dz) / distance
        along = distance / max(cosine, 0.1)
    return float(np.degrees(np.arccos(min(1.0, cosine))))
