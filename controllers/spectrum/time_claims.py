"""How much spectrum each beam may claim when beams take turns, and which beams are worth a command.

A beam's *due* is what its demand needs or, on a satellite that is short, its part of what there is. It *wants* more
than that, so that a falling satellite or a burst of demand does not at once need another command. The method is
beamloop's own.
"""

import math
from dataclasses import dataclass

import numpy as np

from beamloop.controllers import NONE, Bools, Floats, Observation, kernel, lean_kernel

from .beam_hopping import CLAIM, Claims, worth_of

HEADROOM, SURGE_HEADROOM, SHORT_HEADROOM = 1.4, 1.1, 1.6
"""A beam wants this much more than it needs now; than it would need in a surge; than its due, if that is short."""
PILOT_MHZ = 1.0
"""A beam whose link would not close stays on the air with this, so that its outage is put down to the weak link."""
GREATEST_SURGE = 4.0
MEMORY_S = 1000.0
STEEPEST = 5.0
"""With no fairness, the share of its need that a beam gets on a short satellite goes as its rate to this power."""
COMMAND_GAIN, SCARCE_COMMAND_GAIN = 0.1, 0.3
"""The share of a beam's need that a command must gain; and that much more when handovers would fill the uplink."""
UPLINK_SHARE = 0.6
"""Of what the uplink has to spare. The rest is for beams that make way, for gateways and for retransmissions."""


@dataclass
class Surges:
    """Learns by how much beams' demand jumps above its usual level."""

    _usual_mbps: Floats | None = None
    _factor: float = 1.0

    def peak_mbps(self, obs: Observation) -> Floats:
        """[beam]: its usual demand times the greatest recent surge of any beam. Call it once in each period."""
        if self._usual_mbps is None:
            self._usual_mbps = np.zeros(len(obs.demand_mbps))
        forgetting = math.exp(min(1, obs.period_s / MEMORY_S))
        surge = _learn_usual(self._usual_mbps, obs.demand_mbps, forgetting)
        self._factor = max(self._factor / forgetting, min(GREATEST_SURGE, surge))
        return self._usual_mbps * self._factor


@lean_kernel
def _learn_usual(usual_mbps: Floats, demand_mbps: Floats, forgetting: float) -> float:
    """The usual demand follows a fall at once, and a rise slowly. Returns the greatest surge above it."""
    surge = 1.0
    for beam, mbps in enumerate(demand_mbps):
        usual_mbps[beam] = min(mbps, usual_mbps[beam] * forgetting) if usual_mbps[beam] else mbps
        surge = max(surge, mbps / max(usual_mbps[beam], 1e-9))
    return surge


def claims_of(obs: Observation, widest_mhz: float, stayed: Bools, peak_mbps: Floats, fairness: float) -> Claims:
    spectrum, held = obs.world.spectrum, obs.shared_channels
    claims = np.zeros(stayed.size, CLAIM)
    claims["satellite"] = obs.routed
    claims["stayed"] = stayed
    claims["demand_mbps"] = obs.demand_mbps
    claims["rate"] = obs.routed_mbps_per_mhz(spectrum.frequency_ghz[0])
    size_mhz = spectrum.total_mhz / spectrum.reuse * obs.user_antennas
    _find_dues(claims, size_mhz, widest_mhz, STEEPEST * (1 - fairness) ** 2)
    _find_wants(claims, size_mhz, widest_mhz, peak_mbps)

    moved = np.count_nonzero(~stayed & (obs.routed != NONE))
    command_share = COMMAND_GAIN + SCARCE_COMMAND_GAIN * min(1, moved / max(1, obs.spare_commands))
    gain_mbps = _find_askers(claims, spectrum.width_mhz(held) * held.time_share, command_share)
    affordable = max(0, UPLINK_SHARE * (obs.spare_commands - moved))
    if affordable < claims.size and np.count_nonzero(claims["asks"]) > affordable:
        claims["asks"][(-gain_mbps).argsort(kind="stable")[int(affordable) :]] = False
    return claims


@kernel
def _find_dues(claims: Claims, size_mhz: Floats, widest_mhz: float, steepness: float) -> None:
    """Shares out the spectrum of each satellite that is short by weight, with no beam getting more than it needs."""
    needed_mhz, best_rate = np.zeros(len(size_mhz)), 1e-9
    for claim in claims:
        claim.mhz_per_mbps = 1 / claim.rate if claim.rate > 1e-6 else 0.0
        claim.need_mhz = claim.due_mhz = min(widest_mhz, claim.demand_mbps * claim.mhz_per_mbps)
        needed_mhz[claim.satellite] += claim.need_mhz
        best_rate = max(best_rate, claim.rate)

    left_mhz, total_weight = size_mhz.copy(), np.zeros(len(size_mhz))
    weight, short = np.zeros(len(claims)), np.zeros(len(claims), np.bool_)
    for beam, claim in enumerate(claims):
        short[beam] = claim.satellite != NONE and needed_mhz[claim.satellite] > size_mhz[claim.satellite]
        if short[beam]:
            weight[beam] = claim.demand_mbps * claim.mhz_per_mbps * (claim.rate / best_rate) ** steepness
    settled = False
    while not settled:
        for claim in claims:
            total_weight[claim.satellite] = 0.0
        for beam, claim in enumerate(claims):
            total_weight[claim.satellite] += weight[beam] * short[beam]
        for beam, claim in enumerate(claims):
            if short[beam]:
                mhz_per_weight = left_mhz[claim.satellite] / max(total_weight[claim.satellite], 1e-100)
                claim.due_mhz = max(0.0, weight[beam] * mhz_per_weight)
        settled = True
        for beam, claim in enumerate(claims):
            if short[beam] and claim.due_mhz > claim.need_mhz:
                claim.due_mhz = claim.need_mhz
                left_mhz[claim.satellite] -= claim.need_mhz
                short[beam] = settled = False


@kernel
def _find_wants(claims: Claims, size_mhz: Floats, widest_mhz: float, peak_mbps: Floats) -> None:
    """Shares out what is idle on each satellite, in proportion to the headroom that its beams would like."""
    idle_mhz, asked_mhz = size_mhz.copy(), np.zeros(len(size_mhz))
    extra_mhz = np.zeros(len(claims))
    for beam, claim in enumerate(claims):
        most_mbps = max(HEADROOM * claim.demand_mbps, SURGE_HEADROOM * peak_mbps[beam])
        extra_mhz[beam] = min(widest_mhz, most_mbps * claim.mhz_per_mbps) - claim.due_mhz
        idle_mhz[claim.satellite] -= claim.due_mhz
        asked_mhz[claim.satellite] += extra_mhz[beam]
    for beam, claim in enumerate(claims):
        granted = min(1.0, max(0.0, idle_mhz[claim.satellite] / max(asked_mhz[claim.satellite], 1e-9)))
        least_mhz = min(claim.need_mhz, SHORT_HEADROOM * claim.due_mhz + COMMAND_GAIN * claim.need_mhz)
        claim.want_mhz = max(claim.due_mhz + extra_mhz[beam] * granted, least_mhz)
        if claim.satellite != NONE and claim.mhz_per_mbps == 0 and claim.demand_mbps > 0:
            claim.want_mhz = PILOT_MHZ


@kernel
def _find_askers(claims: Claims, held_mhz: Floats, command_share: float) -> Floats:
    """Marks the beams that would gain enough by having just what they want. Returns that gain in Mbps."""
    gain_mbps = np.zeros(len(claims))
    for beam, claim in enumerate(claims):
        claim.command_mhz = claim.need_mhz * command_share
        best_mhz = worth_of(claim.want_mhz, claim.due_mhz, claim.want_mhz)
        gain_mhz = best_mhz - worth_of(held_mhz[beam], claim.due_mhz, claim.want_mhz)
        claim.asks = claim.stayed and gain_mhz > 1.5 * claim.command_mhz
        gain_mbps[beam] = gain_mhz * claim.rate * claim.asks
    return gain_mbps
