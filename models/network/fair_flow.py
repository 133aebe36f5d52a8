"""A maximum flow that shares its shortfall fairly.

The least share of any satellite's demand that is met is as large as it can be, then the next least, and so on. The
satellites behind a bottleneck are all offered one share of their demand. If some cannot get it, they are behind a
tighter bottleneck, and the two groups are solved apart. This is the usual decomposition for max-min fairness.
"""

import numpy as np

from ..support.arrays import Bools, Floats, Ints, sum_by
from .flow import UNITS_PER_MBPS, Flow, Routed, route, units
from .isl import Links


def fair_flow(supply_mbps: Floats, demand_mbps: Floats, links: Links, capacity_mbps: Floats | float) -> Flow:
    """It takes the fewest hops that deliver those shares. With no shortfall it is `max_flow`, at no more cost."""
    supply, demand, (tail, head), nodes = units(supply_mbps), units(demand_mbps), links, len(supply_mbps)
    capacity = np.broadcast_to(units(capacity_mbps), len(tail))
    routed = route(supply, demand, links, capacity)
    served, carried = demand - np.maximum(routed.unmet, 0), routed.arcs.room[routed.carried_at]
    if (served < demand).any():
        short = _behind_the_cut(routed)
        inner = short[tail] & short[head]
        group = links.where(inner).components(nodes)
        # A group with one satellite to serve, or with nothing to share, is as fair as it can be.
        shared = (np.bincount(group, demand > 0) > 1) & (np.bincount(group, served) > 0)
        node: Ints = np.flatnonzero(shared[group])
        link: Ints = np.flatnonzero(inner & shared[group[tail]])
        while len(node):
            node, link = _share_evenly(node, link, links, capacity, demand, served, carried)
    supplied = served + _by_node(tail, carried, nodes) - _by_node(head, carried, nodes)
    return Flow(*(amount.clip(0) / UNITS_PER_MBPS for amount in (supplied, served, carried)))


def _share_evenly(
    node: Ints, link: Ints, links: Links, capacity: Ints, demand: Ints, served: Ints, carried: Ints
) -> tuple[Ints, Ints]:
    """Change `served` and `carried` within each group that these links join, and give the groups that are still uneven.

    What enters and leaves a group stays as it is.
    """
    own = Links(*(np.searchsorted(node, ends[link]) for ends in links))
    group = own.components(len(node))
    at_hand = served[node] + _by_node(own[0], carried[link], len(node)) - _by_node(own[1], carried[link], len(node))
    share = sum_by(group, at_hand.astype(float), 0) / np.maximum(np.bincount(group, demand[node]), 1)
    offered = np.floor(demand[node] * np.where(share < 1, share * (1 - 1e-12), 1)[group]).astype(np.int64)
    routed = route(at_hand, offered, own, capacity[link])
    served[node], carried[link] = offered - routed.unmet, routed.arcs.room[routed.carried_at]
    short, uneven = _behind_the_cut(routed), (np.bincount(group, routed.unmet > 0) > 0)[group]
    served[node[~uneven]] = offered[~uneven]  # what rounding left over is not delivered
    return node[uneven], link[uneven[own[0]] & (short[own[0]] == short[own[1]])]


def _behind_the_cut(routed: Routed) -> Bools:
    """[satellite]: those that can draw no more. Every link to them from the others is full, and none back is used."""
    return np.asarray(routed.price % 2 == 1)


def _by_node(node: Ints, amount: Ints, nodes: int) -> Ints:
    total = np.zeros(nodes, np.int64)
    np.add.at(total, node, amount)
    return total
