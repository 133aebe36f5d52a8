"""The inter-satellite links that are up, indexed by satellite for the kernels that search them."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Ints, frozen
from ..support.kernels import inner_kernel, kernel
from .isl import Links

INCOMING, OUTGOING = 1, -1


class IslGraph(NamedTuple):
    """Each link is listed at both its ends, as an arc from that satellite to the other.

    Satellite s has the arcs from `start[s]` to just before `start[s + 1]`, with its incoming links first. The searches
    wait on memory, so the arcs have narrow types. Unsigned ones also spare a test at each index.
    """

    from_satellite: Ints
    to_satellite: Ints
    """With `from_satellite`, the ends of each link."""
    outgoing_arc: Ints
    """[link]: its arc at the satellite that it leaves."""
    start: Ints
    other_end: Ints
    direction: Ints
    """[arc]: INCOMING or OUTGOING."""
    twin: Ints
    """[arc]: the same link's arc at its other end."""
    link: Ints
    group: Ints
    """[satellite]: the lowest satellite that links join it to, whichever way they run."""


def graph_of(links: Links, satellites: int) -> IslGraph:
    return frozen(_index(frozen(links), satellites))


@kernel
def _index(ends: Links, satellites: int) -> IslGraph:
    from_satellite, to_satellite = ends
    links = len(from_satellite)
    start = np.zeros(satellites + 1, np.uint32)
    for link in range(links):
        start[from_satellite[link] + 1] += 1
        start[to_satellite[link] + 1] += 1
    free = np.empty(satellites, np.uint32)
    for satellite in range(satellites):
        start[satellite + 1] += start[satellite]
        free[satellite] = start[satellite]

    incoming_arc, outgoing_arc = np.empty(links, np.uint32), np.empty(links, np.uint32)
    for link in range(links):
        incoming_arc[link] = free[to_satellite[link]]
        free[to_satellite[link]] += 1
    other_end, twin = np.empty(2 * links, np.uint32), np.empty(2 * links, np.uint32)
    link_of, direction = np.empty(2 * links, np.uint32), np.empty(2 * links, np.int8)
    every = np.empty(links, np.bool_)
    for link in range(links):
        outgoing_arc[link] = free[from_satellite[link]]
        free[from_satellite[link]] += 1
        incoming, outgoing = incoming_arc[link], outgoing_arc[link]
        other_end[incoming], other_end[outgoing] = from_satellite[link], to_satellite[link]
        direction[incoming], direction[outgoing] = INCOMING, OUTGOING
        twin[incoming], twin[outgoing] = outgoing, incoming
        link_of[incoming] = link_of[outgoing] = link
        every[link] = True
    group = groups_of(from_satellite, to_satellite, every, satellites)
    return IslGraph(from_satellite, to_satellite, outgoing_arc, start, other_end, direction, twin, link_of, group)


@kernel
def groups_of(from_satellite: Ints, to_satellite: Ints, used: Bools, satellites: int) -> Ints:
    """Returns for each satellite the lowest one that the `used` links join it to, whichever way they run."""
    group = np.empty(satellites, np.int64)
    for satellite in range(satellites):
        group[satellite] = satellite
    for link in range(len(used)):
        if used[link]:
            one, other = _root(group, from_satellite[link]), _root(group, to_satellite[link])
            group[max(one, other)] = min(one, other)
    for satellite in range(satellites):
        group[satellite] = group[group[satellite]]
    return group


@inner_kernel
def flood(graph: IslGraph, source: int, reached: Bools, found: Ints) -> int:
    """Marks the satellites that traffic can reach from one.

    Lists in `found` those that are new, and returns their count.
    """
    if reached[source]:
        return 0
    reached[source], found[0] = True, source
    searched, count = 0, 1
    while searched < count:
        satellite = found[searched]
        searched += 1
        for arc in range(graph.start[satellite], graph.start[satellite + 1]):
            other = graph.other_end[arc]
            if graph.direction[arc] == OUTGOING and not reached[other]:
                reached[other], found[count] = True, other
                count += 1
    return count


@inner_kernel
def _root(group: Ints, satellite: int) -> int:
    while group[satellite] != satellite:
        group[satellite] = group[group[satellite]]
        satellite = group[satellite]
    return satellite
