"""Gives every unmet bit one cause.

All the demand of a dark beam has the reason that it is dark. For a lit beam, obstacles are put back one at a time, and
each is charged with what it then takes away: the beam's bandwidth, the weather, interference, and last the network.
"""

import numpy as np

from ...models.network.graph import graph_of
from ...models.network.isl import NO_LINKS
from ...models.radio.feeders import feeder_budgets
from ...models.radio.fleet_radio import Radio
from ...models.radio.link_budget import user_budget, user_cnr_db
from ...models.radio.spectrum import SharedChannels
from ...models.support.arrays import NONE, Floats, Ints, rows_of, sum_by
from ...models.traffic import Supply, most_mbps
from ...models.weather.fades import CLEAR
from ..bridge import Downlinks, tuning
from ..storage.codes import Status, Unmet
from .stretches import BeamStretches
from .verdict import Verdict

FIRST_LIT = Unmet.HANDOVER
"""A lit beam can have only the causes from this one on. Its arrays leave out the rest."""
LIT_CAUSES = len(Unmet) - FIRST_LIT

WHEN_DARK = {
    Status.NOTHING_IN_VIEW: Unmet.NOTHING_IN_VIEW,
    Status.UNASSIGNED: Unmet.UNASSIGNED,
    Status.STALE: Unmet.LATE_COMMAND,
    Status.SATELLITE_FAILED: Unmet.FAILURE,
    Status.NO_CHANNEL: Unmet.NO_CHANNEL,
    Status.CHANNEL_CLASH: Unmet.NO_CHANNEL,
    Status.HANDOVER: Unmet.HANDOVER,
    Status.RETUNE: Unmet.HANDOVER,
}
_BY_STATUS = np.array([WHEN_DARK.get(status, NONE) for status in Status])


def dark_causes(own: BeamStretches, status: Ints, late_until_s: Floats) -> Ints:
    """[stretch]: the cause of all its demand, or -1 where its link budget and the network decide.

    A beam that lacks a satellite or channels while a command is overdue, its own or a rival's, has that cause.
    """
    cause = np.where(status == Status.NO_PATH, own.cut_off, _BY_STATUS[status])
    if np.isneginf(late_until_s).all():
        return cause
    until_s = late_until_s[own.beam]
    rivals_s = np.full(own.satellite.max() + 2, -np.inf)
    np.maximum.at(rivals_s, own.satellite, until_s)
    late = own.start_s < np.where(status == Status.CHANNEL_CLASH, rivals_s[own.satellite], until_s)
    return np.where(late & ((cause == Unmet.NO_CHANNEL) | (cause == Unmet.UNASSIGNED)), Unmet.LATE_COMMAND, cause)


def link_causes(radio: Radio, satellite: Ints, held: SharedChannels, links: Downlinks, demand_mbps: Floats) -> Floats:
    """[link, lit cause]: the Mbps that each user link cannot carry. One that does not close has a single cause."""
    unmet_mbps = np.zeros((len(satellite), LIT_CAUSES))
    short = np.flatnonzero(links.transmits & (links.capacity_mbps < demand_mbps * (1 - 1e-9)))
    links, demand_mbps, (width_mhz, frequency_ghz) = (
        rows_of(links, short),
        demand_mbps[short],
        tuning(radio, rows_of(held, short)),
    )

    def possible_mbps(attenuation_db: Floats | float) -> Floats:
        cnr_db = user_cnr_db(
            radio, satellite[short], links.range_km, frequency_ghz, attenuation_db, links.elevation_deg
        )
        rate = user_budget(radio, satellite[short], cnr_db, 0 * cnr_db, 1 + 0 * cnr_db).capacity_mbps
        return np.where((rate > 0) & (links.modcod == NONE), demand_mbps, np.minimum(demand_mbps, rate * width_mhz))

    clear_mbps = possible_mbps(0)
    wet_mbps = possible_mbps(links.attenuation_db) if links.attenuation_db.any() else clear_mbps
    unmet_mbps[short, np.where(clear_mbps > 0, Unmet.TOO_LITTLE_SPECTRUM, Unmet.WEAK_SIGNAL) - FIRST_LIT] = (
        demand_mbps - clear_mbps
    )
    unmet_mbps[short, Unmet.RAIN - FIRST_LIT] = clear_mbps - wet_mbps
    unmet_mbps[short, Unmet.INTERFERENCE - FIRST_LIT] = wet_mbps - links.capacity_mbps
    return unmet_mbps


def network_causes(verdict: Verdict) -> tuple[Ints, Floats]:
    """Each satellite's group, which ISLs join, and [group, lit cause]: the share that each cause has of its shortfall.

    The gateways' slews are taken away, then the weather on the feeder links, then the limit on the ISLs. Each is
    charged with what the group could then deliver more, and the feeder links with the rest.
    """
    sky, satellite, feeders = verdict.sky, verdict.satellite, verdict.feeders
    group, offered_mbps = sky.isl_graph.group, verdict.offered_mbps * (verdict.beam_cut_off == NONE)
    supply = Supply(*feeders, verdict.feeder_budgets.capacity_mbps, verdict.feeder_budgets.range_km)
    gains_mbps = np.zeros((group.max() + 1, LIT_CAUSES))
    best_mbps = sum_by(group[satellite], verdict.traffic.beam_mbps, len(gains_mbps))

    def charge(cause: Unmet, beam_mbps: Floats) -> None:
        gain_mbps = np.maximum(0, sum_by(group[satellite], beam_mbps, len(gains_mbps)) - best_mbps)
        gains_mbps[:, cause - FIRST_LIT], best_mbps[:] = gain_mbps, best_mbps + gain_mbps

    if verdict.slewing.any():
        supply = supply._replace(mbps=verdict.unslewed_mbps)
        charge(Unmet.HANDOVER, most_mbps(sky, sky.isl_graph, satellite, offered_mbps, supply))
    if verdict.feeder_budgets.attenuation_db.any():
        clear = feeder_budgets(sky.world.radio, sky.stations, CLEAR, sky.position_km, feeders)
        supply = supply._replace(mbps=clear["capacity_mbps"])
        charge(Unmet.RAIN, most_mbps(sky, sky.isl_graph, satellite, offered_mbps, supply))
    pooled = supply._replace(satellite=group[feeders.satellite])
    charge(Unmet.FULL_ISLS, most_mbps(sky, graph_of(NO_LINKS, len(group)), group[satellite], offered_mbps, pooled))
    charge(Unmet.FULL_FEEDER_LINKS, offered_mbps)
    gains_mbps[gains_mbps < 1e-4 * gains_mbps.sum(axis=1, keepdims=True)] = 0  # rounding
    gains_mbps[~gains_mbps.any(axis=1), Unmet.FULL_FEEDER_LINKS - FIRST_LIT] = 1
    return group, gains_mbps / gains_mbps.sum(axis=1, keepdims=True)


def main_cause(unmet_mbps: Floats) -> Ints:
    """[beam], from [beam, cause]; -1 where all is met."""
    cause = unmet_mbps.argmax(axis=1)
    return np.where(unmet_mbps[np.arange(len(cause)), cause] > 0, cause, NONE)
