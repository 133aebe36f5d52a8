import numpy as np

from ...models.radio.hardware import Elevation
from ...models.support.arrays import NONE, Ints
from ...models.support.settings import Share
from ..observation import Observation
from ..policies import RoutingPolicy
from .remaining_visibility import lasting, lasts

SLOT_S = 15
FIRST_SLOT_S = 12
"""Slots begin at seconds 12, 27, 42 and 57 of each minute."""


class StarlinkLike(RoutingPolicy):
    """Draw a satellite afresh in each 15 s slot, most often a high one, as Starlink has been seen to.

    With probability `high_share` the draw is among the satellites above `high_deg`, and otherwise among the rest.
    """

    def __init__(self, high_deg: Elevation = 45.0, high_share: Share = 0.8) -> None:
        self.high_deg, self.high_share = high_deg, high_share
        self._slot: float | None = None

    def decide(self, obs: Observation) -> Ints:
        slot, into_s = divmod(obs.world.start.timestamp() + obs.time_s - FIRST_SLOT_S, SLOT_S)
        stay = lasts(obs, obs.routed) & (slot == self._slot)
        self._slot = slot
        movers = obs.visible.rows(np.flatnonzero(~stay))
        wants_high = obs.rng.random((len(movers.count), 1)) < self.high_share
        score = ((movers.elevation_deg >= self.high_deg) == wants_high) + obs.rng.random(movers.satellite.shape)
        allowed = lasting(movers, max(SLOT_S - into_s, obs.hold_s))
        satellite = np.where(stay, obs.routed, NONE)
        satellite[~stay] = movers.pick(np.where(allowed, score, -np.inf).argmax(axis=1))
        return satellite
