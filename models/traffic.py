"""Traffic from the feeder links to the beams, where some beams may be tied to a station.

What the beams receive is the maximum flow through the feeder links and the inter-satellite links. It is the flow of
Pachler (2024), Eq. 6.14, for feeder links that are already chosen.
"""

from typing import NamedTuple

import numpy as np

from .network.flow import max_flow
from .radio.feeders import Feeders
from .sky import Sky
from .support.arrays import NONE, Bools, Floats, Ints, distinct, group_by, sum_by
from .support.kernels import kernel


class Traffic(NamedTuple):
    beam_mbps: Floats
    feeder_mbps: Floats
    isl_mbps: Floats
    """For each of `sky.isls`."""


def loads_mbps(sky: Sky, satellite: Ints, offered_mbps: Floats) -> dict[int, Floats]:
    """What each satellite's beams can take from each station that they are tied to, and last from any (-1)."""
    by_tie = {
        int(station): (sky.tie == station) & (satellite != NONE)
        for station in (*distinct(sky.tie[sky.tie != NONE]), NONE)
    }
    return {station: sum_by(satellite[own], offered_mbps[own], len(sky.alive)) for station, own in by_tie.items()}


def source_of(sky: Sky) -> Ints:
    """[beam]: the row of `reachable` that applies to it."""
    return np.searchsorted(distinct(np.append(sky.tie, NONE)), sky.tie)


def reachable(sky: Sky, feeders: Feeders) -> Bools:
    """[source, satellite]: where traffic can get to, from any station and then from each that beams are tied to."""
    start, link = group_by(sky.isls.from_satellite, len(sky.alive))
    head, fed = sky.isls.to_satellite[link].astype(np.int64), feeders.satellite.astype(np.int64)
    sources = distinct(np.append(sky.tie, NONE))
    return np.array([_downstream(start, head, fed[(feeders.station == each) | (each == NONE)]) for each in sources])


@kernel
def _downstream(start: Ints, head: Ints, fed: Ints) -> Bools:
    reached, waiting, count = np.zeros(len(start) - 1, np.bool_), np.concatenate((fed, head)), len(fed)
    while count:
        count -= 1
        node = waiting[count]
        if not reached[node]:
            reached[node] = True
            for link in range(start[node], start[node + 1]):
                waiting[count] = head[link]
                count += 1
    return reached


def carry(sky: Sky, satellite: Ints, offered_mbps: Floats, feeders: Feeders, capacity_mbps: Floats) -> Traffic:
    """The maximum flow by fewest hops: first for each station's tied beams, in order, then for the rest.

    Beams on one satellite share a shortfall in proportion, and so do its feeder links the work.
    """
    beam_mbps, feeder_mbps, isl_mbps = (np.zeros(len(each)) for each in (satellite, capacity_mbps, sky.isls[0]))
    for station, load_mbps in loads_mbps(sky, satellite, offered_mbps).items():
        room_mbps = np.maximum(0, capacity_mbps - feeder_mbps) * ((feeders.station == station) | (station == NONE))
        supply_mbps = sum_by(feeders.satellite, room_mbps, len(load_mbps))
        flow = max_flow(supply_mbps, load_mbps, sky.isls, np.maximum(0, sky.world.isls.capacity_mbps - isl_mbps))
        beam_mbps += offered_mbps * (sky.tie == station) * share_of(flow.served_mbps, load_mbps)[satellite]
        feeder_mbps += room_mbps * share_of(flow.supplied_mbps, supply_mbps)[feeders.satellite]
        isl_mbps += flow.carried_mbps
    return Traffic(beam_mbps, feeder_mbps, isl_mbps)


def share_of(part: Floats, whole: Floats) -> Floats:
    return np.minimum(1, np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0))
