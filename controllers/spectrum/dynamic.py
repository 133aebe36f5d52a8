"""Spectrum that follows the routing: each satellite's channels are shared out afresh in every period.

First the policy decides how many channels each beam gets, by what each further channel would carry. Then it packs the
beams into the spectrum. No pairs of beams need be known beforehand, so there is no rehearsal. The method is
beamloop's own.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from beamloop.controllers import NONE, Channels, Ints, Observation, SpectrumPolicy, kernel

from .channel_packing import seat

LOYALTY = 0.1
"""A channel that a beam holds counts for this much more, so that close calls do not cost commands."""


class Dynamic(SpectrumPolicy):
    """Share each satellite's channels by what they add, and give a beam the cleanest free ones at each handover.

    A beam's last channel must be at least `least_use` full.
    """

    def __init__(self, least_use: Annotated[float, Field(ge=0, le=1)] = 0.05) -> None:
        self.least_use = least_use
        self._satellite: Ints | None = None

    def decide(self, obs: Observation) -> Channels:
        stayed = (obs.routed == self._satellite) & (obs.routed != NONE)
        self._satellite = obs.routed
        held = np.where(stayed, obs.channels.channels, 0)
        return seat(obs, self._widths(obs, held), stayed)

    def _widths(self, obs: Observation, held: Ints) -> Ints:
        """[beam]: how many channels. Each satellite's go, one by one, to whichever beam would carry most on it."""
        spectrum, beam = obs.world.spectrum, np.flatnonzero(obs.routed != NONE)
        rate = obs.routed_mbps_per_mhz(spectrum.frequency_ghz[0])[beam]
        channel_mbps = np.maximum(rate * spectrum.bandwidth_mhz.max(), 1e-9)
        wanted = obs.demand_mbps[beam] / channel_mbps
        # One bid for each channel that a beam could use: the beam that makes it, and its place among that beam's bids.
        bids = np.minimum(np.ceil(wanted), np.bincount(spectrum.band).max()).astype(np.int64)
        owner = np.repeat(np.arange(len(bids)), bids)
        place = np.arange(len(owner)) - (np.cumsum(bids) - bids)[owner]
        use, kept = np.minimum(1, wanted[owner] - place), place < held[beam[owner]]
        worthwhile = (place == 0) | kept | (use >= self.least_use)
        owner, gain_mbps = owner[worthwhile], ((use + LOYALTY * kept) * channel_mbps[owner])[worthwhile]
        best_first = beam[owner[np.argsort(-gain_mbps, kind="stable")]]
        return _grant(best_first, obs.routed, len(spectrum) * spectrum.polarizations * obs.user_antennas)


@kernel
def _grant(bidders: Ints, satellite: Ints, free: Ints) -> Ints:
    """[beam]: how many of its bids, taken in order, find a free channel on its satellite."""
    width = np.zeros(len(satellite), np.int64)
    for beam in bidders:
        if free[satellite[beam]] > 0:
            free[satellite[beam]] -= 1
            width[beam] += 1
    return width
