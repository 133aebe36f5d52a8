"""Satellites in groups of like altitude.

Policies treat each group as one layer of the constellation. The grouping follows Pachler (2024), section 7.2.
"""

import numpy as np

from ..support.arrays import Floats, Ints

SPREAD = 0.5


def altitude_layers(altitude_km: Floats, spread: float = SPREAD) -> list[Ints]:
    """Split at the widest gap until no group spans more than `spread` of its mean: Pachler (2024), section 7.2.

    The groups, and the satellites within each, are lowest first.
    """
    layers: list[Ints] = []
    waiting = [np.argsort(altitude_km, kind="stable")]
    while waiting:
        heights_km = altitude_km[members := waiting.pop()]
        if np.ptp(heights_km) <= spread * heights_km.mean():
            layers.append(members)
        else:
            waiting += np.split(members, [1 + np.argmax(heights_km[1:] / heights_km[:-1])])[::-1]
    return layers
