"""How much spectrum each beam may claim when beams take turns, and which beams are worth a command.

A beam's *due* is what its demand needs or, on a satellite that is short, its part of what there is. It *wants* more
than that, so that a falling satellite or a burst of demand does not at once need another command. The method is
beamloop's own.
"""

from dataclasses import dataclass

import numpy as np

from beamloop.controllers import NONE, Bools, Floats, Ints, Observation

from .beam_hopping import Claims, shortfall_mhz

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

    _usual_mbps: Floats | float = 0.0
    _factor: float = 1.0

    def peak_mbps(self, obs: Observation) -> Floats:
        """[beam]: its usual demand times the greatest recent surge of any beam. Call it once in each period."""
        demand_mbps, forgetting = obs.demand_mbps, np.exp(min(1, obs.period_s / MEMORY_S))
        usual_mbps = np.where(self._usual_mbps, np.minimum(demand_mbps, self._usual_mbps * forgetting), demand_mbps)
        surge = (demand_mbps / np.maximum(usual_mbps, 1e-9)).max(initial=1)
        self._usual_mbps, self._factor = usual_mbps, max(self._factor / forgetting, min(GREATEST_SURGE, surge))
        return np.asarray(usual_mbps * self._factor)


def claims_of(obs: Observation, stayed: Bools, peak_mbps: Floats, fairness: float) -> Claims:
    spectrum, routed, held = obs.world.spectrum, obs.routed, obs.shared_channels
    rate = obs.routed_mbps_per_mhz(spectrum.frequency_ghz[0])
    mhz_per_mbps = np.divide(1, rate, out=np.zeros(len(rate)), where=rate > 1e-6)
    widest_mhz = np.bincount(spectrum.band, spectrum.bandwidth_mhz).max()
    size_mhz = spectrum.total_mhz / spectrum.reuse * obs.user_antennas
    favour = (rate / max(rate.max(initial=0), 1e-9)) ** (STEEPEST * (1 - fairness) ** 2)
    need_mhz = np.minimum(widest_mhz, obs.demand_mbps * mhz_per_mbps)
    due_mhz = _shared_out(obs.demand_mbps * mhz_per_mbps * favour, need_mhz, routed, size_mhz)

    most_mbps = np.maximum(HEADROOM * obs.demand_mbps, SURGE_HEADROOM * peak_mbps)
    extra_mhz = np.minimum(widest_mhz, most_mbps * mhz_per_mbps) - due_mhz
    idle_mhz, asked_mhz = size_mhz - _load(routed, due_mhz, size_mhz), _load(routed, extra_mhz, size_mhz)
    want_mhz = due_mhz + extra_mhz * np.clip(idle_mhz / np.maximum(asked_mhz, 1e-9), 0, 1)[routed]
    want_mhz = np.maximum(want_mhz, np.minimum(need_mhz, SHORT_HEADROOM * due_mhz + COMMAND_GAIN * need_mhz))
    want_mhz[(routed != NONE) & (mhz_per_mbps == 0) & (obs.demand_mbps > 0)] = PILOT_MHZ

    moved = (~stayed & (routed != NONE)).sum()
    command_mhz = need_mhz * (COMMAND_GAIN + SCARCE_COMMAND_GAIN * min(1, moved / max(1, obs.spare_commands)))
    gain_mhz = stayed * shortfall_mhz(spectrum.width_mhz(held) * held.time_share, due_mhz, want_mhz)
    asks = gain_mhz > 1.5 * command_mhz
    if asks.sum() > (affordable := max(0, UPLINK_SHARE * (obs.spare_commands - moved))):
        asks[np.argsort(-gain_mhz * rate * asks, kind="stable")[int(affordable) :]] = False
    return Claims(due_mhz, want_mhz, command_mhz, asks)


def _shared_out(weight: Floats, most_mhz: Floats, routed: Ints, size_mhz: Floats) -> Floats:
    """Each satellite's spectrum, in proportion to its beams' weights, with none getting more than its most."""
    due_mhz, short = most_mhz.copy(), (_load(routed, most_mhz, size_mhz) > size_mhz)[routed] & (routed != NONE)
    weight, most_mhz, routed = weight[short], most_mhz[short], routed[short]
    full = np.zeros(len(weight), bool)
    while True:
        left_mhz = size_mhz - _load(routed, most_mhz * full, size_mhz)
        part_mhz = weight * (left_mhz / np.maximum(_load(routed, weight * ~full, size_mhz), 1e-100))[routed]
        if not (part_mhz > most_mhz)[~full].any():
            due_mhz[short] = np.where(full, most_mhz, part_mhz.clip(0))
            return due_mhz
        full |= part_mhz > most_mhz


def _load(routed: Ints, mhz: Floats, size_mhz: Floats) -> Floats:
    """[satellite]"""
    return np.bincount(routed + 1, mhz, len(size_mhz) + 1)[1:].astype(float)
