"""The most traffic that a network can carry from its supply to its demand, by the fewest hops.

Feeder links supply traffic to satellites, inter-satellite links pass it on, and beams take it. This is the classic
maximum flow of least cost, with a cost of one for each hop.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.kernels import allocating_kernel, inline_kernel, kernel
from .graph import INCOMING, IslGraph

UNITS_PER_MBPS = 1_000_000
"""The search counts whole bits a second, so that it ends, and ends the same way on every machine."""


class Flow(NamedTuple):
    supplied_mbps: Floats
    """[satellite]: what it takes from its feeder links."""
    served_mbps: Floats
    """[satellite]: what it hands to its beams."""
    carried_mbps: Floats
    """[link]"""


class Routed(NamedTuple):
    room: Ints
    """[arc]: how much more the satellite could draw from the other end. That of an outgoing arc is its link's flow."""
    unmet: Ints
    """[satellite]: its demand that is not served or, if negative, its supply that is not used."""
    price: Ints
    """[satellite]: what one more unit there would cost, in half hops. It is odd where no more can be drawn."""
    unserved_price: int


@kernel
def units(mbps: Floats) -> Ints:
    found = np.empty(len(mbps), np.int64)
    for index in range(len(mbps)):
        found[index] = np.rint(mbps[index] * UNITS_PER_MBPS)
    return found


@allocating_kernel
def flow_of(graph: IslGraph, served: Ints, carried: Ints) -> Flow:
    """Converts units to Mbps, and works out what each satellite must be supplied with."""
    flow = Flow(np.empty(len(served)), np.empty(len(served)), np.empty(len(carried)))
    for satellite in range(len(served)):
        supplied = served[satellite]
        for arc in range(graph.start[satellite], graph.start[satellite + 1]):
            supplied -= graph.direction[arc] * carried[graph.link[arc]]
        flow.supplied_mbps[satellite] = max(0, supplied) / UNITS_PER_MBPS
        flow.served_mbps[satellite] = max(0, served[satellite]) / UNITS_PER_MBPS
    for link in range(len(carried)):
        flow.carried_mbps[link] = carried[link] / UNITS_PER_MBPS
    return flow


@kernel
def route(graph: IslGraph, supply: Ints, demand: Ints, capacity: Ints, most_hops: int) -> Routed:
    """Serves all that costs no more than `most_hops` at the margin, so that no path is longer.

    The search starts from whichever of demand and supply is less. What is left of that soon shrinks to a few regions,
    while the other is to be had everywhere. To start from the supply, it solves the network's mirror image.
    """
    unmet, excess = np.empty(len(supply), np.int64), 0
    for satellite in range(len(supply)):
        excess += demand[satellite] - supply[satellite]
    sign = -1 if excess > 0 else 1
    for satellite in range(len(supply)):
        unmet[satellite] = sign * (demand[satellite] - supply[satellite])
    room = np.empty(len(graph.link), np.int64)
    for arc in range(len(room)):
        room[arc] = capacity[graph.link[arc]] if graph.direction[arc] == sign * INCOMING else 0

    price = _fill_shortest_paths(
        _Arcs(graph.start, graph.other_end, graph.direction, graph.twin, room), sign, unmet, most_hops
    )

    unserved_price = 2 * most_hops + 1
    if sign < 0:
        for satellite in range(len(supply)):
            unmet[satellite] = -unmet[satellite]
            price[satellite] = unserved_price - price[satellite]
        for arc in graph.outgoing_arc:
            room[arc], room[graph.twin[arc]] = room[graph.twin[arc]], room[arc]
    return Routed(room, unmet, price, unserved_price)


class _Arcs(NamedTuple):
    start: Ints
    other_end: Ints
    direction: Ints
    twin: Ints
    room: Ints


class _Tree(NamedTuple):
    """What the searches have met. `reached` lists the satellites that are `seen`."""

    seen: Bools
    reached: Ints
    back: Ints
    """[satellite]: the arc that leads back towards the source."""


@allocating_kernel
def _fill_shortest_paths(arcs: _Arcs, sign: int, unmet: Ints, most_hops: int) -> Ints:
    """The primal-dual method: fill all the paths of one length, source by source, and then allow one hop more.

    What a search in vain has seen is cut off from supply at that length, so it stays seen and later searches skip it.
    An arc costs `sign` times its direction. Returns the prices.
    """
    nodes = len(unmet)
    tree = _Tree(np.zeros(nodes, np.bool_), np.empty(nodes, np.uint32), np.empty(nodes, np.uint32))
    potential, hops = np.zeros(nodes, np.int32), 0  # the potentials have the sign of the costs
    while True:
        cut_off = 0
        for source in range(nodes):
            while unmet[source] > 0 and not tree.seen[source]:
                wanted = unmet[source]
                count = _search(arcs, unmet, potential, tree, cut_off, source)
                if unmet[source] == wanted:
                    cut_off = count
                for place in range(cut_off, count):
                    tree.seen[tree.reached[place]] = False
        if hops == most_hops or _closed(arcs, tree, cut_off):
            break
        hops += 1
        for place in range(cut_off):
            potential[tree.reached[place]] += sign
            tree.seen[tree.reached[place]] = False
    price = np.empty(nodes, np.int64)
    for node in range(nodes):
        price[node] = 2 * sign * potential[node] + tree.seen[node] * (2 * (most_hops - hops) + 1)
    return price


@inline_kernel
def _search(arcs: _Arcs, unmet: Ints, potential: Ints, tree: _Tree, at: int, source: int) -> int:
    """Goes breadth-first along shortest paths, drawing on each supply until the source is served or a path is full.

    It lists its satellites from `tree.reached[at]` on, and returns the end of that list.
    """
    tree.reached[at] = source
    tree.seen[source] = True
    count = at + 1
    while at < count:
        node = tree.reached[at]
        at += 1
        if unmet[node] < 0:
            _draw(arcs, unmet, tree.back, source, node)
            if unmet[node] < 0 or unmet[source] == 0:
                break
        here = potential[node]
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            other = arcs.other_end[arc]
            if here - potential[other] == arcs.direction[arc] and not tree.seen[other] and arcs.room[arc] > 0:
                tree.reached[count] = other
                tree.seen[other] = True
                tree.back[other] = arcs.twin[arc]
                count += 1
    return count


@inline_kernel
def _draw(arcs: _Arcs, unmet: Ints, back: Ints, source: int, supplier: int) -> None:
    amount = min(unmet[source], -unmet[supplier])
    node = supplier
    while node != source:
        amount = min(amount, arcs.room[arcs.twin[back[node]]])
        node = arcs.other_end[back[node]]
    node = supplier
    while node != source:
        arcs.room[back[node]] += amount
        arcs.room[arcs.twin[back[node]]] -= amount
        node = arcs.other_end[back[node]]
    unmet[source] -= amount
    unmet[supplier] += amount


@inline_kernel
def _closed(arcs: _Arcs, tree: _Tree, count: int) -> bool:
    """Whether no arc with room leaves the satellites that are seen, so that longer paths would not help."""
    for place in range(count):
        node = tree.reached[place]
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            if arcs.room[arc] > 0 and not tree.seen[arcs.other_end[arc]]:
                return False
    return True
