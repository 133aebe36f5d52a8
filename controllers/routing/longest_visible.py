"""Routing for the fewest handovers: a beam that must move takes the satellite that will stay in view longest.

This is the greedy way to cover a span of time with the fewest passes. It is a common rule, in beamloop's own form.
"""

import numpy as np

from beamloop.controllers import NONE, Ints, Observation, RoutingPolicy


class LongestVisible(RoutingPolicy):
    """Keep the satellite until it sets, then take the one that stays longest. No policy hands over less."""

    def decide(self, obs: Observation) -> Ints:
        stay = obs.lasts(obs.routed)
        satellite = np.where(stay, obs.routed, NONE)
        movers = obs.visible.rows(np.flatnonzero(~stay))
        satellite[~stay] = movers.pick(movers.remaining_s.argmax(axis=1))
        return satellite
