"""Satellites in groups of like altitude, and how well each group covers a place.

Policies treat each group as one layer of the constellation. The grouping follows Pachler (2024), section 7.2.
"""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Floats, Ints
from .orbits import DAY_S, Orbits
from .sites import Sites
from .visibility import pairs_in_view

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


def fewest_in_view(orbits: Orbits, layers: Sequence[Ints], sites: Sites, looks: int) -> Ints:
    """[site, layer]: the fewest satellites seen in some looks over a day (Eq. A.4), at times in step with no orbit."""
    layer = np.empty(len(orbits), np.int64)
    for index, members in enumerate(layers):
        layer[members] = index
    fewest = np.full(len(sites) * len(layers), len(orbits))
    for share in np.arange(looks) * (5**0.5 - 1) / 2 % 1:
        site, satellite = pairs_in_view(sites, orbits.position_km(share * DAY_S))
        fewest = np.minimum(fewest, np.bincount(site * len(layers) + layer[satellite], minlength=len(fewest)))
    return fewest.reshape(len(sites), len(layers))
