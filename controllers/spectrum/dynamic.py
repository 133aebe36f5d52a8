"""Spectrum that follows the routing: each satellite's spectrum is shared out afresh in every period.

First the policy decides how much each beam gets, and then it fits the beams in: by turns in time or, for a payload that
cannot hop, on whole channels. No pairs of beams need be known beforehand, so there is no rehearsal. The method is
beamloop's own.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from beamloop.controllers import NONE, Channels, Ints, Observation, SharedChannels, SpectrumPolicy, kernel

from .beam_hopping import Bands, bands_of, hop
from .channel_packing import pack_channels
from .time_claims import Surges, claims_of

Share = Annotated[float, Field(ge=0, le=1)]

LOYALTY = 0.1
"""A channel that a beam holds counts for this much more, so that close calls do not cost commands."""


class Dynamic(SpectrumPolicy):
    """Share each satellite's spectrum by what it carries, and give a beam the cleanest place at each handover.

    With a `fairness` of 0, a satellite that is short favours its best links; with 1, its beams get equal shares of
    their demand. Without `hopping`, each beam holds whole channels, of which the last must be at least `least_use`
    full. Giving `least_use` turns hopping off.
    """

    def __init__(self, least_use: Share | None = None, hopping: bool = True, fairness: Share = 0.0) -> None:
        self.least_use = 0.05 if least_use is None else least_use
        self.hopping, self.fairness = hopping and least_use is None, fairness
        self._satellite: Ints | None = None
        self._surges = Surges()
        self._bands: Bands | None = None

    def decide(self, obs: Observation) -> Channels | SharedChannels:
        stayed = (obs.routed == self._satellite) & (obs.routed != NONE)
        self._satellite = obs.routed
        if self.hopping:
            bands = self._bands = self._bands or bands_of(obs)
            return hop(obs, bands, claims_of(obs, bands.widest_mhz, stayed, self._surges.peak_mbps(obs), self.fairness))
        return pack_channels(obs, self._widths(obs, np.where(stayed, obs.channels.channels, 0)), stayed)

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
        gain_mbps, met = (use + LOYALTY * kept) * channel_mbps[owner], (place + use / 2) / wanted[owner]
        priority = gain_mbps ** (1 - self.fairness) / met**self.fairness
        best_first = beam[owner[worthwhile][np.argsort(-priority[worthwhile], kind="stable")]]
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
