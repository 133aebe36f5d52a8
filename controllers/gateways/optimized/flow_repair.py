"""A least-cost flow that is mended when a feeder link comes or goes, and can be put back as it was.

The flow, its prices and the links are all in one array, `x`, so that one log can undo any of it. Prices are marginal
costs in half hops: 0 where there is spare supply, and `unserved` where demand is unmet. Arcs are `flow.Arcs`: one
with room lets its node draw more from its head.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import NONE, Bools, Floats, Ints
from ....models.support.kernels import inner_kernel


class Offsets(NamedTuple):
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
    at: Offsets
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


@inner_kernel
def _push(heap: Ints, size: int, key: int) -> int:
    at = size
    while at and heap[(at - 1) // 2] > key:
        heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
    heap[at] = key
    return size + 1


@inner_kernel
def _pop(heap: Ints, size: int) -> int:
    at, child, size = 0, 1, size - 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= heap[size]:
            break
        heap[at], at, child = heap[child], child, 2 * child + 1
    heap[at] = heap[size]
    return size


@inner_kernel
def _add(x: Ints, scratch: Scratch, index: int, change: int) -> None:
    at = scratch.counters[LOGGED]
    scratch.log[at], scratch.log[at + 1] = index, x[index]
    scratch.counters[LOGGED] = at + 2
    x[index] += change


@inner_kernel
def undo(x: Ints, scratch: Scratch) -> None:
    for at in range(scratch.counters[LOGGED] - 2, -1, -2):
        x[scratch.log[at]] = scratch.log[at + 1]
    scratch.counters[LOGGED] = 0


@inner_kernel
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


@inner_kernel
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


@inner_kernel
def switch(net: Network, x: Ints, scratch: Scratch, link: int, change: int) -> float:
    """Turn a link on (1) or off (-1), leaving the flow to be mended. Returns the cost of that, the flow's apart."""
    at, station = net.at, net.station[link]
    antennas = x[at.at_station + station]
    _add(x, scratch, at.on + link, change)
    _add(x, scratch, at.at_station + station, change)
    _add(x, scratch, at.at_satellite + net.satellite[link], change)
    _add(x, scratch, at.supply + net.satellite[link], change * net.capacity[link])
    extra = max(antennas, antennas + change) > net.carried[station]
    return float(change * (net.link_cost[link] + net.antenna_cost * extra))


@inner_kernel
def mend(net: Network, x: Ints, scratch: Scratch, node: int, most_unmet: int) -> bool:
    """After a change in a node's supply."""
    spare = x[net.at.supply + node] - x[net.at.used + node]
    if spare == 0 or (spare > 0 and x[net.at.price + node] <= 0):
        return True
    _add(x, scratch, net.at.used + node, spare)
    return _settle(net, x, scratch, node, abs(spare), 1 if spare < 0 else -1, most_unmet)
