"""The most traffic that a network can carry from its supply to its demand, by the fewest hops."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, group_by
from .isl import Links
from .kernels import kernel, lean_kernel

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


@kernel
def _route(arcs: Arcs, unmet: Ints, most_hops: int) -> Ints:
    """The primal-dual method: fill all the paths of one length by Dinic's method, then allow one hop more."""
    potential, level = np.zeros(len(unmet), np.int32), np.full(len(unmet), -1, np.int32)
    reached, cursor, path = np.empty_like(level), np.empty_like(level), np.empty_like(level)
    sources, hops = np.flatnonzero(unmet > 0), 0
    while len(sources):
        count, found, closed = _level(arcs, unmet, potential, sources, level, reached)
        if not found and (closed or hops == most_hops):
            return np.where(level >= 0, 2 * (potential + most_hops - hops) + 1, 2 * potential)
        for node in reached[:count]:
            cursor[node] = arcs.start[node]
            potential[node] += not found
        hops += not found
        if found:
            for source in sources:
                _push(arcs, unmet, potential, level, cursor, path, int(source))
            sources = sources[unmet[sources] > 0]
        for node in reached[:count]:
            level[node] = -1
    return 2 * potential


@lean_kernel
def _level(
    arcs: Arcs, unmet: Ints, potential: Ints, sources: Ints, level: Ints, reached: Ints
) -> tuple[int, bool, bool]:
    """Search along shortest paths: how many nodes it reaches, whether one has supply, and whether that is all."""
    start, head, cost, room, _ = arcs
    count, found = len(sources), False
    for at, node in enumerate(sources):
        reached[at], level[node] = node, 0
    at = 0
    while at < count:
        node = reached[at]
        at += 1
        found |= unmet[node] < 0
        for arc in range(start[node], start[node + 1]):
            other = head[arc]
            if level[other] < 0 and room[arc] > 0 and potential[node] - potential[other] == cost[arc]:
                level[other], reached[count] = level[node] + 1, other
                count += 1
    if found:
        return count, True, False
    for node in reached[:count]:
        for arc in range(start[node], start[node + 1]):
            if room[arc] > 0 and level[head[arc]] < 0:
                return count, False, False
    return count, False, True


@lean_kernel
def _push(arcs: Arcs, unmet: Ints, potential: Ints, level: Ints, cursor: Ints, path: Ints, source: int) -> None:
    """Depth-first from one source until it is served or every way is blocked."""
    start, head, cost, room, twin = arcs
    node, depth = source, 0
    while unmet[source] > 0:
        if unmet[node] < 0:
            amount = min(unmet[source], -unmet[node])
            for step in range(depth):
                amount = min(amount, room[path[step]])
            for step in range(depth):
                room[path[step]] -= amount
                room[twin[path[step]]] += amount
            unmet[source] -= amount
            unmet[node] += amount
            node, depth = source, 0
        elif cursor[node] < start[node + 1]:
            arc = cursor[node]
            other = head[arc]
            if level[other] == level[node] + 1 and room[arc] > 0 and potential[node] - potential[other] == cost[arc]:
                path[depth] = arc
                node, depth = other, depth + 1
            else:
                cursor[node] += 1
        elif depth == 0:
            return
        else:
            depth -= 1
            node = head[twin[path[depth]]]
            cursor[node] += 1
