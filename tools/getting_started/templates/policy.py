"""A routing policy to start from. beamloop calls `decide` every period and judges what the decision delivers."""

import numpy as np
from numpy.typing import NDArray

from beamloop.controllers import Observation, RoutingPolicy


class MyRouting(RoutingPolicy):
    """Stay on a satellite until it sinks below `floor_deg`, then take the highest."""

    def __init__(self, floor_deg: float = 30) -> None:
        self.floor_deg = floor_deg

    def decide(self, obs: Observation) -> NDArray[np.integer]:
        visible = obs.visible  # arrays of [beam, k], highest satellite first, padded with -1
        current = visible.satellite == obs.serving[:, None]
        stay = (current & (visible.elevation_deg >= self.floor_deg)).any(axis=1)
        return np.where(stay, obs.serving, visible.satellite[:, 0])  # one satellite for each beam, -1 for none
