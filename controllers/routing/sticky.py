"""Routing that keeps each beam on its satellite for as long as it can, and then takes the highest.

Only the beams that must move are looked at, so handovers are few. It is a common rule, in beamloop's own form.
"""

import numpy as np
from pydantic import NonNegativeFloat

from beamloop.controllers import NONE, Ints, Observation, RoutingPolicy


class Sticky(RoutingPolicy):
    """Keep the satellite until it sets, or until another is `hysteresis_deg` higher; then take the highest."""

    def __init__(self, hysteresis_deg: NonNegativeFloat | None = None) -> None:
        self.hysteresis_deg = hysteresis_deg

    def decide(self, obs: Observation) -> Ints:
        stay = obs.lasts(obs.routed)
        if self.hysteresis_deg is not None:
            elevation_deg, column = obs.visible.elevation_deg, obs.visible.column(obs.routed)
            stay &= elevation_deg[:, 0] - elevation_deg[np.arange(len(column)), column] <= self.hysteresis_deg
        satellite = np.where(stay, obs.routed, NONE)
        movers = obs.visible.rows(np.flatnonzero(~stay))
        height_deg = np.where(movers.lasting(obs.hold_s), movers.elevation_deg, -np.inf)
        satellite[~stay] = movers.pick(height_deg.argmax(axis=1))
        return satellite
