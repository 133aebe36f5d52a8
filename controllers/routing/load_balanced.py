"""Routing that spreads demand evenly over the satellites.

Beams choose one at a time: first those without a satellite, and the largest first. Each takes the least loaded
satellite that will stay in view. The method is beamloop's own.
"""

import numpy as np
from pydantic import NonNegativeFloat

from beamloop.controllers import NONE, Bools, Floats, Ints, Observation, RoutingPolicy, kernel


class LoadBalanced(RoutingPolicy):
    """Take the least loaded satellite, and leave it when another is lighter by `tolerance` of its capacity."""

    def __init__(self, tolerance: NonNegativeFloat = 0.25) -> None:
        self.tolerance = tolerance

    def decide(self, obs: Observation) -> Ints:
        satellite = np.where(obs.lasts(obs.routed), obs.routed, NONE)
        placed = satellite != NONE
        load_mbps = np.bincount(satellite[placed], obs.demand_mbps[placed], len(obs.alive)).astype(float)
        tolerance_mbps = self.tolerance * obs.world.spectrum.total_mhz * obs.world.nominal_mbps_per_mhz
        order = np.lexsort((-obs.demand_mbps, placed))
        choices = obs.visible.satellite, obs.visible.lasting(obs.hold_s)
        _balance(order, *choices, obs.demand_mbps, tolerance_mbps, load_mbps, satellite)
        return satellite


@kernel
def _balance(
    order: Ints, visible: Ints, allowed: Bools, demand: Floats, tolerance: float, load: Floats, satellite: Ints
) -> None:
    for beam in order:
        best, least = satellite[beam], np.inf
        if best != NONE:
            load[best] -= demand[beam]
            least = load[best] - tolerance
        for k in range(visible.shape[1]):
            if allowed[beam, k] and load[visible[beam, k]] < least - 1e-6:
                best, least = visible[beam, k], load[visible[beam, k]]
        if best != NONE:
            satellite[beam] = best
            load[best] += demand[beam]
