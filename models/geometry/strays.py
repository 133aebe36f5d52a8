"""The few satellites of a real fleet that fly outside its shells, mostly on their way up or down.

A satellite is in a shell if enough others share its perigee and its mean altitude. The rule is beamloop's own.
"""

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from .altitude_layers import altitude_layers

SHELL_WIDTHS = 0.03, 0.1, 0.3
"""How near two heights must be, as a share of their own. The next is tried if one would leave too many strays."""
MOST_STRAY_SHARE = 0.2
LEAST_SHELL_SHARE, LEAST_SHELL_SIZE = 0.02, 6


def find_strays(perigee_km: Floats, altitude_km: Floats) -> Bools:
    """[satellite]: whether it lies outside every layer of shells. One between two shells of a layer is no stray."""
    # A higher shell covers as much ground with fewer satellites.
    share = LEAST_SHELL_SHARE * np.minimum(1, np.median(altitude_km) / altitude_km) ** 2
    enough = np.maximum(share * len(altitude_km), min(LEAST_SHELL_SIZE, len(altitude_km) / 4 + 1))
    for width in SHELL_WIDTHS:
        in_shell = np.flatnonzero(np.minimum(_company(perigee_km, width), _company(altitude_km, width)) >= enough)
        stray = np.ones(len(altitude_km), bool)
        for layer in altitude_layers(altitude_km[in_shell]) if len(in_shell) else ():
            members = in_shell[layer]
            stray &= (perigee_km < perigee_km[members].min()) | (altitude_km > altitude_km[members].max())
        if stray.mean() <= MOST_STRAY_SHARE:
            return stray
    return np.zeros(len(altitude_km), bool)


def _company(height_km: Floats, width: float) -> Ints:
    """[satellite]: how many are at about its height, itself included."""
    ordered = np.sort(height_km)
    return np.searchsorted(ordered, height_km * (1 + width), "right") - np.searchsorted(
        ordered, height_km * (1 - width)
    )
