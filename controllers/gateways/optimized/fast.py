"""The fast method for Eq. 6.14 of Pachler (2024), which is beamloop's own.

It starts the search from the feeder links that are up now. It runs first for the beams that are tied to each station,
and then for all the rest.
"""

from typing import Any

import numpy as np

from ....models.network.flow import UNITS_PER_MBPS, route, units
from ....models.support.arrays import NONE, Bools, Floats, Ints, group_by, scatter, sum_by
from ....models.support.matching import first_come
from .flow_repair import Network, Offsets, Scratch
from .problem import Choice, Costs, GatewayProblem
from .search import search

NEARBY_HOPS = 3
SERVING_WORK = 2_000_000
"""Where supply is short everywhere, each move shifts flow across the fleet, and the last gains come too dear."""
TIE_BREAK = 1e-3
"""Even where hops cost nothing, fewer are preferred, at this share of an antenna for each link's worth of them."""


def solve_fast(problem: GatewayProblem, costs: Costs, start: Bools, work: int, rng: np.random.Generator) -> Choice:
    """`work` bounds the nodes that the search for lower cost may visit."""
    chosen = pinned = np.zeros(len(start), bool)
    room, isl_room = units(problem.capacity_mbps), units(problem.isl_mbps)
    served = hops = 0
    for station, load_mbps in problem.loads_mbps.items():
        own = (problem.links.station == station) | (station == NONE)
        # Links that tied beams may want are theirs to choose first.
        chosen = _apart(_filled(problem, costs, pinned, pinned | (start & own), own, load_mbps), pinned, problem.close)
        net, x, carried_at = _network(problem, costs, chosen, own & ~pinned, room * own, units(load_mbps), isl_room)
        nodes = len(load_mbps)
        heap, log = np.empty(len(net.head) + 1, np.int64), np.empty(200 * nodes + 10_000, np.int64)
        distance, via, seen = np.full((3, nodes), NONE)
        scratch = Scratch(distance, via, seen, heap, log, np.array([0, 0, SERVING_WORK + 5 * work]))
        search(net, x, scratch, problem.min_throughput, work // len(problem.loads_mbps), rng)

        at = net.at
        chosen = x[at.on : at.at_station] > 0
        busy = (x[at.used : at.unmet] / np.maximum(1, x[at.supply : at.used]))[problem.links.satellite]
        room = room - (room * busy * (own & chosen)).astype(np.int64)
        isl_room, pinned = isl_room - x[carried_at], pinned | (own & chosen & (busy > 0))
        served, hops = served + int(net.demand.sum() - x[at.total_unmet]), hops + int(x[at.total_hops])
    return Choice(chosen, served / UNITS_PER_MBPS, hops / UNITS_PER_MBPS)


def _filled(problem: GatewayProblem, costs: Costs, pinned: Bools, start: Bools, own: Bools, load_mbps: Floats) -> Bools:
    """A first guess: the antennas that are paid for go where the most demand nearby lacks a feeder link.

    From a generous guess the flows are short, so moves are quick to judge. With nothing paid for, all are used.
    """
    (station, satellite), (tail, head), nodes = problem.links, problem.isls, len(load_mbps)
    lacking = np.maximum(0, load_mbps - sum_by(satellite[start], problem.capacity_mbps[start], nodes))
    for _ in range(NEARBY_HOPS):
        lacking = lacking + sum_by(tail, lacking[head] / np.bincount(head, minlength=nodes)[head], nodes) / 2
    dearness = 1 + costs.link / (costs.link.max(initial=0) or 1)
    appeal = np.minimum(lacking[satellite], problem.capacity_mbps) * own / dearness
    order = np.lexsort((-appeal, ~start, ~pinned))[: (start | (appeal > 0)).sum()]
    paid = problem.carried if problem.carried.any() and costs.antenna else problem.station_antennas
    paid = np.maximum(paid, np.bincount(station[start], minlength=len(paid)))
    taken = first_come(station[order], satellite[order] + len(paid), np.append(paid, problem.satellite_antennas))
    return scatter(taken, order, len(start), False)


def _apart(chosen: Bools, pinned: Bools, close: Ints) -> Bools:
    """The search keeps to C6 by never having two links up that interfere."""
    one, other = close[chosen[close].all(axis=1)].T
    return chosen & ~np.isin(np.arange(len(chosen)), np.where(pinned[other], one, other))


def _network(
    problem: GatewayProblem, costs: Costs, chosen: Bools, movable: Bools, capacity: Ints, demand: Ints, isl_room: Ints
) -> tuple[Network, Ints, Ints]:
    (station, satellite), nodes, stations = problem.links, len(demand), len(problem.carried)
    supply = sum_by(satellite[chosen], capacity[chosen].astype(float), nodes).astype(np.int64)
    flow = route(supply, demand, problem.isls, isl_room, problem.max_hops)
    unmet, used = np.maximum(flow.unmet, 0), supply + np.minimum(flow.unmet, 0)
    at_station = np.bincount(station[chosen], minlength=stations)
    at_satellite = np.bincount(satellite[chosen], minlength=nodes)
    totals = [flow.arcs.room[flow.carried_at].sum()], [unmet.sum()]
    parts: list[Any] = [flow.arcs.room, supply, used, unmet, flow.price, chosen, at_station, at_satellite, *totals]
    one, other = np.vstack([problem.close, problem.close[:, ::-1]]).T
    rival_start, rival = group_by(one, len(station))
    typical = max(costs.antenna, costs.link.max(initial=0), 1e-6) / max(1, capacity.max(initial=0))
    # Copies are contiguous and writable, so one compiled form of the search serves every problem.
    ends = station.copy(), satellite.copy()
    antennas = problem.station_antennas.copy(), problem.satellite_antennas.copy(), problem.carried.copy()
    network = Network(
        Offsets(*(int(end) for end in np.cumsum([len(part) for part in parts[:-1]]))),
        *(flow.arcs.start, flow.arcs.head, flow.arcs.cost, flow.arcs.twin, demand, flow.unserved_price),
        *(*ends, capacity, movable),
        *(group_by(station, stations), group_by(satellite, nodes), (rival_start, other[rival])),
        *antennas,
        *(float(costs.hop / UNITS_PER_MBPS or TIE_BREAK * typical), float(costs.antenna), costs.link),
    )
    return network, np.concatenate(parts).astype(np.int64), flow.carried_at
