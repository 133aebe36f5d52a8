"""Gives every unmet bit one cause.

All the demand of a dark beam has the reason that it is dark. For a lit beam, obstacles are put back one at a time, and
each is charged with what it then takes away: the beam's bandwidth, the weather, interference, and last the network.
"""

import numpy as np

from ...models.network.flow_paths import Supply
from ...models.radio.downlink import Downlink
from ...models.radio.feeders import Feeders, feeder_budgets
from ...models.radio.fleet_radio import RadioTables
from ...models.radio.link_budget import best_step
from ...models.support.arrays import NONE, Floats
from ...models.support.kernels import inline_kernel, inner_kernel, lean_kernel
from ...models.traffic import carry
from ...models.weather.fades import CLEAR
from ..storage.codes import Status, Unmet
from .snapshot import NetworkSnapshot

CAUSES = len(Unmet)
NOTHING_SHORT = np.empty((0, CAUSES))


@inner_kernel
def dark_cause(status: int, cut_off: int, is_late: bool) -> int:
    """Returns the cause of all a beam's demand, or -1 where its link budget and the network decide.

    A beam that lacks a satellite or channels while a command `is_late`, its own or a rival's, has that cause.
    """
    if status == Status.NOTHING_IN_VIEW:
        return Unmet.NOTHING_IN_VIEW
    if status == Status.UNASSIGNED:
        return Unmet.LATE_COMMAND if is_late else Unmet.UNASSIGNED
    if status == Status.STALE:
        return Unmet.LATE_COMMAND
    if status == Status.SATELLITE_FAILED:
        return Unmet.FAILURE
    if status in (Status.NO_CHANNEL, Status.CHANNEL_CLASH):
        return Unmet.LATE_COMMAND if is_late else Unmet.NO_CHANNEL
    if status in (Status.HANDOVER, Status.RETUNE):
        return Unmet.HANDOVER
    return cut_off if status == Status.NO_PATH else NONE


@inner_kernel
def charge_link(radio: RadioTables, downlink: Downlink, demand_mbps: float, share: float, unmet_mbps: Floats) -> None:
    """Adds to each cause what a user link cannot carry, for a `share` of the step.

    One that does not close has one cause.
    """
    if downlink.budget.capacity_mbps >= demand_mbps * (1 - 1e-9):
        return
    clear_mbps = _possible_mbps(radio, downlink, downlink.vacuum_cnr, demand_mbps)
    wet_mbps = _possible_mbps(radio, downlink, downlink.full_cnr, demand_mbps)
    unmet_mbps[Unmet.TOO_LITTLE_SPECTRUM if clear_mbps > 0 else Unmet.WEAK_SIGNAL] += share * (demand_mbps - clear_mbps)
    unmet_mbps[Unmet.RAIN] += share * (clear_mbps - wet_mbps)
    unmet_mbps[Unmet.INTERFERENCE] += share * (wet_mbps - downlink.budget.capacity_mbps)


@inline_kernel
def _possible_mbps(radio: RadioTables, downlink: Downlink, cnr: float, demand_mbps: float) -> float:
    """Returns what the link would carry at this C/N with no interference."""
    rate = best_step(radio.steps, 1 / (1 / cnr + radio.terms.distortion)).mbps_per_mhz
    if rate > 0 and downlink.budget.modcod == NONE:
        return demand_mbps
    return min(demand_mbps, rate * downlink.bandwidth_mhz)


def network_causes(snapshot: NetworkSnapshot) -> Floats:
    """Returns each cause's share of the shortfall in each group of satellites that ISLs join, as [group, cause].

    The gateways' slews are taken away, then the weather on the feeder links, then the limit on the ISLs. Each is
    charged with what the group could then deliver more, and the feeder links with the rest.
    """
    sky, satellite, offered_mbps, supply = snapshot.sky, snapshot.satellite, snapshot.offered_mbps, snapshot.supply
    graph, feeders = sky.isl_graph, snapshot.feeders
    group = graph.group[satellite]
    gains_mbps = np.zeros((graph.group.max() + 1, CAUSES))
    best_mbps = np.bincount(group, snapshot.traffic.beam_mbps, len(gains_mbps))

    def charge(cause: Unmet, beam_mbps: Floats) -> None:
        gain_mbps = np.maximum(0, np.bincount(group, beam_mbps, best_mbps.size) - best_mbps)
        gains_mbps[:, cause.value] = gain_mbps
        best_mbps[:] += gain_mbps

    def with_capacity(mbps: Floats) -> Supply:
        return Supply(station=supply.station, satellite=supply.satellite, mbps=mbps.copy(), range_km=supply.range_km)

    if (supply.mbps < feeders["capacity_mbps"]).any():
        supply = with_capacity(feeders["capacity_mbps"])
        charge(Unmet.HANDOVER, carry(sky, satellite, offered_mbps, supply, fair=False).beam_mbps)
    if sky.station_fades is not CLEAR and feeders["attenuation_db"].any():
        clear = feeder_budgets(
            sky.world.radio, sky.stations, CLEAR, sky.position_km, Feeders(supply.station, supply.satellite)
        )
        supply = with_capacity(clear["capacity_mbps"])
        charge(Unmet.RAIN, carry(sky, satellite, offered_mbps, supply, fair=False).beam_mbps)
    pooled = Supply(supply.station, graph.group[supply.satellite], supply.mbps, supply.range_km)
    charge(Unmet.FULL_ISLS, carry(sky, group, offered_mbps, pooled, sky.layout.no_isls, fair=False).beam_mbps)
    charge(Unmet.FULL_FEEDER_LINKS, offered_mbps)
    _make_shares(gains_mbps)
    return gains_mbps


@lean_kernel
def _make_shares(gains_mbps: Floats) -> None:
    for group in range(len(gains_mbps)):
        own, total_mbps, kept_mbps = gains_mbps[group], 0.0, 0.0
        for cause in range(CAUSES):
            total_mbps += own[cause]
        for cause in range(CAUSES):
            own[cause] *= own[cause] >= 1e-4 * total_mbps  # less is rounding
            kept_mbps += own[cause]
        for cause in range(CAUSES):
            own[cause] = own[cause] / kept_mbps if kept_mbps else cause == Unmet.FULL_FEEDER_LINKS


@inline_kernel
def main_cause(unmet_mbps: Floats) -> int:
    """Returns the greatest of one beam's causes, or -1 if all is met."""
    main, most_mbps = NONE, 0.0
    for cause in range(CAUSES):
        if unmet_mbps[cause] > most_mbps:
            main, most_mbps = cause, unmet_mbps[cause]
    return main
