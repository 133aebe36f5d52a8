"""The fast method for Eq. 6.14 of Pachler (2024), which is beamloop's own.

It starts the search from the feeder links that are up now. It runs first for the beams that are tied to each station,
and then for all the rest.
"""

import numpy as np

from ....models.network.flow import UNITS_PER_MBPS, route, units
from ....models.network.graph import IslGraph
from ....models.support.arrays import NONE, Bools, Floats, Ints, grouped
from ....models.support.kernels import allocating_kernel, kernel
from ....models.support.tables import Table
from .flow_repair import Counters, Offsets, network_of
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
        chosen = _first_guess(problem, choices, pinned, pinned | (start & own), own, load_mbps)

        demand = units(load_mbps)
        network = network_of(graph, demand, problem.carried.size, start.size, most_hops)
        state = _first_state(graph, network.at, links, chosen, demand, isl_room, most_hops)
        seed = rng.bit_generator.random_raw()
        counters = Counters.table(1, most_work=SERVING_WORK + 5 * work, random_state=seed)
        search(network, choices, state, counters, float(problem.min_throughput), work // len(problem.loads_mbps))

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


@kernel
def _first_state(
    graph: IslGraph, at: Offsets, links: Table[Link], chosen: Bools, demand: Ints, isl_room: Ints, most_hops: int
) -> Ints:
    """Returns the state of the flow that the chosen links feed."""
    state = np.zeros(at.total_unmet + 1, np.int64)
    for index, link in enumerate(links):
        if chosen[index]:
            state[at.on + index] = 1
            state[at.at_station + link.station] += 1
            state[at.at_satellite + link.satellite] += 1
            state[at.supply + link.satellite] += link.capacity
    routed = route(graph, state[at.supply : at.used], demand, isl_room, most_hops)
    for arc, room in enumerate(routed.room):
        state[arc] = room
    for arc in graph.outgoing_arc:
        state[at.total_hops] += routed.room[arc]
    for satellite, unmet in enumerate(routed.unmet):
        state[at.used + satellite] = state[at.supply + satellite] + min(unmet, 0)
        state[at.unmet + satellite] = max(unmet, 0)
        state[at.price + satellite] = routed.price[satellite]
        state[at.total_unmet] += max(unmet, 0)
    return state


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
    problem: GatewayProblem, choices: Choices, pinned: Bools, start: Bools, own: Bools, load_mbps: Floats
) -> Bools:
    """The antennas that are paid for go where the most demand nearby lacks a feeder link.

    From a generous guess the flows are short, so moves are quick to judge. With nothing paid for, all are used.
    """
    appeal = _appeal(problem.isls, choices.links, problem.capacity_mbps, start, load_mbps) * own
    order = np.lexsort((-appeal, ~start, ~pinned))
    return _take_in_order(choices, order[(start | (appeal > 0))[order]], start, pinned, problem.close)


@kernel
def _appeal(graph: IslGraph, links: Table[Link], capacity_mbps: Floats, start: Bools, load_mbps: Floats) -> Floats:
    fed_mbps, dearest = np.zeros(len(load_mbps)), 0.0
    for index, link in enumerate(links):
        fed_mbps[link.satellite] += capacity_mbps[index] * start[index]
        dearest = max(dearest, link.cost)
    lacking_mbps = np.empty(len(load_mbps))
    for satellite in range(len(load_mbps)):
        lacking_mbps[satellite] = max(0.0, load_mbps[satellite] - fed_mbps[satellite])
    _spread(graph, lacking_mbps)
    appeal = np.empty(len(links))
    for index, link in enumerate(links):
        dearness = 1 + link.cost / dearest if dearest else 1.0
        appeal[index] = min(lacking_mbps[link.satellite], capacity_mbps[index]) / dearness
    return appeal


@allocating_kernel
def _spread(graph: IslGraph, lacking_mbps: Floats) -> None:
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


@kernel
def _take_in_order(choices: Choices, order: Ints, start: Bools, pinned: Bools, close: Ints) -> Bools:
    """Takes each link that finds a free antenna on its satellite, and one that is paid for at its station."""
    links, stations = choices.links, choices.stations
    any_paid = False
    for station in stations:
        any_paid |= station.carried > 0 and choices.antenna_cost > 0
    at_start = np.zeros(len(stations), np.int64)
    for index, link in enumerate(links):
        at_start[link.station] += start[index]
    at_station, on_satellite = np.zeros(len(stations), np.int64), np.zeros(len(choices.satellites), np.int64)
    chosen = np.zeros(len(links), np.bool_)
    for index in order:
        link, station = links[index], stations[links[index].station]
        paid = max(station.carried if any_paid else station.antennas, at_start[link.station])
        if (
            at_station[link.station] < paid
            and on_satellite[link.satellite] < choices.satellites[link.satellite].antennas
        ):
            chosen[index] = True
            at_station[link.station] += 1
            on_satellite[link.satellite] += 1
    # The search keeps to C6 by never having two links up that interfere.
    for pair in range(len(close)):
        one, other = close[pair, 0], close[pair, 1]
        if chosen[one] and chosen[other]:
            chosen[one if pinned[other] else other] = False
    return chosen
