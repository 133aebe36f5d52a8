import numpy as np

from ...models.radio.antenna_pool import user_antennas
from ...models.radio.link_budget import expected_mbps_per_mhz, user_cnr_db
from ...models.radio.spectrum import Channels
from ...models.support.arrays import NONE, Ints, group_by, runs
from ...models.support.settings import Share
from ..observation import Observation
from ..policies import SpectrumPolicy
from .channel_packing import seat

LOYALTY = 0.1
"""A channel that a beam holds counts for this much more, so that close calls do not cost commands."""


class Dynamic(SpectrumPolicy):
    """Share each satellite's channels by what they add, and give a beam the cleanest free ones at each handover.

    A beam's last channel must be at least `least_use` full.
    """

    def __init__(self, least_use: Share = 0.05) -> None:
        self.least_use = least_use
        self._satellite: Ints | None = None

    def decide(self, obs: Observation) -> Channels:
        stayed = (obs.routed == self._satellite) & (obs.routed != NONE)
        self._satellite = obs.routed
        held = np.where(stayed, obs.channels.channels, 0)
        antennas = user_antennas(obs.world.radio, obs.feeders.satellite)
        return seat(obs, self._widths(obs, held, antennas), stayed, antennas)

    def _widths(self, obs: Observation, held: Ints, antennas: Ints) -> Ints:
        """[beam]: how many channels. Each satellite's go, one by one, to whichever beam would carry most on it."""
        radio, spectrum, beam = obs.world.radio, obs.world.spectrum, np.flatnonzero(obs.routed != NONE)
        satellite = obs.routed[beam]
        elevation_deg, range_km = obs.beams.look(beam, obs.position_km[satellite])
        frequency_ghz = spectrum.frequency_ghz[0]
        fade_db = obs._sky.beam_fades.db(beam, frequency_ghz, elevation_deg)
        rate = expected_mbps_per_mhz(radio, user_cnr_db(radio, satellite, range_km, frequency_ghz, fade_db))
        channel_mbps = np.maximum(rate * spectrum.bandwidth_mhz.max(), 1e-9)
        wanted = obs.demand_mbps[beam] / channel_mbps
        owner, place = runs(np.minimum(np.ceil(wanted), np.bincount(spectrum.band).max()).astype(np.int64))
        use, kept = np.minimum(1, wanted[owner] - place), place < held[beam[owner]]
        worthwhile = (place == 0) | kept | (use >= self.least_use)
        owner, gain_mbps = owner[worthwhile], ((use + LOYALTY * kept) * channel_mbps[owner])[worthwhile]
        owner = owner[np.argsort(-gain_mbps, kind="stable")]
        start, members = group_by(satellite[owner], len(obs.alive))
        on, rank = runs(np.diff(start))
        granted = members[rank < len(spectrum) * spectrum.polarizations * antennas[on]]
        return np.bincount(beam[owner[granted]], minlength=len(obs.beams))
