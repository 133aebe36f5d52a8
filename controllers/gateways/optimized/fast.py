"""The fast method for Eq. 6.14 of Pachler (2024), which is beamloop's own.

It starts the search from the feeder links that are up now. It runs first for the beams that are tied to each station,
and then for all the rest.
"""

import numpy as np

from ....models.network.flow import UNITS_PER_MBPS, route, units
from ....models.network.graph import IslGraph
from ....models.support.arrays import NONE, Bools, Floats, Ints, grouped
from ....models.support.kernels import kernel, lean_kernel
from ....models.support.tables import Table
from .flow_repair import flow_state, new_scratch
from .moves import Choices, Link, Satellite, Station
from .problem import Choice, Costs, GatewayProblem
from .search import search

NEARBY_HOPS = 3
SERVING_WORK = 2_000_000
"""Where supply is short everywhere, each move shifts flow across the fleet, and the last gains come too dear."""
TIE_BREAK = 1e-3
"""Even where hops cost nothing, fewer are preferred, at this share of an antenna for each link's worth of them."""


def solve_fast(problem: GatewayProblem, costs: Costs, start: Bools, work: int, rng: np.random.Generator) -> Choice:
    """`work` bounds the nodes that the search for lower cost may visit."""
    graph, station, satellite = problem.isls, problem.links.station, problem.links.satellite
    most_hops = 2 * graph.group.size if problem.max_hops is None else problem.max_hops
    chosen = pinned = np.zeros(start.size, bool)
    room, isl_room = units(problem.capacity_mbps), units(problem.isl_mbps)
    served = hops = 0
    for source, load_mbps in problem.loads_mbps.items():
        # Links that tied beams may want are theirs to choose first.
        own = (station == source) | (source == NONE)
        links = Link.table(start.size, station=station, satellite=satellite, capacity=room * own, cost=costs.link)
        links["movable"] = own & ~pinned
        choices = _choices(problem, costs, links)
        chosen = _first_guess(problem, costs, choices, pinned, pinned | (start & own), own, load_mbps)

        demand = units(load_mbps)
        supply = np.bincount(satellite, links["capacity"] * chosen, demand.size).astype(np.int64)
        routed = route(graph, supply, demand, isl_room, most_hops)
        network, state = flow_state(graph, routed, supply, demand, station, satellite, chosen, problem.carried.size)
        scratch = new_scratch(network, SERVING_WORK + 5 * work)
        search(network, choices, state, scratch, float(problem.min_throughput), work // len(problem.loads_mbps), rng)

        at = network.at
        chosen = state[at.on : at.at_station] > 0
        served += int(demand.sum() - state[at.total_unmet])
        hops += int(state[at.total_hops])
        if source != NONE:
            busy = (state[at.used : at.unmet] / np.maximum(1, state[at.supply : at.used]))[satellite]
            room = room - (room * busy * (own & chosen)).astype(np.int64)
            isl_room = isl_room - state[graph.outgoing_arc]
            pinned = pinned | (own & chosen & (busy > 0))
    return Choice(chosen=chosen, served_mbps=served / UNITS_PER_MBPS, hop_mbps=hops / UNITS_PER_MBPS)


def _choices(problem: GatewayProblem, costs: Costs, links: Table[Link]) -> Choices:
    stations = Station.table(problem.carried.size, antennas=problem.station_antennas, carried=problem.carried)
    satellites = Satellite.table(problem.satellite_antennas.size, antennas=problem.satellite_antennas)
    hop_cost = costs.hop / UNITS_PER_MBPS
    if not hop_cost:
        dearest = max(costs.antenna, costs.link.max(initial=0), 1e-6)
        hop_cost = TIE_BREAK * dearest / max(1, links["capacity"].max(initial=0))
    return Choices(
        links=links,
        stations=stations,
        satellites=satellites,
        members=_list_members(links, stations, satellites, problem.close),
        hop_cost=float(hop_cost),
        antenna_cost=float(costs.antenna),
    )


@kernel
def _list_members(links: Table[Link], stations: Table[Station], satellites: Table[Satellite], close: Ints) -> Ints:
    """Lists the links of each station, the links of each satellite and the rivals of each link, one after another."""
    count, pairs = len(links), len(close)
    owner, member = np.empty(2 * count + 2 * pairs, np.int64), np.empty(2 * count + 2 * pairs, np.int64)
    first_satellite, first_link = len(stations), len(stations) + len(satellites)
    for index, link in enumerate(links):
        owner[2 * index], owner[2 * index + 1] = link.station, first_satellite + link.satellite
        member[2 * index] = member[2 * index + 1] = index
    for side in range(2):
        for pair in range(pairs):
            owner[2 * count + side * pairs + pair] = first_link + close[pair, side]
            member[2 * count + side * pairs + pair] = close[pair, 1 - side]
    start, members = grouped(owner, first_link + count)
    for place in range(len(members)):
        members[place] = member[members[place]]
    for index, station in enumerate(stations):
        station.first, station.end = start[index], start[index + 1]
    for index, satellite in enumerate(satellites):
        satellite.first, satellite.end = start[first_satellite + index], start[first_satellite + index + 1]
    for index, link in enumerate(links):
        link.first_rival, link.end_rival = start[first_link + index], start[first_link + index + 1]
    return members


def _first_guess(
    problem: GatewayProblem, costs: Costs, choices: Choices, pinned: Bools, start: Bools, own: Bools, load_mbps: Floats
) -> Bools:
    """The antennas that are paid for go where the most demand nearby lacks a feeder link.

    From a generous guess the flows are short, so moves are quick to judge. With nothing paid for, all are used.
    """
    station, satellite = problem.links
    fed_mbps = np.bincount(satellite, problem.capacity_mbps * start, load_mbps.size)
    lacking_mbps = _spread(problem.isls, np.maximum(0, load_mbps - fed_mbps))
    dearness = 1 + costs.link / (costs.link.max(initial=0) or 1)
    appeal = np.minimum(lacking_mbps[satellite], problem.capacity_mbps) * own / dearness
    order = np.lexsort((-appeal, ~start, ~pinned))[: np.count_nonzero(start | (appeal > 0))]
    paid = problem.carried if costs.antenna and np.count_nonzero(problem.carried) else problem.station_antennas
    paid = np.maximum(paid, np.bincount(station[start], minlength=paid.size))
    chosen = np.zeros(start.size, bool)
    _take_in_order(choices.links, order, paid, problem.satellite_antennas.copy(), chosen)
    # The search keeps to C6 by never having two links up that interfere.
    one, other = problem.close[chosen[problem.close[:, 0]] & chosen[problem.close[:, 1]]].T
    chosen[np.where(pinned[other], one, other)] = False
    return chosen


@kernel
def _spread(graph: IslGraph, lacking_mbps: Floats) -> Floats:
    """Passes half of what each satellite lacks to those that can feed it, for a few hops."""
    feeding = np.zeros(len(lacking_mbps), np.int64)
    for head in graph.to_satellite:
        feeding[head] += 1
    for _ in range(NEARBY_HOPS):
        passed_mbps = np.zeros(len(lacking_mbps))
        for link, head in enumerate(graph.to_satellite):
            if lacking_mbps[head]:
                passed_mbps[graph.from_satellite[link]] += lacking_mbps[head] / feeding[head]
        for satellite in range(len(lacking_mbps)):
            lacking_mbps[satellite] += passed_mbps[satellite] / 2
    return lacking_mbps


@lean_kernel
def _take_in_order(
    links: Table[Link], order: Ints, free_at_station: Ints, free_on_satellite: Ints, chosen: Bools
) -> None:
    for index in order:
        link = links[index]
        if free_at_station[link.station] > 0 and free_on_satellite[link.satellite] > 0:
            chosen[index] = True
            free_at_station[link.station] -= 1
            free_on_satellite[link.satellite] -= 1
