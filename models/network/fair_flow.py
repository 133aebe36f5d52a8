"""A maximum flow that shares its shortfall fairly.

The least share of any satellite's demand that is met is as large as it can be, then the next least, and so on. The
satellites behind a bottleneck are all offered one share of their demand. If some cannot get it, they are behind a
tighter bottleneck, and the two groups are solved apart. This is the usual decomposition for max-min fairness.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.kernels import allocating_kernel, kernel
from .flow import Flow, Routed, flow_of, route, units
from .graph import IslGraph, groups_of


class _Sharing(NamedTuple):
    """A flow that is being made fair."""

    demand: Ints
    served: Ints
    capacity: Ints
    carried: Ints
    open_satellite: Bools
    open_link: Bools
    """With `open_satellite`, the groups that may still be uneven."""


@kernel
def max_flow(supply_mbps: Floats, demand_mbps: Floats, graph: IslGraph, capacity_mbps: Floats, fair: bool) -> Flow:
    """Returns a maximum flow by the fewest hops or, if it must be `fair`, by the fewest that deliver fair shares."""
    demand, capacity = units(demand_mbps), units(capacity_mbps)
    routed = route(graph, units(supply_mbps), demand, capacity, 2 * len(demand))
    sharing = _Sharing(
        demand=demand,
        served=np.empty(len(demand), np.int64),
        capacity=capacity,
        carried=np.empty(len(capacity), np.int64),
        open_satellite=np.empty(len(demand), np.bool_),
        open_link=np.empty(len(capacity), np.bool_),
    )
    is_short = False
    for satellite, unmet in enumerate(routed.unmet):
        sharing.served[satellite] = demand[satellite] - max(unmet, 0)
        is_short |= unmet > 0
    for link, arc in enumerate(graph.outgoing_arc):
        sharing.carried[link] = routed.room[arc]
    uneven = fair and is_short and _open_short_groups(graph, routed.price, sharing)
    while uneven:
        group = groups_of(graph.from_satellite, graph.to_satellite, sharing.open_link, len(demand))
        at_hand, offered, open_capacity = _make_offers(graph, sharing, group)
        uneven = _take_offers(
            graph, sharing, group, offered, route(graph, at_hand, offered, open_capacity, 2 * len(demand))
        )
    return flow_of(graph, sharing.served, sharing.carried)


@allocating_kernel
def _open_short_groups(graph: IslGraph, price: Ints, sharing: _Sharing) -> bool:
    """Opens the groups of satellites that can draw no more, and returns whether there are any.

    A group with one satellite to serve, or with nothing to share, is as fair as it can be.
    """
    satellites = len(price)
    for link in range(len(sharing.open_link)):
        sharing.open_link[link] = price[graph.from_satellite[link]] % 2 and price[graph.to_satellite[link]] % 2
    group = groups_of(graph.from_satellite, graph.to_satellite, sharing.open_link, satellites)
    wanting, served = np.zeros(satellites, np.int64), np.zeros(satellites, np.int64)
    for satellite in range(satellites):
        wanting[group[satellite]] += sharing.demand[satellite] > 0
        served[group[satellite]] += sharing.served[satellite]
    found = False
    for satellite in range(satellites):
        sharing.open_satellite[satellite] = wanting[group[satellite]] > 1 and served[group[satellite]] > 0
        found |= sharing.open_satellite[satellite]
    for link in range(len(sharing.open_link)):
        sharing.open_link[link] &= sharing.open_satellite[graph.from_satellite[link]]
    return found


@allocating_kernel
def _make_offers(graph: IslGraph, sharing: _Sharing, group: Ints) -> tuple[Ints, Ints, Ints]:
    """Offers all the satellites of each open group one share. What enters and leaves a group stays as it is.

    Returns the supply, the demand and the capacities of the flow that would deliver those offers.
    """
    satellites, links = len(sharing.demand), len(sharing.carried)
    at_hand, capacity = np.zeros(satellites, np.int64), np.zeros(links, np.int64)
    for link in range(links):
        if sharing.open_link[link]:
            capacity[link] = sharing.capacity[link]
            at_hand[graph.from_satellite[link]] += sharing.carried[link]
            at_hand[graph.to_satellite[link]] -= sharing.carried[link]
    group_has, group_wants = np.zeros(satellites, np.int64), np.zeros(satellites, np.int64)
    for satellite in range(satellites):
        if sharing.open_satellite[satellite]:
            at_hand[satellite] += sharing.served[satellite]
            group_has[group[satellite]] += at_hand[satellite]
            group_wants[group[satellite]] += sharing.demand[satellite]
    offered = np.zeros(satellites, np.int64)
    for satellite in range(satellites):
        if sharing.open_satellite[satellite]:
            share = group_has[group[satellite]] / max(1, group_wants[group[satellite]])
            offered[satellite] = math.floor(sharing.demand[satellite] * (share * (1 - 1e-12) if share < 1 else 1.0))
    return at_hand, offered, capacity


@allocating_kernel
def _take_offers(graph: IslGraph, sharing: _Sharing, group: Ints, offered: Ints, routed: Routed) -> bool:
    """Closes the groups in which all got their offers, and cuts each of the others at its bottleneck."""
    uneven, found = np.zeros(len(group), np.bool_), False
    for satellite in range(len(group)):
        if sharing.open_satellite[satellite] and routed.unmet[satellite] > 0:
            uneven[group[satellite]] = found = True
    for satellite in range(len(group)):
        if sharing.open_satellite[satellite]:
            sharing.open_satellite[satellite] = uneven[group[satellite]]
            # In a group that is even, what rounding left over is not delivered.
            sharing.served[satellite] = offered[satellite] - routed.unmet[satellite] * uneven[group[satellite]]
    for link in range(len(sharing.carried)):
        if sharing.open_link[link]:
            tail, head = graph.from_satellite[link], graph.to_satellite[link]
            sharing.carried[link] = routed.room[graph.outgoing_arc[link]]
            sharing.open_link[link] = uneven[group[tail]] and routed.price[tail] % 2 == routed.price[head] % 2
    return found
