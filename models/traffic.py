"""Traffic from the feeder links to the beams, where some beams may be tied to a station.

What the beams receive is the maximum flow through the feeder links and the inter-satellite links. It is the flow of
Pachler (2024), Eq. 6.14, for feeder links that are already chosen.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .network.fair_flow import fair_flow
from .network.flow import UNITS_PER_MBPS, Flow, max_flow
from .network.flow_paths import Origin, Supply, trace_origins
from .network.graph import IslGraph
from .sky import Sky
from .support.arrays import NONE, Floats, Ints, grouped
from .support.kernels import kernel, lean_kernel
from .support.tables import Table


class Traffic(NamedTuple):
    beam_mbps: Floats
    feeder_mbps: Floats
    isl_mbps: Floats
    """For each link of the graph."""
    origins: Table[Origin]
    """[beam]"""


def loads_mbps(sky: Sky, satellite: Ints, offered_mbps: Floats) -> dict[int, Floats]:
    """Returns what each satellite's beams can take from each station that they are tied to, and last from any (-1)."""
    return {station: _load_mbps(station, sky.tie, satellite, offered_mbps, sky.alive.size) for station in sky.sources}


def carry(sky: Sky, satellite: Ints, offered_mbps: Floats, supply: Supply) -> Traffic:
    """Returns a fair maximum flow by fewest hops: first for each station's tied beams, in order, and then for the rest.

    Beams on one satellite share a shortfall in proportion. A satellite fills its shortest feeder link first.
    """
    graph, beams = sky.isl_graph, satellite.size
    total = Traffic(
        beam_mbps=np.zeros(beams),
        feeder_mbps=np.zeros(supply.station.size),
        isl_mbps=np.zeros(graph.to_satellite.size),
        origins=Origin.table(beams),
    )
    for beam_mbps, feeder_mbps, isl_mbps in _by_source(sky, graph, satellite, offered_mbps, supply, fair_flow):
        origins = Origin.table(sky.alive.size)
        fed = Supply(supply.station, supply.satellite, feeder_mbps, supply.range_km)
        trace_origins(graph, sky.position_km, fed, isl_mbps, origins)
        _add(total, Traffic(beam_mbps, feeder_mbps, isl_mbps, origins), satellite)
    return total


def most_mbps(sky: Sky, graph: IslGraph, satellite: Ints, offered_mbps: Floats, supply: Supply) -> Floats:
    """Returns what each beam gets in a maximum flow over these ISLs, however unfair."""
    total_mbps = np.zeros(satellite.size)
    for beam_mbps, _, _ in _by_source(sky, graph, satellite, offered_mbps, supply, max_flow):
        total_mbps += beam_mbps
    return total_mbps


def _by_source(
    sky: Sky, graph: IslGraph, satellite: Ints, offered_mbps: Floats, supply: Supply, solve: Callable[..., Flow]
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yields what each beam, each feeder link and each ISL carries of one source's traffic."""
    feeder_room_mbps = supply.mbps
    isl_room_mbps = np.full(graph.to_satellite.size, sky.world.isls.capacity_mbps)
    for station, load_mbps in loads_mbps(sky, satellite, offered_mbps).items():
        room_mbps = feeder_room_mbps if station == NONE else feeder_room_mbps * (supply.station == station)
        supply_mbps = np.bincount(supply.satellite, room_mbps, load_mbps.size)
        flow = solve(supply_mbps, load_mbps, graph, isl_room_mbps)
        beam_mbps = _in_proportion(station, sky.tie, satellite, offered_mbps, load_mbps, flow.served_mbps)
        feeder_mbps = _shortest_first(supply.satellite, supply.range_km, room_mbps, flow.supplied_mbps)
        yield beam_mbps, feeder_mbps, flow.carried_mbps
        if station != NONE:
            feeder_room_mbps = feeder_room_mbps - feeder_mbps
            isl_room_mbps = np.maximum(0, isl_room_mbps - flow.carried_mbps)


@kernel
def _load_mbps(station: int, tie: Ints, satellite: Ints, offered_mbps: Floats, satellites: int) -> Floats:
    load_mbps = np.zeros(satellites)
    for beam in range(len(tie)):
        if tie[beam] == station and satellite[beam] != NONE:
            load_mbps[satellite[beam]] += offered_mbps[beam]
    return load_mbps


@kernel
def _in_proportion(
    station: int, tie: Ints, satellite: Ints, offered_mbps: Floats, load_mbps: Floats, served_mbps: Floats
) -> Floats:
    """Returns each beam's part of what its satellite is served with."""
    beam_mbps = np.zeros(len(tie))
    for beam, own in enumerate(satellite):
        if tie[beam] == station and own != NONE:
            is_short = load_mbps[own] - served_mbps[own] >= 1 / UNITS_PER_MBPS
            beam_mbps[beam] = offered_mbps[beam] * (served_mbps[own] / load_mbps[own] if is_short else 1.0)
    return beam_mbps


@kernel
def _shortest_first(satellite: Ints, range_km: Floats, room_mbps: Floats, supplied_mbps: Floats) -> Floats:
    """Returns each feeder link's part of what its satellite takes."""
    start, links = grouped(satellite, len(supplied_mbps))
    feeder_mbps = np.zeros(len(satellite))
    for link, own in enumerate(satellite):
        left_mbps = supplied_mbps[own]
        for other in links[start[own] : start[own + 1]]:
            if range_km[other] < range_km[link] or (range_km[other] == range_km[link] and other < link):
                left_mbps -= room_mbps[other]
        if left_mbps >= 0.5 / UNITS_PER_MBPS:
            feeder_mbps[link] = min(left_mbps, room_mbps[link])
    return feeder_mbps


@lean_kernel
def _add(total: Traffic, part: Traffic, satellite: Ints) -> None:
    """Adds one source's traffic, whose origins are by satellite."""
    for beam in range(len(satellite)):
        if part.beam_mbps[beam]:
            total.beam_mbps[beam] = part.beam_mbps[beam]
            total.origins[beam] = part.origins[satellite[beam]]
    for link in range(len(part.feeder_mbps)):
        total.feeder_mbps[link] += part.feeder_mbps[link]
    for link in range(len(part.isl_mbps)):
        total.isl_mbps[link] += part.isl_mbps[link]
