"""Traffic from the feeder links to the beams, where some beams may be tied to a station.

What the beams receive is the maximum flow through the feeder links and the inter-satellite links. It is the flow of
Pachler (2024), Eq. 6.14, for feeder links that are already chosen.
"""

from typing import NamedTuple

import numpy as np

from .network.fair_flow import max_flow
from .network.flow import UNITS_PER_MBPS
from .network.flow_paths import Origin, Supply, trace_origins
from .network.graph import IslGraph
from .sky import Sky
from .support.arrays import NONE, Floats, Ints, grouped
from .support.kernels import allocating_kernel, inner_kernel, kernel
from .support.tables import Table


class Traffic(NamedTuple):
    beam_mbps: Floats
    feeder_mbps: Floats
    isl_mbps: Floats
    """For each link of the graph."""
    origins: Table[Origin]
    """[beam]"""


class _Beams(NamedTuple):
    satellite: Ints
    offered_mbps: Floats
    tie: Ints
    sources: Ints
    """The stations that any is tied to, and last -1."""


def loads_mbps(sky: Sky, satellite: Ints, offered_mbps: Floats) -> dict[int, Floats]:
    """Returns what each satellite's beams can take from each station that they are tied to, and last from any (-1)."""
    layout = sky.layout
    return {each: _load_mbps(each, layout.tie, satellite, offered_mbps, sky.alive.size) for each in layout.sources}


def carry(
    sky: Sky, satellite: Ints, offered_mbps: Floats, supply: Supply, graph: IslGraph | None = None, fair: bool = True
) -> Traffic:
    """Returns a maximum flow by fewest hops: first for each station's tied beams, in order, and then for the rest.

    Beams on one satellite share a shortfall in proportion. A satellite fills its shortest feeder link first. A flow
    that need not be `fair` is quicker to find, and has no origins. `graph` takes the place of the sky's own ISLs.
    """
    layout, graph = sky.layout, graph or sky.isl_graph
    origins = Origin.table(satellite.size + sky.alive.size)
    total = Traffic(
        beam_mbps=np.zeros(satellite.size),
        feeder_mbps=np.zeros(supply.station.size),
        isl_mbps=np.zeros(graph.to_satellite.size),
        origins=origins[: satellite.size],
    )
    beams = _Beams(satellite=satellite, offered_mbps=offered_mbps, tie=layout.tie, sources=layout.source_stations)
    isl_mbps = float(layout.world.isls.capacity_mbps)
    _carry(graph, isl_mbps, sky.position_km, beams, supply, fair, origins[satellite.size :], total)
    return total


@kernel
def _carry(
    graph: IslGraph,
    isl_capacity_mbps: float,
    position_km: Floats,
    beams: _Beams,
    supply: Supply,
    fair: bool,
    origins: Table[Origin],
    total: Traffic,
) -> None:
    """Adds each source's traffic to the `total`. `origins` is room for that of each satellite."""
    isl_room_mbps, room_mbps = np.empty(len(total.isl_mbps)), np.empty(len(supply.mbps))
    for station in beams.sources:
        for link in range(len(isl_room_mbps)):
            isl_room_mbps[link] = max(0.0, isl_capacity_mbps - total.isl_mbps[link])
        supply_mbps = np.zeros(len(origins))
        for link in range(len(room_mbps)):
            room_mbps[link] = (supply.mbps[link] - total.feeder_mbps[link]) * (station in (NONE, supply.station[link]))
            supply_mbps[supply.satellite[link]] += room_mbps[link]
        load_mbps = _load_mbps(station, beams.tie, beams.satellite, beams.offered_mbps, len(origins))
        flow = max_flow(supply_mbps, load_mbps, graph, isl_room_mbps, fair)
        feeder_mbps = _shortest_first(supply.satellite, supply.range_km, room_mbps, flow.supplied_mbps)
        if fair:
            fed = Supply(supply.station, supply.satellite, feeder_mbps, supply.range_km)
            trace_origins(graph, position_km, fed, flow.carried_mbps, origins)
        _serve(beams, station, load_mbps, flow.served_mbps, origins, total)
        for link in range(len(feeder_mbps)):
            total.feeder_mbps[link] += feeder_mbps[link]
        for link in range(len(isl_room_mbps)):
            total.isl_mbps[link] += flow.carried_mbps[link]


@kernel
def _load_mbps(station: int, tie: Ints, satellite: Ints, offered_mbps: Floats, satellites: int) -> Floats:
    load_mbps = np.zeros(satellites)
    for beam in range(len(tie)):
        if tie[beam] == station and satellite[beam] != NONE:
            load_mbps[satellite[beam]] += offered_mbps[beam]
    return load_mbps


@inner_kernel
def _serve(
    beams: _Beams, station: int, load_mbps: Floats, served_mbps: Floats, origins: Table[Origin], total: Traffic
) -> None:
    """Gives each of one source's beams its part of what its satellite is served with."""
    for beam, own in enumerate(beams.satellite):
        if beams.tie[beam] == station and own != NONE:
            is_short = load_mbps[own] - served_mbps[own] >= 1 / UNITS_PER_MBPS
            total.beam_mbps[beam] = beams.offered_mbps[beam] * (served_mbps[own] / load_mbps[own] if is_short else 1.0)
            if total.beam_mbps[beam]:
                total.origins[beam] = origins[own]


@allocating_kernel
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
