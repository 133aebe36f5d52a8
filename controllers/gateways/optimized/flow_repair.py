"""A least-cost flow that is repaired when a feeder link comes or goes, and can be put back as it was.

The flow, its prices and the links that are on are all in one array, the *state*, so that one log can undo any of it.
Prices are marginal costs in half hops: 0 where there is spare supply, and `unserved_price` where demand is unmet.
"""

from itertools import accumulate
from typing import Annotated, Any, NamedTuple

import numpy as np

from ....models.network.graph import IslGraph
from ....models.support.arrays import NONE, Ints, widened
from ....models.support.kernels import allocating_kernel, inline_kernel, inner_kernel
from ....models.support.tables import Row, Table

NODE_BITS = 24
UNREACHED = 1 << 62
MULTIPLIER, INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
Index = Annotated[int, np.uint32]


class Offsets(NamedTuple):
    """Where each part of the state begins. The room of the arcs is at 0."""

    supply: int
    used: int
    unmet: int
    price: int
    on: int
    at_station: int
    at_satellite: int
    """With `at_station`, how many links are on there."""
    total_hops: int
    total_unmet: int


class Arc(Row):
    """As in an `IslGraph`. An arc with room lets its satellite draw more from the other end."""

    other_end: Index
    twin: Index
    cost: Annotated[int, np.int32]


class Node(Row):
    first_arc: Index
    end_arc: Index
    demand: int
    distance: int = UNREACHED
    via: int
    """With `distance`, how the present search reached it."""


class Network(NamedTuple):
    at: Offsets
    nodes: Table[Node]
    arcs: Table[Arc]
    unserved_price: int


class Counters(Row):
    logged: int
    work: int
    """How many nodes the searches have visited."""
    most_work: int
    """The work at which even the search for more throughput stops."""
    random_state: Annotated[Any, np.uint64]


class Scratch(NamedTuple):
    seen: Ints
    heap: Ints
    log: Ints
    """Pairs of a place in the state and its old value."""
    counters: Table[Counters]
    """It has one row."""


def network_of(graph: IslGraph, demand: Ints, stations: int, links: int, most_hops: int) -> Network:
    satellites = demand.size
    sizes = graph.twin.size, satellites, satellites, satellites, satellites, links, stations, satellites, 1
    return Network(
        at=Offsets(*accumulate(sizes)),
        nodes=Node.table(satellites, first_arc=graph.start[:-1], end_arc=graph.start[1:], demand=demand),
        arcs=Arc.table(graph.twin.size, other_end=graph.other_end, twin=graph.twin, cost=graph.direction),
        unserved_price=2 * most_hops + 1,
    )


@allocating_kernel
def new_scratch(network: Network, counters: Table[Counters]) -> Scratch:
    nodes = len(network.nodes)
    return Scratch(
        seen=np.empty(nodes, np.int64),
        heap=np.empty(len(network.arcs) + 1, np.int64),
        log=np.empty(200 * nodes + 10_000, np.int64),
        counters=counters,
    )


@inline_kernel
def chance(scratch: Scratch) -> float:
    """Returns a random number from 0 to just under 1, from the top bits of Knuth's 64-bit congruential generator."""
    counters = scratch.counters[0]
    counters.random_state = np.add(np.multiply(counters.random_state, MULTIPLIER), INCREMENT)
    return float((counters.random_state >> np.uint64(32)) / 2.0**32)


@inline_kernel
def _push(heap: Ints, size: int, key: int) -> int:
    at = size
    while at and heap[(at - 1) // 2] > key:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = key
    return size + 1


@inline_kernel
def _pop(heap: Ints, size: int) -> int:
    size -= 1
    at, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= heap[size]:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
    return size


@inline_kernel
def add(state: Ints, scratch: Scratch, index: int, change: int) -> None:
    """Changes one number of the state, so that it can be undone."""
    counters = scratch.counters[0]
    scratch.log[counters.logged] = index
    scratch.log[counters.logged + 1] = state[index]
    counters.logged += 2
    state[index] += change


@inner_kernel
def undo(state: Ints, scratch: Scratch) -> None:
    for at in range(scratch.counters[0].logged - 2, -1, -2):
        state[scratch.log[at]] = scratch.log[at + 1]
    scratch.counters[0].logged = 0


@inline_kernel
def _cheapest_end(network: Network, state: Ints, scratch: Scratch, origin: int, sign: int) -> tuple[int, bool]:
    """Searches by Dijkstra's method for where to get a unit (sign 1) or put one (-1): at a supply, or else at a demand.

    It moves the prices so that the path costs nothing, and returns where that ends and whether at a supply.
    """
    at, nodes, arcs, heap = network.at, network.nodes, network.arcs, scratch.heap
    nodes[origin].distance = 0
    scratch.seen[0] = heap[0] = origin
    waiting = count = 1
    best, end, at_supply = UNREACHED, NONE, False
    while waiting:
        far, index = heap[0] >> NODE_BITS, heap[0] & ((1 << NODE_BITS) - 1)
        waiting = _pop(heap, waiting)
        node = nodes[index]
        if far >= best:
            break
        if far > node.distance:
            continue
        price, used, unmet = state[at.price + index], state[at.used + index], state[at.unmet + index]
        supply_can_change = used < state[at.supply + index] if sign > 0 else used > 0
        if supply_can_change and far - sign * price < best:
            best, end, at_supply = far - sign * price, index, True
        demand_can_change = unmet < node.demand if sign > 0 else unmet > 0
        if demand_can_change and far + sign * (network.unserved_price - price) < best:
            best, end, at_supply = far + sign * (network.unserved_price - price), index, False
        for own in range(node.first_arc, node.end_arc):
            arc = arcs[own]
            if state[own if sign > 0 else arc.twin] > 0:
                other = nodes[arc.other_end]
                further = far + sign * (2 * arc.cost + state[at.price + arc.other_end] - price)
                if further < min(best, other.distance):
                    if other.distance == UNREACHED:
                        scratch.seen[count] = arc.other_end
                        count += 1
                    other.distance = further
                    other.via = own
                    waiting = _push(heap, waiting, further << NODE_BITS | arc.other_end)
    for index in scratch.seen[:count]:
        if nodes[index].distance < best:
            add(state, scratch, at.price + index, sign * (best - nodes[index].distance))
        nodes[index].distance = UNREACHED
    scratch.counters[0].work += count
    return end, at_supply


@inner_kernel
def repair_flow(network: Network, state: Ints, scratch: Scratch, origin: int, most_unmet: int) -> bool:
    """Makes the flow a cheapest one again, after a change in a node's supply.

    It gives up, and returns false, if too much goes unmet or the log fills.
    """
    at, nodes, arcs = network.at, network.nodes, network.arcs
    spare = state[at.supply + origin] - state[at.used + origin]
    if spare == 0 or (spare > 0 and state[at.price + origin] <= 0):
        return True
    add(state, scratch, at.used + origin, spare)
    amount, sign = abs(spare), 1 if spare < 0 else -1
    while amount > 0:
        log_is_full = scratch.counters[0].logged + 8 * len(nodes) + 64 > len(scratch.log)
        if state[at.total_unmet] > most_unmet or log_is_full:
            return False
        end, at_supply = _cheapest_end(network, state, scratch, origin, sign)
        changing = at.used + end if at_supply else at.unmet + end
        whole = state[at.supply + end] if at_supply else nodes[end].demand
        step = min(amount, whole - state[changing] if sign > 0 else state[changing])
        node = end
        while node != origin:
            via = nodes[node].via
            step = min(step, state[via if sign > 0 else widened(arcs[via].twin)])
            node = widened(arcs[arcs[via].twin].other_end)
        node, hops = end, 0
        while node != origin:
            via = nodes[node].via
            add(state, scratch, via, -sign * step)
            add(state, scratch, widened(arcs[via].twin), sign * step)
            hops += sign * arcs[via].cost
            node = widened(arcs[arcs[via].twin].other_end)
        add(state, scratch, changing, sign * step)
        add(state, scratch, at.total_hops, hops * step)
        add(state, scratch, at.total_unmet, 0 if at_supply else sign * step)
        amount -= step
    return bool(state[at.total_unmet] <= most_unmet)
