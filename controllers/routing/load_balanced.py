import numpy as np

from ...models.support.arrays import NONE, Bools, Floats, Ints, sum_by
from ...models.support.kernels import kernel
from ...models.support.settings import NotNegative
from ..observation import Observation
from ..policies import RoutingPolicy
from .remaining_visibility import lasting, lasts


class LoadBalanced(RoutingPolicy):
    """Take the least loaded satellite, and leave it when another is lighter by `tolerance` of its capacity."""

    def __init__(self, tolerance: NotNegative = 0.25) -> None:
        self.tolerance = tolerance

    def decide(self, obs: Observation) -> Ints:
        satellite = np.where(lasts(obs, obs.routed), obs.routed, NONE)
        placed = satellite != NONE
        load_mbps = sum_by(satellite[placed], obs.demand_mbps[placed], len(obs.alive))
        tolerance_mbps = self.tolerance * obs.world.spectrum.total_mhz * obs.world.nominal_mbps_per_mhz
        order = np.lexsort((-obs.demand_mbps, placed))
        choices = obs.visible.satellite, lasting(obs.visible, obs.hold_s)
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
