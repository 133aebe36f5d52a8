import numpy as np

from ...models.support.arrays import NONE, Ints
from ..observation import Observation
from ..policies import RoutingPolicy
from .remaining_visibility import lasts


class LongestVisible(RoutingPolicy):
    """Keep the satellite until it sets, then take the one that stays longest. No policy hands over less."""

    def decide(self, obs: Observation) -> Ints:
        stay = lasts(obs, obs.routed)
        satellite = np.where(stay, obs.routed, NONE)
        movers = obs.visible.rows(np.flatnonzero(~stay))
        satellite[~stay] = movers.pick(movers.remaining_s.argmax(axis=1))
        return satellite
