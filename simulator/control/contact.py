"""Which satellites the ground can exchange messages with, where `uplink.route` is "network".

A satellite is in contact while a working station sees it, or working ISLs join it to one that is. Commands and reports
have small antennas of their own, so they need no feeder link, and they cross an ISL either way.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...models.geometry.earth import EQUATOR_KM, LIGHT_KM_S
from ...models.support.arrays import NONE, Floats, Ints, concatenated, lengths, rows_of
from ...models.support.timeline import NO_STRETCHES, Stretches, Timeline
from ...models.world import World
from .span import Span


class Contact(NamedTuple):
    """Through one span. Each array ends with an entry for -1, which stands for the satellite easiest to reach."""

    group: Ints
    """[satellite]: those that ISLs join are in contact together."""
    windows: Stretches
    """When each group is in contact, in order of group and then time."""
    delay_s: Floats
    """[satellite]: of the shortest path from a station."""
    station: Ints
    """[satellite]: where that path begins, or -1."""


def contact_in(span: Span) -> Contact:
    sky, count = span.sky, len(span.sky.alive)
    station, satellite, passes = _passes(span)
    tail, head = sky.isls
    isl_km = lengths(sky.position_km[tail] - sky.position_km[head]) + 1e-9  # a length of 0 would be no link
    group = sky.isl_graph.group

    # Stations are nodes after the satellites. No shortest path passes through one, since each is a source.
    _, range_km = sky.stations.look(station, sky.position_km[satellite])
    links = np.append(tail, count + station), np.append(head, satellite), np.append(isl_km, range_km)
    sources = count + np.arange(len(sky.stations))
    path_km, _, source = dijkstra(
        _graph(*links, count + len(sky.stations)), False, sources, return_predecessors=True, min_only=True
    )
    each = np.append(np.arange(count), path_km[:count].argmin())

    anyone = group.max() + 1
    seen = [passes._replace(key=key) for key in (group[passes.key], np.full(len(passes.key), anyone))]
    windows, is_open = Timeline.covered(anyone + 1, concatenated(seen), span.start_s, span.end_s).stretches(
        span.start_s, span.end_s
    )
    nearest = np.where(source[each] >= 0, source[each] - count, NONE)
    return Contact(np.append(group, anyone), rows_of(windows, is_open), path_km[each] / LIGHT_KM_S, nearest)


def longest_path_s(world: World) -> float:
    """An allowance for the delay of any path: up to the highest orbit, and once around it."""
    return float((1 + 2 * np.pi) * (EQUATOR_KM + world.satellites.altitude_km.max()) / LIGHT_KM_S)


def _graph(tail: Ints, head: Ints, length_km: Floats, nodes: int) -> csr_array:
    """A link that is listed twice counts once."""
    _, once = np.unique(tail * nodes + head, return_index=True)
    return csr_array((length_km[once], (tail[once].astype(np.int32), head[once].astype(np.int32))), (nodes, nodes))


def _passes(span: Span) -> tuple[Ints, Ints, Stretches]:
    """Each pass of a working satellite over a working station: the station, the satellite, and when."""
    stations = span.sky.stations
    working = np.setdiff1d(np.arange(len(stations)), span.sky.broken.stations)
    place, satellite = span.around(stations, working)
    station, time_s = working[place], np.full(len(place), span.start_s)
    seen_from, passes = [station[:0]], [NO_STRETCHES]
    while len(station):
        seen, change_s, _ = span.watch(stations, station, satellite, time_s)
        seen_from.append(station[seen])
        passes.append(rows_of(Stretches(satellite, time_s, np.minimum(change_s, span.end_s)), seen))
        again = change_s < span.end_s
        station, satellite, time_s = station[again], satellite[again], change_s[again]
    whole = concatenated(passes)
    return np.concatenate(seen_from), whole.key, whole
