"""Where each satellite's traffic has come from, and how far.

A flow says what each link carries, and not whose it is. What leaves a satellite is taken to be an even mix of all that
enters it, so a satellite that is fed along one path has that path's length.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.vectors import length, minus, vector
from ..support.arrays import NONE, Floats, Ints, grouped
from ..support.kernels import allocating_kernel, inline_kernel
from ..support.tables import Row, Table
from .graph import INCOMING, OUTGOING, IslGraph


class Supply(NamedTuple):
    """One entry for each feeder link."""

    station: Ints
    satellite: Ints
    mbps: Floats
    range_km: Floats
    """With any fibre before it, as the distance that light would cover in the same time."""


class Origin(Row):
    """Means over some traffic, which are NaN if there is none."""

    feeder_km: float = math.nan
    isl_km: float = math.nan
    hops: float = math.nan
    station: int = NONE
    """The one that sends the most."""


@allocating_kernel
def trace_origins(
    graph: IslGraph, position_km: Floats, fed: Supply, carried_mbps: Floats, origins: Table[Origin]
) -> None:
    """Fills in the origin of each satellite that has traffic, given what each feeder link and each ISL carries."""
    stations = 0
    for station in fed.station:
        stations = max(stations, station + 1)
    feeder_start, feeders = grouped(fed.satellite, len(origins))
    # Most satellites are fed by one link, and have the mix of what feeds them. Only the others get a row of shares.
    mixes, mix_of, mixed = np.empty((len(origins), stations), np.float32), np.empty(len(origins), np.int64), 0

    for satellite in _upstream_first(graph, fed, carried_mbps):
        own_feeders = feeders[feeder_start[satellite] : feeder_start[satellite + 1]]
        origin, inflows = origins[satellite], 0
        total_mbps = feeder_km = isl_km = hops = 0.0
        for feeder in own_feeders:
            if fed.mbps[feeder] > 0:
                inflows += 1
                total_mbps += fed.mbps[feeder]
                feeder_km += fed.mbps[feeder] * fed.range_km[feeder]
                origin.station, mix_of[satellite] = fed.station[feeder], NONE
        for arc in range(graph.start[satellite], graph.start[satellite + 1]):
            mbps, source = _inflow_mbps(graph, carried_mbps, origins, arc), graph.other_end[arc]
            if mbps > 0:
                inflows += 1
                total_mbps += mbps
                feeder_km += mbps * origins[source].feeder_km
                hop_km = length(minus(vector(position_km, satellite), vector(position_km, source)))
                isl_km += mbps * (origins[source].isl_km + hop_km)
                hops += mbps * (origins[source].hops + 1)
                origin.station, mix_of[satellite] = origins[source].station, mix_of[source]
        if inflows:
            origin.feeder_km = feeder_km / total_mbps
            origin.isl_km = isl_km / total_mbps
            origin.hops = hops / total_mbps
        if inflows < 2:
            continue

        mix = mixes[mixed]
        mix_of[satellite] = mixed
        mixed += 1
        for station in range(stations):
            mix[station] = 0
        for feeder in own_feeders:
            mix[fed.station[feeder]] += fed.mbps[feeder] / total_mbps
        for arc in range(graph.start[satellite], graph.start[satellite + 1]):
            share, source = (
                np.float32(_inflow_mbps(graph, carried_mbps, origins, arc) / total_mbps),
                graph.other_end[arc],
            )
            if share > 0 and mix_of[source] == NONE:
                mix[origins[source].station] += share
            elif share > 0:
                for station in range(stations):
                    mix[station] += share * mixes[mix_of[source], station]
        origin.station = 0
        for station in range(stations):
            if mix[station] > mix[origin.station]:
                origin.station = station


@inline_kernel
def _inflow_mbps(graph: IslGraph, carried_mbps: Floats, origins: Table[Origin], arc: int) -> float:
    """Rounding can leave a few bits on a link from a satellite that has no traffic, and those do not count."""
    mbps: float = carried_mbps[graph.link[arc]]
    return mbps if mbps and graph.direction[arc] == INCOMING and origins[graph.other_end[arc]].station != NONE else 0.0


@allocating_kernel
def _upstream_first(graph: IslGraph, fed: Supply, carried_mbps: Floats) -> Ints:
    """Returns the satellites that have traffic, each after all that feed it.

    The flow has no cycles, since it takes the fewest hops.
    """
    satellites = len(graph.group)
    waiting_for = np.zeros(satellites, np.int64)
    is_busy = np.zeros(satellites, np.bool_)
    for link in range(len(carried_mbps)):
        if carried_mbps[link] > 0:
            waiting_for[graph.to_satellite[link]] += 1
            is_busy[graph.from_satellite[link]] = True
    for feeder, mbps in enumerate(fed.mbps):
        is_busy[fed.satellite[feeder]] |= mbps > 0
    order, count = np.empty(satellites + 1, np.int64), 0
    for satellite in range(satellites):
        order[count] = satellite
        count += is_busy[satellite] and waiting_for[satellite] == 0
    done = 0
    while done < count:
        for arc in range(graph.start[order[done]], graph.start[order[done] + 1]):
            if graph.direction[arc] == OUTGOING and carried_mbps[graph.link[arc]] > 0:
                waiting_for[graph.other_end[arc]] -= 1
                order[count] = graph.other_end[arc]
                count += waiting_for[graph.other_end[arc]] == 0
        done += 1
    return order[:count]
