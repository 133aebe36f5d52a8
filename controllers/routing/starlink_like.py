"""Routing that imitates Starlink as it has been measured from the ground.

Tanveer et al. (arXiv 2307.00402) are reported to have seen assignments change every 15 s, with 80% of the chosen
satellites above 45 degrees. The random draw that gives those figures is beamloop's own, and not Starlink's method.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from beamloop.controllers import NONE, Ints, Observation, RoutingPolicy

SLOT_S = 15
FIRST_SLOT_S = 12
"""Slots begin at seconds 12, 27, 42 and 57 of each minute."""


class StarlinkLike(RoutingPolicy):
    """Draw a satellite afresh in each 15 s slot, most often a high one, as Starlink has been seen to.

    With probability `high_share` the draw is among the satellites above `high_deg`, and otherwise among the rest.
    """

    def __init__(
        self,
        high_deg: Annotated[float, Field(ge=0, lt=90)] = 45.0,
        high_share: Annotated[float, Field(ge=0, le=1)] = 0.8,
    ) -> None:
        self.high_deg, self.high_share = high_deg, high_share
        self._slot: float | None = None

    def decide(self, obs: Observation) -> Ints:
        slot, into_s = divmod(obs.world.start.timestamp() + obs.time_s - FIRST_SLOT_S, SLOT_S)
        stay = obs.lasts(obs.routed) & (slot == self._slot)
        self._slot = slot
        movers = obs.visible.rows(np.flatnonzero(~stay))
        wants_high = obs.rng.random((len(movers.count), 1)) < self.high_share
        score = ((movers.elevation_deg >= self.high_deg) == wants_high) + obs.rng.random(movers.satellite.shape)
        allowed = movers.lasting(max(SLOT_S - into_s, obs.hold_s))
        satellite = np.where(stay, obs.routed, NONE)
        satellite[~stay] = movers.pick(np.where(allowed, score, -np.inf).argmax(axis=1))
        return satellite
