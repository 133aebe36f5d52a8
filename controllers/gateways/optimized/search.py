"""Local search over feeder links: first for throughput, and then for cost.

The search is beamloop's own. It stops on a count of work, so that it gives the same answer on every machine.
"""

import math

import numpy as np

from ....models.support.arrays import NONE, Ints
from ....models.support.heap import empty_heap, pop, push
from ....models.support.kernels import allocating_kernel, inner_kernel, kernel
from ....models.support.tables import Table
from .flow_repair import Counters, Network, Scratch, chance, new_scratch, undo
from .moves import (
    ALONE,
    FOR_ANY,
    FOR_LEAST_USED,
    SMALLEST_GAIN,
    Choices,
    is_starved,
    least_used,
    promise_of,
    take,
    try_flip,
)

PATIENCE = 200
"""The search ends after this many shake-ups in a row that lead to nothing better, or two for each link."""


@kernel
def search(
    network: Network,
    choices: Choices,
    state: Ints,
    new_counters: Table[Counters],
    least_share: float,
    budget: int,
) -> None:
    """Serves the most, and then cuts the cost, shaking the links up for as long as the budget of work lasts."""
    scratch = new_scratch(network, new_counters)
    at, links, counters = network.at, len(choices.links), scratch.counters[0]
    total_demand = 0
    for node in network.nodes:
        total_demand += node.demand
    _improve(network, choices, state, scratch, 0, 0)
    for index, station in enumerate(choices.stations):
        while state[at.total_unmet] and state[at.at_station + index] < station.antennas:
            if not _pass_antenna_on(network, choices, state, scratch, index, total_demand):
                break

    spared = int((1 - least_share) * (total_demand - state[at.total_unmet]))
    allowed_unmet = state[at.total_unmet] + spared if spared else 0
    budget += counters.work
    _improve(network, choices, state, scratch, allowed_unmet, budget)
    best, idle = state.copy(), 0
    while (
        links
        and idle < min(PATIENCE, 2 * links)
        and counters.work < budget
        and not _is_unbeatable(network, choices, state)
    ):
        extra_cost = 0.0
        for _ in range(2 + int((4 + idle / 5) * chance(scratch))):  # harder, the longer it has been stuck
            index = int(links * chance(scratch))
            exchange = int((FOR_ANY + 1) * chance(scratch))
            if choices.links[index].movable:
                most_unmet = state[at.total_unmet] + choices.links[index].capacity
                cost = try_flip(network, choices, state, scratch, index, exchange, most_unmet, math.inf)
                extra_cost += 0 if math.isnan(cost) else cost
        extra_cost += _improve(network, choices, state, scratch, allowed_unmet, budget)
        more_unmet = max(state[at.total_unmet], allowed_unmet) - max(best[at.total_unmet], allowed_unmet)
        idle = 0 if more_unmet < 0 or (more_unmet == 0 and extra_cost < -SMALLEST_GAIN) else idle + 1
        if more_unmet < 0 or (more_unmet == 0 and extra_cost <= 0):
            _copy(state, best)
        else:
            _copy(best, state)


@inner_kernel
def _is_unbeatable(network: Network, choices: Choices, state: Ints) -> bool:
    """Whether the links cost nothing at all, and no other link leads to a satellite that wants more."""
    at = network.at
    unbeatable = state[at.total_hops] == 0
    for index, station in enumerate(choices.stations):
        unbeatable &= state[at.at_station + index] <= station.carried
    for index, link in enumerate(choices.links):
        unbeatable &= link.cost == 0 if state[at.on + index] else not is_starved(network, state, link.satellite)
    return bool(unbeatable)


@allocating_kernel
def _improve(
    network: Network,
    choices: Choices,
    state: Ints,
    scratch: Scratch,
    allowed_unmet: int,
    budget: int,
) -> float:
    """Passes over the links, most promising first, until a pass finds nothing. Returns the change in cost.

    Serving more has a budget of its own.
    """
    at, counters = network.at, scratch.counters[0]
    waiting = empty_heap(len(choices.links))
    total_cost, found = 0.0, True
    while found:
        found = False
        for index in range(len(choices.links)):
            promise = promise_of(network, choices, state, index, allowed_unmet, 0)
            push(waiting, -promise * (1 + chance(scratch)), index)
        while waiting.size[0]:
            _, index = pop(waiting)
            if counters.work >= max(budget, counters.most_work):
                return total_cost
            worth = promise_of(network, choices, state, index, allowed_unmet, 0)
            if worth == 0 or (worth < math.inf and counters.work >= budget):
                continue
            station = choices.stations[choices.links[index].station]
            antennas, is_on = state[at.at_station + choices.links[index].station], state[at.on + index]
            first = FOR_LEAST_USED if antennas >= station.antennas and not is_on else ALONE
            one_try = is_on or worth == math.inf or (antennas < station.carried and worth > SMALLEST_GAIN)
            for exchange in range(first, 1 + (first if one_try else FOR_ANY)):
                unmet = state[at.total_unmet]
                cost = try_flip(network, choices, state, scratch, index, exchange, allowed_unmet, 0.0)
                if not math.isnan(cost):
                    total_cost += cost
                    found |= counters.work < budget or state[at.total_unmet] < unmet
                    break
    return total_cost


@allocating_kernel
def _pass_antenna_on(
    network: Network, choices: Choices, state: Ints, scratch: Scratch, root: int, total_demand: int
) -> bool:
    """Uses a station's idle antenna to take over a satellite from a neighbour, and so on, until one can serve more."""
    at, links, counters = network.at, choices.links, scratch.counters[0]
    taken, released = np.empty(len(choices.stations), np.int64), np.empty(len(choices.stations), np.int64)
    for station in range(len(taken)):
        taken[station] = NONE
    queue, done, count = np.empty(len(taken), np.int64), 0, 1
    queue[0] = root
    while done < count:
        station = queue[done]
        done += 1
        for index in choices.members[choices.stations[station].first : choices.stations[station].end]:
            satellite = choices.satellites[links[index].satellite]
            if state[at.on + index] or not links[index].movable:
                continue
            if state[at.at_satellite + links[index].satellite] >= satellite.antennas:
                old = least_used(at, choices, state, satellite.first, satellite.end, index)
                if old != NONE and links[old].station != root and taken[links[old].station] == NONE:
                    taken[links[old].station] = index
                    released[links[old].station] = old
                    queue[count] = links[old].station
                    count += 1
            elif counters.work >= counters.most_work:
                return False
            elif station != root and promise_of(network, choices, state, index, 0, 1) == math.inf:
                unmet, giver = state[at.total_unmet], station
                possible = take(network, choices, state, scratch, index, total_demand) < math.inf
                while giver != root and possible:
                    possible = take(network, choices, state, scratch, taken[giver], total_demand) < math.inf
                    possible &= not state[at.on + released[giver]]
                    giver = links[taken[giver]].station
                if possible and state[at.total_unmet] < unmet:
                    counters.logged = 0
                    return True
                undo(state, scratch)
    return False


@inner_kernel
def _copy(source: Ints, target: Ints) -> None:
    """Assigning to a slice would take seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]
