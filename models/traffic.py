"""Traffic from the feeder links to the beams, where some beams may be tied to a station.

What the beams receive is the maximum flow through the feeder links and the inter-satellite links. It is the flow of
Pachler (2024), Eq. 6.14, for feeder links that are already chosen.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .network.fair_flow import fair_flow
from .network.flow import UNITS_PER_MBPS, Flow, max_flow
from .network.flow_paths import Legs, Origins, origins
from .network.isl import Links
from .radio.feeders import Feeders
from .sky import Sky
from .support.arrays import NONE, Bools, Floats, Ints, distinct, group_by, lengths, rows_of, sum_by
from .support.kernels import kernel


class Traffic(NamedTuple):
    beam_mbps: Floats
    feeder_mbps: Floats
    isl_mbps: Floats
    """For each of `sky.isls`."""
    origins: Origins
    """[beam]"""


class Supply(NamedTuple):
    """One entry for each feeder link."""

    station: Ints
    satellite: Ints
    capacity_mbps: Floats
    range_km: Floats
    """With any fibre before it, as the distance that light would cover in the same time."""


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


def carry(sky: Sky, satellite: Ints, offered_mbps: Floats, supply: Supply) -> Traffic:
    """A fair maximum flow by fewest hops: first for each station's tied beams, in order, then for the rest.

    Beams on one satellite share a shortfall in proportion. A satellite fills its shortest feeder link first.
    """
    beams = len(satellite)
    found = Origins.nowhere(beams)
    total = Traffic(np.zeros(beams), np.zeros(len(supply.station)), np.zeros(len(sky.isls[0])), found)
    for parts in _by_source(sky, sky.isls, satellite, offered_mbps, supply, fair_flow):
        for whole, part in zip(total[:3], parts, strict=True):
            np.add(whole, part, out=whole)
        beam_mbps, feeder_mbps, isl_mbps = parts
        tail, head = used = sky.isls.where(isl_mbps > 0)
        isls = Legs(*used, isl_mbps[isl_mbps > 0], lengths(sky.position_km[tail] - sky.position_km[head]))
        feeders = rows_of(Legs(supply.station, supply.satellite, feeder_mbps, supply.range_km), feeder_mbps > 0)
        served = np.flatnonzero(beam_mbps)
        for column, values in zip(found, origins(feeders, isls, len(sky.alive)), strict=True):
            column[served] = values[satellite[served]]
    return total


def most_mbps(sky: Sky, isls: Links, satellite: Ints, offered_mbps: Floats, supply: Supply) -> Floats:
    """[beam]: a maximum flow over these ISLs, however unfair."""
    return sum((each[0] for each in _by_source(sky, isls, satellite, offered_mbps, supply, max_flow)), np.zeros(1))


def _by_source(
    sky: Sky, isls: Links, satellite: Ints, offered_mbps: Floats, supply: Supply, solve: Callable[..., Flow]
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """What each beam, feeder link and ISL carries of each source's traffic."""
    feeder_room, isl_room = supply.capacity_mbps, np.full(len(isls[0]), sky.world.isls.capacity_mbps)
    for station, load_mbps in loads_mbps(sky, satellite, offered_mbps).items():
        room_mbps = feeder_room * ((supply.station == station) | (station == NONE))
        flow = solve(sum_by(supply.satellite, room_mbps, len(load_mbps)), load_mbps, isls, isl_room)
        share = np.where(load_mbps - flow.served_mbps < 1 / UNITS_PER_MBPS, 1, share_of(flow.served_mbps, load_mbps))
        feeder_mbps = _shortest_first(supply, room_mbps, flow.supplied_mbps)
        yield offered_mbps * (sky.tie == station) * share[satellite], feeder_mbps, flow.carried_mbps
        feeder_room, isl_room = feeder_room - feeder_mbps, np.maximum(0, isl_room - flow.carried_mbps)


def _shortest_first(supply: Supply, room_mbps: Floats, supplied_mbps: Floats) -> Floats:
    """[feeder link]: its part of what its satellite takes."""
    before_mbps: Floats = np.zeros(len(room_mbps))
    if np.bincount(supply.satellite).max(initial=0) > 1:
        order = np.lexsort((supply.range_km, supply.satellite))
        so_far, satellite = np.cumsum(room_mbps[order]) - room_mbps[order], supply.satellite[order]
        before_mbps[order] = so_far - so_far[np.searchsorted(satellite, satellite)]
    left_mbps = supplied_mbps[supply.satellite] - before_mbps
    return np.where(left_mbps < 0.5 / UNITS_PER_MBPS, 0, np.minimum(left_mbps, room_mbps))


def share_of(part: Floats, whole: Floats) -> Floats:
    return np.minimum(1, np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0))
