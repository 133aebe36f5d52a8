"""The moves of the gateway search. Each is judged by repairing the flow, and undone if it does not pay.

The moves are beamloop's own.
"""

import math
from typing import NamedTuple

from ....models.support.arrays import NONE, Ints
from ....models.support.kernels import inline_kernel, inner_kernel
from ....models.support.tables import Row, Table
from .flow_repair import Network, Offsets, Scratch, add, chance, repair_flow, undo

ALONE, FOR_LEAST_USED, FOR_RELIEVED, FOR_ANY = range(4)
"""What a new link is tried in exchange for: nothing, its station's least used, one that it relieves, or any other."""
SMALLEST_GAIN = 1e-12


class Link(Row):
    station: int
    satellite: int
    capacity: int
    cost: float
    movable: bool
    first_rival: int
    end_rival: int
    """With `first_rival`, where `Choices.members` lists the links that it interferes with."""


class Satellite(Row):
    antennas: int
    first: int
    end: int
    """With `first`, where `Choices.members` lists its links."""


class Station(Satellite):
    carried: int
    """The antennas that cost nothing more."""


class Choices(NamedTuple):
    """The feeder links that the search may turn on, and what they cost."""

    links: Table[Link]
    stations: Table[Station]
    satellites: Table[Satellite]
    members: Ints
    hop_cost: float
    antenna_cost: float


@inline_kernel
def least_used(at: Offsets, choices: Choices, state: Ints, first: int, end: int, but: int) -> int:
    """Returns the link among `members[first:end]` that is on and would be missed least, or -1."""
    best, least = NONE, math.inf
    for place in range(first, end):
        index = choices.members[place]
        if state[at.on + index] and choices.links[index].movable and index != but:
            node = choices.links[index].satellite
            flow = choices.links[index].capacity * state[at.used + node] / max(1, state[at.supply + node])
            if flow * (1 + state[at.price + node]) < least:
                best, least = index, flow * (1 + state[at.price + node])
    return best


@inner_kernel
def _switch(at: Offsets, choices: Choices, state: Ints, scratch: Scratch, index: int, change: int) -> float:
    """Turns a link on (1) or off (-1), leaving the flow to be repaired. Returns the cost of that, the flow's apart."""
    link = choices.links[index]
    antennas = state[at.at_station + link.station]
    add(state, scratch, at.on + index, change)
    add(state, scratch, at.at_station + link.station, change)
    add(state, scratch, at.at_satellite + link.satellite, change)
    add(state, scratch, at.supply + link.satellite, change * link.capacity)
    is_extra = max(antennas, antennas + change) > choices.stations[link.station].carried
    return float(change * (link.cost + choices.antenna_cost * is_extra))


@inner_kernel
def _give_up(network: Network, choices: Choices, state: Ints, scratch: Scratch, index: int, most_unmet: int) -> float:
    """Turns a link off. Returns the change in cost, the flow's apart, which is infinite if it cannot be done."""
    if index == NONE or not choices.links[index].movable:
        return math.inf
    cost = _switch(network.at, choices, state, scratch, index, -1)
    return cost if repair_flow(network, state, scratch, choices.links[index].satellite, most_unmet) else math.inf


@inner_kernel
def take(network: Network, choices: Choices, state: Ints, scratch: Scratch, index: int, most_unmet: int) -> float:
    """Turns a link on, and turns off whatever stands in its way but for a lack of station antennas."""
    at, link = network.at, choices.links[index]
    satellite = choices.satellites[link.satellite]
    cost = _switch(at, choices, state, scratch, index, 1)
    if state[at.at_satellite + link.satellite] > satellite.antennas:
        old = least_used(at, choices, state, satellite.first, satellite.end, index)
        if old == NONE:
            return math.inf
        cost += _switch(at, choices, state, scratch, old, -1)
    if not repair_flow(network, state, scratch, link.satellite, most_unmet):
        return math.inf
    for rival in choices.members[link.first_rival : link.end_rival]:
        if state[at.on + rival]:
            cost += _give_up(network, choices, state, scratch, rival, most_unmet)
    return cost


@inline_kernel
def _partner(at: Offsets, choices: Choices, state: Ints, scratch: Scratch, index: int, exchange: int) -> int:
    """Returns a link to give up for a new one, or -1."""
    link = choices.links[index]
    station = choices.stations[link.station]
    if exchange == FOR_LEAST_USED:
        return least_used(at, choices, state, station.first, station.end, index)
    best, seen = NONE, 0
    if exchange == FOR_RELIEVED:
        for place in range(0, scratch.counters[0].logged, 2):
            node = scratch.log[place] - at.used
            if 0 <= node < len(choices.satellites) and node != link.satellite and state[at.supply + node]:
                seen += 1
                if chance(scratch) * seen < 1:
                    relieved = choices.satellites[node]
                    best = least_used(at, choices, state, relieved.first, relieved.end, index)
        return best
    for other in choices.members[station.first : station.end]:
        if state[at.on + other] and other != index:
            seen += 1
            if chance(scratch) * seen < 1:
                best = other
    return best


@inner_kernel
def try_flip(
    network: Network,
    choices: Choices,
    state: Ints,
    scratch: Scratch,
    index: int,
    exchange: int,
    allowed_unmet: int,
    slack: float,
) -> float:
    """Flips a link, and keeps the change if it serves more, or as much for less than `slack` more.

    Returns the change in cost, or NaN if the change was undone.
    """
    at, station = network.at, choices.links[index].station
    hops = state[at.total_hops]
    most_unmet = max(state[at.total_unmet], allowed_unmet)
    scratch.counters[0].work += 10
    if state[at.on + index]:
        cost = _give_up(network, choices, state, scratch, index, most_unmet)
    else:
        cost = take(network, choices, state, scratch, index, most_unmet)
        if exchange != ALONE and cost < math.inf:
            partner = _partner(at, choices, state, scratch, index, exchange)
            cost += _give_up(network, choices, state, scratch, partner, most_unmet)
    cost += choices.hop_cost * (state[at.total_hops] - hops)
    fits = cost < math.inf and state[at.at_station + station] <= choices.stations[station].antennas
    serves_more = max(state[at.total_unmet], allowed_unmet) < most_unmet
    if fits and (serves_more or cost < slack - SMALLEST_GAIN):
        scratch.counters[0].logged = 0
        return float(cost)
    undo(state, scratch)
    return math.nan


@inline_kernel
def is_starved(network: Network, state: Ints, node: int) -> bool:
    """Whether more supply there would serve more."""
    return bool(2 * state[network.at.price + node] > network.unserved_price)


@inner_kernel
def promise_of(network: Network, choices: Choices, state: Ints, index: int, allowed_unmet: int, freed: int) -> float:
    """Returns a rough worth of flipping a link, by which moves are ordered.

    It is infinite if the move may serve more, and 0 if it is hopeless. `freed` of the station's antennas
    will be let go in the same move.
    """
    at, link = network.at, choices.links[index]
    node, station, satellite = link.satellite, choices.stations[link.station], choices.satellites[link.satellite]
    extra = state[at.at_station + link.station] - station.carried
    if not link.movable:
        return 0.0
    if state[at.on + index]:
        busy = state[at.used + node] / max(1, state[at.supply + node])
        return float((link.cost + choices.antenna_cost * (extra > 0)) * (2.01 - 2 * busy))
    capacity, worth = link.capacity, 0.0
    if state[at.at_satellite + node] >= satellite.antennas:
        ousted = least_used(at, choices, state, satellite.first, satellite.end, index)
        if ousted == NONE:
            return 0.0
        old = choices.links[ousted]
        capacity -= old.capacity
        frees_an_extra = state[at.at_station + old.station] > choices.stations[old.station].carried
        worth += old.cost + choices.antenna_cost * frees_an_extra * (extra < 0)
    for rival in choices.members[link.first_rival : link.end_rival]:
        if state[at.on + rival] and choices.links[rival].satellite != node:
            capacity -= choices.links[rival].capacity
    if capacity > 0 and state[at.total_unmet] > allowed_unmet and is_starved(network, state, node):
        if state[at.at_station + link.station] - freed < station.antennas:
            return math.inf
        ousted = least_used(at, choices, state, station.first, station.end, index)
        if ousted == NONE or choices.links[ousted].capacity < link.capacity:
            return math.inf
        if not is_starved(network, state, choices.links[ousted].satellite):
            return math.inf
    worth += choices.hop_cost * max(0, capacity) * state[at.price + node] / 4 - link.cost / 2
    return float(max(worth, SMALLEST_GAIN)) if link.capacity else 0.0
