"""Routing that weighs the whole of each satellite's remaining pass.

Each satellite in view scores its mean rate over the rest of the pass, less a price for its spectrum that rises with
its load, and less the cost of a handover spread over the stay. Beams choose one at a time, the neediest first.
The method is beamloop's own.
"""

import numpy as np
from pydantic import NonNegativeFloat

from beamloop.controllers import NONE, Bools, Floats, Ints, Observation, RoutingPolicy, Visible, kernel

EQUATOR_KM, GM_KM3_S2 = 6378.137, 398_600.4418
"""The Earth's radius and gravitational parameter (WGS84)."""

BUSY = 0.7
"""The beams of a satellite with more than this share of its spectrum spoken for look for a better one."""


class LookAhead(RoutingPolicy):
    """Take the satellite that promises most over the rest of its pass: a good link, free channels, a long stay.

    A handover is charged as `handover_cost_s` of the beam's traffic. A beam moves early only if that pays.
    """

    def __init__(self, handover_cost_s: NonNegativeFloat = 20.0) -> None:
        self.handover_cost_s = handover_cost_s

    def decide(self, obs: Observation) -> Ints:
        spectrum, typical_rate = obs.world.spectrum, max(obs.world.nominal_mbps_per_mhz, 1e-9)
        widest_mhz = np.bincount(spectrum.band, spectrum.bandwidth_mhz).max()
        need = np.minimum(obs.demand_mbps / typical_rate, widest_mhz) / spectrum.total_mhz
        satellite = np.where(obs.lasts(obs.routed), obs.routed, NONE)
        placed = satellite != NONE
        load = np.bincount(satellite[placed], need[placed], len(obs.alive)).astype(float)
        size = np.maximum(obs.user_antennas, 1e-3) / spectrum.reuse
        beam = np.flatnonzero(~placed | (load[satellite] > BUSY * size[satellite]))
        beam = beam[np.lexsort((-need[beam], placed[beam]))]
        movers = obs.visible.rows(beam)
        possible, promise = movers.lasting(obs.hold_s), np.full(movers.satellite.shape, -np.inf)
        promise[possible] = _mean_rate(obs, movers, possible) / typical_rate
        upkeep = self.handover_cost_s / (movers.remaining_s + obs.period_s)
        _choose(beam, movers.satellite, promise, upkeep, need, size, load, satellite)
        return satellite


def _mean_rate(obs: Observation, visible: Visible, wanted: Bools) -> Floats:
    """Simpson's rule over the rest of each wanted pass, in which the square of the range is nearly a parabola."""
    altitude_km, satellite = obs.world.satellites.altitude_km, visible.satellite[wanted]
    now_km, last_km = visible.range_km[wanted], obs.world.max_range_km[satellite]
    bend_km2_s2 = (EQUATOR_KM * GM_KM3_S2 / (EQUATOR_KM + altitude_km) ** 2)[satellite]
    middle_km2 = (now_km**2 + last_km**2) / 2 - bend_km2_s2 * visible.remaining_s[wanted] ** 2 / 4
    middle_km = np.sqrt(np.maximum(middle_km2, altitude_km[satellite] ** 2))
    # The path through the weather grows with the range.
    fade_db_km, frequency_ghz = visible.attenuation_db[wanted] / now_km, obs.world.spectrum.frequency_ghz[0]
    now, middle, last = (
        obs.world.expected_mbps_per_mhz(satellite, range_km, frequency_ghz, fade_db_km * range_km)
        for range_km in (now_km, middle_km, last_km)
    )
    return (now + 4 * middle + last) / 6


@kernel
def _choose(
    beams: Ints,
    visible: Ints,
    promise: Floats,
    upkeep: Floats,
    need: Floats,
    size: Floats,
    load: Floats,
    satellite: Ints,
) -> None:
    """Scores are in typical links. Spectrum is nearly free on an idle satellite, and costs its worth on a full one."""
    for row, beam in enumerate(beams):
        held, best, most = satellite[beam], NONE, -np.inf
        if held != NONE:
            load[held] -= need[beam]
        for k in range(visible.shape[1]):
            if promise[row, k] > -np.inf:
                s = visible[row, k]
                price = ((load[s] + need[beam] / 2) / size[s]) ** 2
                score = promise[row, k] - price - (upkeep[row, k] if s != held else 0)
                if score > most:
                    best, most = s, score
        satellite[beam] = best
        if best != NONE:
            load[best] += need[beam]
