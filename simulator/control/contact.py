"""Which satellites the ground can exchange messages with, where `uplink.route` is "network".

A satellite is in contact while a working station sees it, or working ISLs join it to one that is. Commands and reports
have small antennas of their own, so they need no feeder link, and they cross an ISL either way.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.geometry.earth import EQUATOR_KM, LIGHT_KM_S
from ...models.geometry.sites import place_at
from ...models.geometry.tiles import places_near
from ...models.geometry.vectors import length, minus, vector
from ...models.geometry.window import GeometryWindow, link_until
from ...models.network.graph import IslGraph
from ...models.sky import Sky
from ...models.support.arrays import NONE, widened
from ...models.support.heap import empty_heap, pop, push
from ...models.support.kernels import inner_kernel, kernel, lean_kernel
from ...models.support.tables import Log, Row, Table, append, logged
from ...models.world import World


class Route(Row):
    """The way between the ground and one satellite."""

    delay_s: float = math.inf
    """Of the shortest path from a station."""
    station: int = NONE
    """Where that path begins."""
    group: int
    """The satellites that ISLs join are in contact together."""
    latest_pass: int = NONE
    """For the satellite that a group is named after, the last of the group's passes."""


class Pass(Row):
    """A satellite's time over a station."""

    opens_s: float
    closes_s: float
    earlier: int
    """The pass before it in its group's chain, or -1."""


class Contact(NamedTuple):
    """Through one span. With no routes, every satellite is always in contact, by a path that takes no time."""

    routes: Table[Route]
    """[satellite], and a last one for -1, which stands for the satellite that is easiest to reach."""
    passes: Table[Pass]


DIRECT = Contact(Route.table(0), Pass.table(0))


def contact_in(sky: Sky, end_s: float) -> Contact:
    window, graph = sky.station_window(end_s), sky.isl_graph
    routes = Route.table(0)

    def fill(passes: Log[Pass]) -> None:
        nonlocal routes
        routes = Route.table(graph.group.size + 1)
        _find_passes(window, graph, routes, passes)

    passes = logged(Pass, window.nearby.satellite.size, fill)
    _find_paths(window, graph, routes)
    return Contact(routes, passes)


def longest_path_s(world: World) -> float:
    """Returns an allowance for the delay of any path: up to the highest orbit, and once around it."""
    return float((1 + 2 * np.pi) * (EQUATOR_KM + world.satellites.altitude_km.max()) / LIGHT_KM_S)


@inner_kernel
def next_contact_s(contact: Contact, satellite: int, time_s: float) -> float:
    """Returns when the satellite is next in contact from `time_s`, or infinity if the span has none."""
    if not len(contact.routes):
        return time_s
    first_s = math.inf
    index = (
        len(contact.passes) - 1 if satellite == NONE else contact.routes[contact.routes[satellite].group].latest_pass
    )
    while index != NONE and first_s > time_s:
        if time_s < contact.passes[index].closes_s:
            first_s = min(first_s, max(time_s, contact.passes[index].opens_s))
        index = index - 1 if satellite == NONE else contact.passes[index].earlier
    return first_s


@lean_kernel
def _find_passes(window: GeometryWindow, graph: IslGraph, routes: Table[Route], passes: Log[Pass]) -> None:
    """Lists the passes of working satellites over working stations, and gives each such satellite its nearest."""
    ground = window.geometry.ground
    for satellite, group in enumerate(graph.group):
        routes[satellite].group = group
    for station, site in enumerate(ground.sites):
        for place in places_near(window.nearby, station):
            satellite, time_s = widened(window.nearby.satellite[place]), window.start_s
            while time_s < window.end_s:
                seen, change_s = link_until(window, station, satellite, time_s)
                if seen:
                    leader, found = routes[graph.group[satellite]], append(passes)
                    found.opens_s = time_s
                    found.closes_s = min(change_s, window.end_s)
                    found.earlier = leader.latest_pass
                    leader.latest_pass = passes.added[0] - 1
                    ground_km, _ = place_at(site, ground.points, time_s)
                    delay_s = length(minus(vector(window.position_km, satellite), ground_km)) / LIGHT_KM_S
                    if delay_s < routes[satellite].delay_s:
                        routes[satellite].delay_s = delay_s
                        routes[satellite].station = station
                time_s = change_s


@kernel
def _find_paths(window: GeometryWindow, graph: IslGraph, routes: Table[Route]) -> None:
    """Extends the routes over the ISLs, by Dijkstra's method."""
    satellites = len(graph.group)
    waiting = empty_heap(satellites + len(graph.link))
    for satellite in range(satellites):
        if routes[satellite].station != NONE:
            push(waiting, routes[satellite].delay_s, satellite)
    if waiting.size[0]:
        routes[satellites] = routes[waiting.item[0]]
    while waiting.size[0]:
        delay_s, satellite = pop(waiting)
        for arc in range(graph.start[satellite], graph.start[satellite + 1] * (delay_s == routes[satellite].delay_s)):
            other = widened(graph.other_end[arc])
            if routes[other].delay_s > delay_s:
                hop_km = length(minus(vector(window.position_km, satellite), vector(window.position_km, other)))
                if delay_s + hop_km / LIGHT_KM_S < routes[other].delay_s:
                    routes[other].delay_s = delay_s + hop_km / LIGHT_KM_S
                    routes[other].station = routes[satellite].station
                    push(waiting, routes[other].delay_s, other)
