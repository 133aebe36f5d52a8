"""The most traffic that a network can carry from its supply to its demand, by the fewest hops.

Feeder links supply traffic to satellites, inter-satellite links pass it on, and beams take it. This is the classic
maximum flow of least cost, with a cost of one for each hop.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, group_by
from ..support.kernels import inner_kernel, kernel
from .isl import Links

UNITS_PER_MBPS = 1_000_000
"""The search counts whole bits a second, so that it ends, and ends the same way on every machine."""


class Flow(NamedTuple):
    supplied_mbps: Floats
    """[satellite]: what it takes from its feeder links."""
    served_mbps: Floats
    """[satellite]: what it hands to its beams."""
    carried_mbps: Floats
    """[link]"""


class Arcs(NamedTuple):
    """A residual network, with node n's arcs at start[n]:start[n + 1]. One with room lets n draw more from its head."""

    start: Ints
    head: Ints
    cost: Ints
    room: Ints
    twin: Ints


class Routed(NamedTuple):
    arcs: Arcs
    carried_at: Ints
    """[link]: the arc whose room is the link's flow."""
    unmet: Ints
    """[satellite]: its demand that is not served or, if negative, its supply that is not used."""
    price: Ints
    """[satellite]: what one more unit there would cost, in half hops."""
    unserved_price: int


def units(mbps: Floats | float) -> Ints:
    return np.asarray(np.rint(np.multiply(mbps, UNITS_PER_MBPS)), np.int64)


def max_flow(supply_mbps: Floats, demand_mbps: Floats, links: Links, capacity_mbps: Floats | float) -> Flow:
    """A minimum-cost maximum flow, with each link costing one hop."""
    supply, demand = units(supply_mbps), units(demand_mbps)
    arcs, carried_at, unmet, _, _ = route(supply, demand, links, units(capacity_mbps))
    amounts = supply + np.minimum(unmet, 0), demand - np.maximum(unmet, 0), arcs.room[carried_at]
    return Flow(*(amount / UNITS_PER_MBPS for amount in amounts))


def route(supply: Ints, demand: Ints, links: Links, capacity: Ints, max_hops: int | None = None) -> Routed:
    """Serve all that costs no more than `max_hops` at the margin, so that no path is longer.

    The search starts from whichever of demand and supply is less. What is left of that soon shrinks to a few regions,
    while the other is to be had everywhere.
    """
    count = len(links.from_satellite)
    start, order = group_by(np.append(links.to_satellite, links.from_satellite), len(supply))
    place = np.empty_like(order)
    place[order] = np.arange(2 * count)
    head = np.append(links.from_satellite, links.to_satellite)[order]
    room = np.append(np.broadcast_to(capacity, count), np.zeros(count, np.int64))[order]
    # The search waits on memory, so narrow types make it quicker. Unsigned ones also spare a test at each index.
    start, head, twin = (each.astype(np.uint32) for each in (start, head, np.roll(place, count)[order]))
    arcs = Arcs(start, head, np.where(order < count, 1, -1).astype(np.int8), room, twin)
    unmet, most_hops = demand - supply, 2 * len(supply) if max_hops is None else max_hops
    unserved_price = 2 * most_hops + 1
    if unmet.sum() <= 0:
        return Routed(arcs, place[count:], unmet, _route(arcs, unmet, most_hops), unserved_price)
    mirror, spare = arcs._replace(cost=-arcs.cost, room=room[arcs.twin]), -unmet
    price = unserved_price - _route(mirror, spare, most_hops)
    return Routed(arcs._replace(room=mirror.room[arcs.twin]), place[count:], -spare, price, unserved_price)


class _Tree(NamedTuple):
    """What the searches have met. `reached` lists the nodes that are `seen`."""

    seen: Bools
    reached: Ints
    back: Ints
    """[node]: the arc that leads back towards the source."""


@kernel
def _route(arcs: Arcs, unmet: Ints, most_hops: int) -> Ints:
    """The primal-dual method: fill all the paths of one length, source by source, then allow one hop more.

    What a search in vain has seen is cut off from supply at that length, so it stays seen and later searches skip it.
    """
    nodes = len(unmet)
    tree = _Tree(np.zeros(nodes, np.bool_), np.empty(nodes, np.uint32), np.empty(nodes, np.uint32))
    potential, hops = np.zeros(nodes, np.int32), 0
    while True:
        cut_off = 0
        for source in range(nodes):
            while unmet[source] > 0 and not tree.seen[source]:
                wanted = unmet[source]
                count = _search(arcs, unmet, potential, tree, cut_off, source)
                if unmet[source] == wanted:
                    cut_off = count
                for node in tree.reached[cut_off:count]:
                    tree.seen[node] = False
        if hops == most_hops or _closed(arcs, tree.seen, tree.reached[:cut_off]):
            break
        hops += 1
        for node in tree.reached[:cut_off]:
            potential[node] += 1
            tree.seen[node] = False
    price = np.empty(nodes, np.int64)
    for node in range(nodes):
        price[node] = 2 * potential[node] + tree.seen[node] * (2 * (most_hops - hops) + 1)
    return price


@inner_kernel
def _search(arcs: Arcs, unmet: Ints, potential: Ints, tree: _Tree, at: int, source: int) -> int:
    """Breadth-first along shortest paths, drawing on each supply until the source is served or a path is full.

    It lists its nodes from `tree.reached[at]` on, and gives the end of that list.
    """
    (start, head, cost, room, twin), (seen, reached, back) = arcs, tree
    reached[at], seen[source], count = source, True, at + 1
    while at < count:
        node = reached[at]
        at += 1
        if unmet[node] < 0:
            _draw(arcs, unmet, back, source, node)
            if unmet[node] < 0 or unmet[source] == 0:
                break
        here = potential[node]
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            if here - potential[other] == cost[arc] and not seen[other] and room[arc] > 0:
                reached[count], seen[other], back[other] = other, True, twin[arc]
                count += 1
    return count


@inner_kernel
def _draw(arcs: Arcs, unmet: Ints, back: Ints, source: int, supplier: int) -> None:
    _, head, _, room, twin = arcs
    amount, node = min(unmet[source], -unmet[supplier]), supplier
    while node != source:
        amount, node = min(amount, room[twin[back[node]]]), head[back[node]]
    node = supplier
    while node != source:
        room[back[node]] += amount
        room[twin[back[node]]] -= amount
        node = head[back[node]]
    unmet[source] -= amount
    unmet[supplier] += amount


@inner_kernel
def _closed(arcs: Arcs, inside: Bools, nodes: Ints) -> bool:
    """Whether no arc with room leaves these nodes, so that longer paths would not help."""
    for node in nodes:
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            if arcs.room[arc] > 0 and not inside[arcs.head[arc]]:
                return False
    return True
