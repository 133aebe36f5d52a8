import numpy as np

from ...models.support.arrays import NONE, Ints
from ...models.support.settings import NotNegative
from ..observation import Observation
from ..policies import RoutingPolicy
from .remaining_visibility import best_lasting, lasts


class Sticky(RoutingPolicy):
    """Keep the satellite until it sets, or until another is `hysteresis_deg` higher; then take the highest."""

    def __init__(self, hysteresis_deg: NotNegative | None = None) -> None:
        self.hysteresis_deg = hysteresis_deg

    def decide(self, obs: Observation) -> Ints:
        stay = lasts(obs, obs.routed)
        if self.hysteresis_deg is not None:
            elevation_deg, column = obs.visible.elevation_deg, obs.visible.column(obs.routed)
            stay &= elevation_deg[:, 0] - elevation_deg[np.arange(len(column)), column] <= self.hysteresis_deg
        satellite = np.where(stay, obs.routed, NONE)
        movers = obs.visible.rows(np.flatnonzero(~stay))
        satellite[~stay] = best_lasting(movers, movers.elevation_deg, obs.hold_s)
        return satellite
