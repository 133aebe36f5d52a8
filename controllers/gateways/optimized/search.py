"""Local search over feeder links, each move judged by mending the least-cost flow, and undone if it does not pay.

The flow, its prices and the links are all in one array, `x`, so that one log can undo any of it. Prices are marginal
costs in half hops: 0 where there is spare supply, and `unserved` where demand is unmet. Arcs are `flow.Arcs`: one
with room lets its node draw more from its head.
"""

from typing import NamedTuple

import numpy as np

from ....models.arrays import NONE, Bools, Floats, Ints
from ....models.kernels import kernel, lean_kernel

PARTNERS = 3
"""How many links are tried as the one to give up for a new one."""
PATIENCE = 200
"""The search ends after this many shake-ups in a row that lead to nothing better."""
SMALLEST_GAIN = 1e-12


class Layout(NamedTuple):
    """Where each part of `x` begins. The arcs' room is at 0."""

    supply: int
    used: int
    unmet: int
    price: int
    on: int
    at_station: int
    at_satellite: int
    total_hops: int
    total_unmet: int


class Network(NamedTuple):
    at: Layout
    start: Ints
    head: Ints
    cost: Ints
    twin: Ints
    demand: Ints
    unserved: int
    station: Ints
    satellite: Ints
    capacity: Ints
    movable: Bools
    by_station: tuple[Ints, Ints]
    by_satellite: tuple[Ints, Ints]
    rivals: tuple[Ints, Ints]
    station_antennas: Ints
    satellite_antennas: Ints
    carried: Ints
    hop_cost: float
    antenna_cost: float
    link_cost: Floats


class Scratch(NamedTuple):
    distance: Ints
    via: Ints
    seen: Ints
    heap: Ints
    log: Ints
    """Pairs of a place in `x` and its old value."""
    counters: Ints
    """The length of the log, the work done, and the work at which even the search for more throughput stops."""


LOGGED, WORK, LIMIT = 0, 1, 2
NODE_BITS = 24


@lean_kernel
def _push(heap: Ints, size: int, key: int) -> int:
    at = size
    while at and heap[(at - 1) // 2] > key:
        heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
    heap[at] = key
    return size + 1


@lean_kernel
def _pop(heap: Ints, size: int) -> int:
    at, child, size = 0, 1, size - 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= heap[size]:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = heap[size]
    return size


@lean_kernel
def _add(x: Ints, scratch: Scratch, index: int, change: int) -> None:
    at = scratch.counters[LOGGED]
    scratch.log[at], scratch.log[at + 1] = index, x[index]
    scratch.counters[LOGGED] = at + 2
    x[index] += change


@lean_kernel
def _undo(x: Ints, scratch: Scratch) -> None:
    for at in range(scratch.counters[LOGGED] - 2, -1, -2):
        x[scratch.log[at]] = scratch.log[at + 1]
    scratch.counters[LOGGED] = 0


@lean_kernel
def _cheapest_end(net: Network, x: Ints, scratch: Scratch, origin: int, sign: int) -> tuple[int, bool]:
    """Dijkstra's search for where to get a unit (sign 1) or put one (-1): from a supply, or else from demand.

    Moves the prices so that the path costs nothing, and says where it ends and whether at a supply.
    """
    at, start, head, cost, twin = net.at, net.start, net.head, net.cost, net.twin
    distance, via, seen = scratch.distance, scratch.via, scratch.seen
    heap, waiting, count = scratch.heap, 1, 1
    distance[origin], seen[0], heap[0] = 0, origin, origin
    best, end, at_supply = np.iinfo(np.int64).max, NONE, False
    while waiting:
        far, node = heap[0] >> NODE_BITS, heap[0] & ((1 << NODE_BITS) - 1)
        waiting = _pop(heap, waiting)
        if far >= best:
            break
        if far > distance[node]:
            continue
        price, used, unmet = x[at.price + node], x[at.used + node], x[at.unmet + node]
        if (used < x[at.supply + node] if sign > 0 else used > 0) and far - sign * price < best:
            best, end, at_supply = far - sign * price, node, True
        if (unmet < net.demand[node] if sign > 0 else unmet > 0) and far + sign * (net.unserved - price) < best:
            best, end, at_supply = far + sign * (net.unserved - price), node, False
        for arc in range(start[node], start[node + 1]):
            other, taken = head[arc], arc if sign > 0 else twin[arc]
            further = far + 2 * cost[taken] + sign * (x[at.price + other] - price)
            if x[taken] > 0 and further < best and (distance[other] == NONE or further < distance[other]):
                if distance[other] == NONE:
                    seen[count], count = other, count + 1
                distance[other], via[other] = further, arc
                waiting = _push(heap, waiting, further << NODE_BITS | other)
    for node in seen[:count]:
        if distance[node] < best:
            _add(x, scratch, at.price + node, sign * (best - distance[node]))
        distance[node] = NONE
    scratch.counters[WORK] += count
    return end, at_supply


@lean_kernel
def _settle(net: Network, x: Ints, scratch: Scratch, origin: int, amount: int, sign: int, most_unmet: int) -> bool:
    """Find (sign 1) or place (-1) an amount at a node. Gives up if too much goes unmet, or the log fills."""
    at, head, twin = net.at, net.head, net.twin
    while amount > 0:
        if x[at.total_unmet] > most_unmet or scratch.counters[LOGGED] + 8 * len(net.demand) + 64 > len(scratch.log):
            return False
        end, at_supply = _cheapest_end(net, x, scratch, origin, sign)
        index, whole = (at.used + end, x[at.supply + end]) if at_supply else (at.unmet + end, net.demand[end])
        step, node = min(amount, whole - x[index] if sign > 0 else x[index]), end
        while node != origin:
            arc = scratch.via[node]
            step, node = min(step, x[arc if sign > 0 else twin[arc]]), head[twin[arc]]
        node, hops = end, 0
        while node != origin:
            arc = scratch.via[node]
            _add(x, scratch, arc, -sign * step)
            _add(x, scratch, twin[arc], sign * step)
            node, hops = head[twin[arc]], hops + sign * net.cost[arc]
        _add(x, scratch, index, sign * step)
        _add(x, scratch, at.total_hops, hops * step)
        _add(x, scratch, at.total_unmet, 0 if at_supply else sign * step)
        amount -= step
    return bool(x[at.total_unmet] <= most_unmet)


@lean_kernel
def _switch(net: Network, x: Ints, scratch: Scratch, link: int, change: int) -> float:
    """Turn a link on (1) or off (-1), leaving the flow to be mended. Returns the cost of that, the flow's apart."""
    at, station = net.at, net.station[link]
    antennas = x[at.at_station + station]
    _add(x, scratch, at.on + link, change)
    _add(x, scratch, at.at_station + station, change)
    _add(x, scratch, at.at_satellite + net.satellite[link], change)
    _add(x, scratch, at.supply + net.satellite[link], change * net.capacity[link])
    return float(
        change * (net.link_cost[link] + net.antenna_cost * (max(antennas, antennas + change) > net.carried[station]))
    )


@lean_kernel
def _mend(net: Network, x: Ints, scratch: Scratch, node: int, most_unmet: int) -> bool:
    """After a change in a node's supply."""
    spare = x[net.at.supply + node] - x[net.at.used + node]
    if spare == 0 or (spare > 0 and x[net.at.price + node] <= 0):
        return True
    _add(x, scratch, net.at.used + node, spare)
    return _settle(net, x, scratch, node, abs(spare), 1 if spare < 0 else -1, most_unmet)


@lean_kernel
def _least_used(net: Network, x: Ints, group: tuple[Ints, Ints], index: int, but: int) -> int:
    best, least = NONE, np.inf
    for link in group[1][group[0][index] : group[0][index + 1]]:
        if x[net.at.on + link] and net.movable[link] and link != but:
            node = net.satellite[link]
            flow = net.capacity[link] * x[net.at.used + node] / max(1, x[net.at.supply + node])
            if flow * (1 + x[net.at.price + node]) < least:
                best, least = link, flow * (1 + x[net.at.price + node])
    return best


@lean_kernel
def _give_up(net: Network, x: Ints, scratch: Scratch, link: int, most_unmet: int) -> float:
    """The change in cost, the flow's apart; infinite if it cannot be done."""
    if link == NONE or not net.movable[link]:
        return np.inf
    cost = _switch(net, x, scratch, link, -1)
    return cost if _mend(net, x, scratch, net.satellite[link], most_unmet) else np.inf


@lean_kernel
def _take(net: Network, x: Ints, scratch: Scratch, link: int, most_unmet: int) -> float:
    """Turn a link on, and off whatever stands in its way but for a lack of station antennas."""
    node, cost = net.satellite[link], _switch(net, x, scratch, link, 1)
    if x[net.at.at_satellite + node] > net.satellite_antennas[node]:
        old = _least_used(net, x, net.by_satellite, node, link)
        if old == NONE:
            return np.inf
        cost += _switch(net, x, scratch, old, -1)
    if not _mend(net, x, scratch, node, most_unmet):
        return np.inf
    for rival in net.rivals[1][net.rivals[0][link] : net.rivals[0][link + 1]]:
        if x[net.at.on + rival]:
            cost += _give_up(net, x, scratch, rival, most_unmet)
    return cost


@lean_kernel
def _partner(net: Network, x: Ints, scratch: Scratch, link: int, rng: np.random.Generator, attempt: int) -> int:
    """A link to give up for a new one: its station's least used, one that it has relieved, or any at its station."""
    station = net.station[link]
    if attempt == 1:
        return _least_used(net, x, net.by_station, station, link)
    best, seen = NONE, 0
    if attempt == 2:
        for at in range(0, scratch.counters[LOGGED], 2):
            node = scratch.log[at] - net.at.used
            if 0 <= node < len(net.demand) and node != net.satellite[link] and x[net.at.supply + node]:
                seen += 1
                best = _least_used(net, x, net.by_satellite, node, link) if rng.random() * seen < 1 else best
        return best
    for other in net.by_station[1][net.by_station[0][station] : net.by_station[0][station + 1]]:
        if x[net.at.on + other] and other != link:
            seen += 1
            best = other if rng.random() * seen < 1 else best
    return best


@lean_kernel
def _try(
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
        cost = _take(net, x, scratch, link, most_unmet)
        if attempt and cost < np.inf:
            cost += _give_up(net, x, scratch, _partner(net, x, scratch, link, rng, attempt), most_unmet)
    cost += net.hop_cost * (x[at.total_hops] - hops)
    fits = cost < np.inf and x[at.at_station + station] <= net.station_antennas[station]
    if fits and (max(x[at.total_unmet], allowed) < most_unmet or cost < slack - SMALLEST_GAIN):
        scratch.counters[LOGGED] = 0
        return float(cost)
    _undo(x, scratch)
    return np.nan


@lean_kernel
def _starved(net: Network, x: Ints, node: int) -> bool:
    """Whether more supply there would serve more."""
    return bool(2 * x[net.at.price + node] > net.unserved)


@lean_kernel
def _promise(net: Network, x: Ints, link: int, allowed: int, freed: int) -> float:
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
        old = _least_used(net, x, net.by_satellite, node, link)
        if old == NONE:
            return 0.0
        capacity -= net.capacity[old]
        other = net.station[old]
        worth += net.link_cost[old] + net.antenna_cost * (x[at.at_station + other] > net.carried[other]) * (extra < 0)
    for rival in net.rivals[1][net.rivals[0][link] : net.rivals[0][link + 1]]:
        capacity -= net.capacity[rival] * (x[at.on + rival] and net.satellite[rival] != node)
    if capacity > 0 and x[at.total_unmet] > allowed and _starved(net, x, node):
        full = x[at.at_station + station] - freed >= net.station_antennas[station]
        old = _least_used(net, x, net.by_station, station, link) if full else NONE
        if old == NONE or net.capacity[old] < net.capacity[link] or not _starved(net, x, net.satellite[old]):
            return np.inf
    worth += net.hop_cost * max(0, capacity) * x[at.price + node] / 4 - net.link_cost[link] / 2
    return float(max(worth, SMALLEST_GAIN)) if net.capacity[link] else 0.0


@kernel
def _improve(net: Network, x: Ints, scratch: Scratch, allowed: int, budget: int, rng: np.random.Generator) -> float:
    """Passes over the links, most promising first, until one finds nothing. Serving more has a budget of its own."""
    total, found = 0.0, True
    while found:
        found = False
        promise = np.array(
            [_promise(net, x, link, allowed, 0) * (1 + rng.random()) for link in range(len(net.station))]
        )
        for link in np.argsort(-promise):
            if scratch.counters[WORK] >= max(budget, scratch.counters[LIMIT]):
                return total
            worth = _promise(net, x, link, allowed, 0)
            if worth == 0 or (worth < np.inf and scratch.counters[WORK] >= budget):
                continue
            antennas, station = x[net.at.at_station + net.station[link]], net.station[link]
            first = int(antennas >= net.station_antennas[station] and not x[net.at.on + link])
            alone = x[net.at.on + link] or (antennas < net.carried[station] and worth > SMALLEST_GAIN)
            for attempt in range(first, first + 1 if alone or worth == np.inf else PARTNERS + 1):
                unmet = x[net.at.total_unmet]
                cost = _try(net, x, scratch, link, attempt, allowed, 0.0, rng)
                if not np.isnan(cost):
                    total += cost
                    found |= scratch.counters[WORK] < budget or x[net.at.total_unmet] < unmet
                    break
    return total


@kernel
def _pass_antenna_on(net: Network, x: Ints, scratch: Scratch, root: int) -> bool:
    """Use a station's idle antenna to take over a satellite from a neighbour, and so on, until one can serve more."""
    at = net.at
    taken, released = np.full(len(net.carried), NONE), np.full(len(net.carried), NONE)
    queue = [root]
    for station in queue:
        for link in net.by_station[1][net.by_station[0][station] : net.by_station[0][station + 1]]:
            node = net.satellite[link]
            if x[at.on + link] or not net.movable[link]:
                continue
            if x[at.at_satellite + node] >= net.satellite_antennas[node]:
                old = _least_used(net, x, net.by_satellite, node, link)
                if old != NONE and net.station[old] != root and taken[net.station[old]] == NONE:
                    taken[net.station[old]], released[net.station[old]] = link, old
                    queue.append(net.station[old])
            elif scratch.counters[WORK] >= scratch.counters[LIMIT]:
                return False
            elif station != root and _promise(net, x, link, 0, 1) == np.inf:
                unmet, giver = x[at.total_unmet], station
                cost = _take(net, x, scratch, link, net.demand.sum())
                while giver != root and cost < np.inf:
                    cost = _take(net, x, scratch, taken[giver], net.demand.sum())
                    cost, giver = np.inf if x[at.on + released[giver]] else cost, net.station[taken[giver]]
                if cost < np.inf and x[at.total_unmet] < unmet:
                    scratch.counters[LOGGED] = 0
                    return True
                _undo(x, scratch)
    return False


@kernel
def search(net: Network, x: Ints, scratch: Scratch, least_share: float, budget: int, rng: np.random.Generator) -> None:
    """Serve the most; then cut the cost, shaking the links up for as long as the budget of work lasts."""
    at, links = net.at, len(net.station)
    _improve(net, x, scratch, 0, 0, rng)
    for station, antennas in enumerate(net.station_antennas):
        while (
            x[at.total_unmet] and x[at.at_station + station] < antennas and _pass_antenna_on(net, x, scratch, station)
        ):
            pass
    spared = int((1 - least_share) * (net.demand.sum() - x[at.total_unmet]))
    allowed = x[at.total_unmet] + spared if spared else 0
    budget += scratch.counters[WORK]
    _improve(net, x, scratch, allowed, budget, rng)
    best, excess, idle = x.copy(), 0.0, 0
    while links and idle < PATIENCE and scratch.counters[WORK] < budget:
        for _ in range(2 + int((4 + idle / 5) * rng.random())):  # harder, the longer it has been stuck
            link, attempt = int(links * rng.random()), int((PARTNERS + 1) * rng.random())
            if net.movable[link]:
                cost = _try(net, x, scratch, link, attempt, x[at.total_unmet] + net.capacity[link], np.inf, rng)
                excess += 0 if np.isnan(cost) else cost
        excess += _improve(net, x, scratch, allowed, budget, rng)
        unmet, least = max(x[at.total_unmet], allowed), max(best[at.total_unmet], allowed)
        idle = 0 if unmet < least or (unmet == least and excess < -SMALLEST_GAIN) else idle + 1
        if unmet < least or (unmet == least and excess <= 0):
            best[:] = x
        x[:], excess = best, 0.0
