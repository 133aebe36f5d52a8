"""The moves of the gateway search. Each is judged by mending the flow, and undone if it does not pay.

The moves are beamloop's own.
"""

import numpy as np

from ....models.support.arrays import NONE, Ints
from ....models.support.kernels import inner_kernel
from .flow_repair import LOGGED, WORK, Network, Scratch, mend, switch, undo

PARTNERS = 3
"""How many links are tried as the one to give up for a new one."""
SMALLEST_GAIN = 1e-12


@inner_kernel
def least_used(net: Network, x: Ints, group: tuple[Ints, Ints], index: int, but: int) -> int:
    best, least = NONE, np.inf
    for link in group[1][group[0][index] : group[0][index + 1]]:
        if x[net.at.on + link] and net.movable[link] and link != but:
            node = net.satellite[link]
            flow = net.capacity[link] * x[net.at.used + node] / max(1, x[net.at.supply + node])
            if flow * (1 + x[net.at.price + node]) < least:
                best, least = link, flow * (1 + x[net.at.price + node])
    return best


@inner_kernel
def _give_up(net: Network, x: Ints, scratch: Scratch, link: int, most_unmet: int) -> float:
    """The change in cost, the flow's apart; infinite if it cannot be done."""
    if link == NONE or not net.movable[link]:
        return np.inf
    cost = switch(net, x, scratch, link, -1)
    return cost if mend(net, x, scratch, net.satellite[link], most_unmet) else np.inf


@inner_kernel
def take(net: Network, x: Ints, scratch: Scratch, link: int, most_unmet: int) -> float:
    """Turn a link on, and off whatever stands in its way but for a lack of station antennas."""
    node, cost = net.satellite[link], switch(net, x, scratch, link, 1)
    if x[net.at.at_satellite + node] > net.satellite_antennas[node]:
        old = least_used(net, x, net.by_satellite, node, link)
        if old == NONE:
            return np.inf
        cost += switch(net, x, scratch, old, -1)
    if not mend(net, x, scratch, node, most_unmet):
        return np.inf
    for rival in net.rivals[1][net.rivals[0][link] : net.rivals[0][link + 1]]:
        if x[net.at.on + rival]:
            cost += _give_up(net, x, scratch, rival, most_unmet)
    return cost


@inner_kernel
def _partner(net: Network, x: Ints, scratch: Scratch, link: int, rng: np.random.Generator, attempt: int) -> int:
    """A link to give up for a new one: its station's least used, one that it has relieved, or any at its station."""
    station = net.station[link]
    if attempt == 1:
        return least_used(net, x, net.by_station, station, link)
    best, seen = NONE, 0
    if attempt == 2:
        for at in range(0, scratch.counters[LOGGED], 2):
            node = scratch.log[at] - net.at.used
            if 0 <= node < len(net.demand) and node != net.satellite[link] and x[net.at.supply + node]:
                seen += 1
                best = least_used(net, x, net.by_satellite, node, link) if rng.random() * seen < 1 else best
        return best
    for other in net.by_station[1][net.by_station[0][station] : net.by_station[0][station + 1]]:
        if x[net.at.on + other] and other != link:
            seen += 1
            best = other if rng.random() * seen < 1 else best
    return best


@inner_kernel
def try_flip(
    net: Network,
    x: Ints,
    scratch: Scratch,
    link: int,
    attempt: int,
    allowed: int,
    slack: float,
    rng: np.random.Generator,
) -> float:
    """Flip a link, and keep the change if it serves more, or as much for less than `slack` more. Else it is NaN."""
    at, station = net.at, net.station[link]
    hops, most_unmet = x[at.total_hops], max(x[at.total_unmet], allowed)
    scratch.counters[WORK] += 10
    if x[at.on + link]:
        cost = _give_up(net, x, scratch, link, most_unmet)
    else:
        cost = take(net, x, scratch, link, most_unmet)
        if attempt and cost < np.inf:
            cost += _give_up(net, x, scratch, _partner(net, x, scratch, link, rng, attempt), most_unmet)
    cost += net.hop_cost * (x[at.total_hops] - hops)
    fits = cost < np.inf and x[at.at_station + station] <= net.station_antennas[station]
    if fits and (max(x[at.total_unmet], allowed) < most_unmet or cost < slack - SMALLEST_GAIN):
        scratch.counters[LOGGED] = 0
        return float(cost)
    undo(x, scratch)
    return np.nan


@inner_kernel
def _starved(net: Network, x: Ints, node: int) -> bool:
    """Whether more supply there would serve more."""
    return bool(2 * x[net.at.price + node] > net.unserved)


@inner_kernel
def promise_of(net: Network, x: Ints, link: int, allowed: int, freed: int) -> float:
    """A rough worth of flipping a link, by which moves are ordered. Infinite if it may serve more; 0 if hopeless.

    `freed` of its station's antennas will be let go in the same move.
    """
    at, node, station = net.at, net.satellite[link], net.station[link]
    extra = x[at.at_station + station] - net.carried[station]
    if not net.movable[link]:
        return 0.0
    if x[at.on + link]:
        busy = x[at.used + node] / max(1, x[at.supply + node])
        return float((net.link_cost[link] + net.antenna_cost * (extra > 0)) * (2.01 - 2 * busy))
    capacity, worth = net.capacity[link], 0.0
    if x[at.at_satellite + node] >= net.satellite_antennas[node]:
        old = least_used(net, x, net.by_satellite, node, link)
        if old == NONE:
            return 0.0
        capacity -= net.capacity[old]
        other = net.station[old]
        worth += net.link_cost[old] + net.antenna_cost * (x[at.at_station + other] > net.carried[other]) * (extra < 0)
    for rival in net.rivals[1][net.rivals[0][link] : net.rivals[0][link + 1]]:
        capacity -= net.capacity[rival] * (x[at.on + rival] and net.satellite[rival] != node)
    if capacity > 0 and x[at.total_unmet] > allowed and _starved(net, x, node):
        full = x[at.at_station + station] - freed >= net.station_antennas[station]
        old = least_used(net, x, net.by_station, station, link) if full else NONE
        if old == NONE or net.capacity[old] < net.capacity[link] or not _starved(net, x, net.satellite[old]):
            return np.inf
    worth += net.hop_cost * max(0, capacity) * x[at.price + node] / 4 - net.link_cost[link] / 2
    return float(max(worth, SMALLEST_GAIN)) if net.capacity[link] else 0.0
