"""Which satellites traffic can reach from instant to instant, and why it cannot reach the others.

The cause is the first of these without which it could: a gateway's slew, the weather on a feeder link, a failure, and a
late command. If it could not anyway, there is simply no path.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.geometry.window import GeometryWindow, sees
from ...models.network.graph import IslGraph, flood
from ...models.radio.admission import BeamLink
from ...models.radio.feeders import Feeders
from ...models.radio.fleet_radio import SatelliteRadio
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Ints
from ...models.support.kernels import allocating_kernel, inner_kernel, kernel, lean_kernel
from ...models.support.tables import Log, Row, Table, append, copy_of, logged
from ..fleet.events import Event, EventType
from ..fleet.onboard import Span
from ..storage.codes import Unmet
from .link_states import (
    Antennas,
    GatewayState,
    LinkStates,
    accept_feeders,
    antennas_for_users,
    apply_to_gateway,
    changes_feeder,
    unused_antennas,
)
from .snapshot import NetworkSnapshot

ANTENNAS = -1
"""In place of a source, for a change in the antennas that a satellite has for its beams."""
NO_FEEDERS = Feeders(np.empty(0, np.int64), np.empty(0, np.int64))


class SatelliteChange(Row):
    """At a step's start, every satellite is taken to have paths and all its antennas until a change says otherwise."""

    time_s: float
    satellite: int
    source: int
    """The source of traffic, by its place among the sky's, or ANTENNAS."""
    value: int
    """Why that source's traffic is cut off, or -1 if it is not. For ANTENNAS, how many reuse slots it can serve."""


class _Network(NamedTuple):
    """Through one span."""

    graph: IslGraph
    source_stations: Ints
    satellites: Table[SatelliteRadio]
    faded: Feeders
    """The links that the weather silences at any of the step's snapshots, which are taken to be silent all the step."""
    start_s: float
    end_s: float


class _Excuses(NamedTuple):
    """What there would be but for failures and late commands."""

    unbroken_graph: IslGraph
    lost: Feeders
    """The links that the failed stations and the failed satellites could have had."""
    overdue: Feeders


class _Known(NamedTuple):
    """What has been worked out so far."""

    gateways: Table[GatewayState]
    has_beams: Bools
    """[satellite]: whether any beam is on it at some time in the step. Nothing is said of the others."""
    cut_off: Ints
    """[source, satellite]"""
    user_antennas: Ints
    antennas: Antennas


def satellite_changes(
    before: LinkStates,
    events: Table[Event],
    spans: Sequence[Span],
    snapshots: Sequence[NetworkSnapshot],
    overdue: Feeders,
    rehearse: bool,
) -> tuple[Table[SatelliteChange], Table[GatewayState]]:
    """Returns the changes of one step in order of time, and the gateways' states at its end.

    `rehearse` is as for `value`.
    """
    layout = spans[0].sky.layout
    satellites, sources = layout.world.radio.tables.satellites, layout.source_stations
    faded = _faded(snapshots)
    gateways, explains = before.gateways, False

    def fill(log: Log[SatelliteChange]) -> None:
        nonlocal gateways
        gateways = copy_of(before.gateways)
        for span in spans:
            sky = span.sky
            network = _Network(sky.isl_graph, sources, satellites, faded, sky.time_s, span.end_s)
            excuses = _excuses(sky, overdue) if explains else _Excuses(network.graph, NO_FEEDERS, NO_FEEDERS)
            _follow(network, excuses, before.links, events, gateways, log)

    # Most often every satellite with beams has a path, so the excuses are worked out only once one has none.
    changes = logged(SatelliteChange, 256, fill)
    explains = _lacks_path(changes) and (overdue.station.size > 0 or any(span.sky.broken.anything for span in spans))
    if rehearse:
        _in_view(spans[0].sky.stations_now, overdue)
    if explains:
        changes = logged(SatelliteChange, 64 + 2 * len(changes), fill)
    return changes, gateways


def _faded(snapshots: Sequence[NetworkSnapshot]) -> Feeders:
    station, satellite = NO_FEEDERS
    for snapshot in snapshots:
        silent = (snapshot.feeders["capacity_mbps"] == 0).nonzero()[0]
        if silent.size:
            station = np.concatenate([station, snapshot.supply.station[silent]])
            satellite = np.concatenate([satellite, snapshot.supply.satellite[silent]])
    return Feeders(station, satellite)


def _excuses(sky: Sky, overdue: Feeders) -> _Excuses:
    overdue = _in_view(sky.stations_now, overdue)
    if not sky.broken.anything:
        return _Excuses(sky.isl_graph, NO_FEEDERS, overdue)
    unbroken = sky.unbroken()
    seen = unbroken.station_visible.satellite
    station, column = ((seen != NONE) & ~(sky.alive[seen] & sky.station_works[:, None])).nonzero()
    return _Excuses(unbroken.isl_graph, Feeders(station.copy(), seen[station, column].astype(np.int64)), overdue)


@kernel
def _in_view(window: GeometryWindow, links: Feeders) -> Feeders:
    station, satellite, count = links.station.copy(), links.satellite.copy(), 0
    for link in range(len(station)):
        station[count], satellite[count] = station[link], satellite[link]
        count += sees(window, station[link], satellite[link], window.start_s)
    return Feeders(station[:count], satellite[:count])


@lean_kernel
def _lacks_path(changes: Table[SatelliteChange]) -> bool:
    found = False
    for change in changes:
        found |= change.source != ANTENNAS and change.value == Unmet.NO_PATH
    return found


@allocating_kernel
def _recall(
    network: _Network,
    before: Table[BeamLink],
    events: Table[Event],
    gateways: Table[GatewayState],
    log: Log[SatelliteChange],
) -> _Known:
    """Returns what the changes of the earlier spans have led to. `before` is the links at the step's start."""
    satellites, sources = len(network.satellites), len(network.source_stations)
    known = _Known(
        gateways=gateways,
        has_beams=np.zeros(satellites + 1, np.bool_),  # the last is for -1
        cut_off=np.empty((sources, satellites), np.int64),
        user_antennas=np.empty(satellites, np.int64),
        antennas=unused_antennas(satellites),
    )
    for link in before:
        known.has_beams[link.satellite] = True
    for event in events:
        known.has_beams[event.satellite] |= event.type <= EventType.HANDOVER
    for satellite, radio in enumerate(network.satellites):
        known.user_antennas[satellite] = radio.reuse
        for source in range(sources):
            known.cut_off[source, satellite] = NONE
    for change in log.rows[: log.added[0]]:
        if change.source == ANTENNAS:
            known.user_antennas[change.satellite] = change.value
        else:
            known.cut_off[change.source, change.satellite] = change.value
    return known


class _Search(NamedTuple):
    """Room to search in, by satellite."""

    reached: Bools
    cause: Ints
    waiting: Ints
    decisive: Bools
    """Whether a change in its feeder links could change any path or cause."""


@kernel
def _follow(
    network: _Network,
    excuses: _Excuses,
    before: Table[BeamLink],
    events: Table[Event],
    gateways: Table[GatewayState],
    log: Log[SatelliteChange],
) -> None:
    """Takes the gateways through the events of one span, and searches the network again only where that may matter."""
    known, count = _recall(network, before, events, gateways, log), len(network.satellites)
    search = _Search(
        np.empty(count, np.bool_), np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.bool_)
    )
    for gateway in known.gateways:
        _note_fade(gateway, network.faded)
    index, time_s, matters = 0, network.start_s, True
    while time_s < network.end_s:
        next_s = math.inf
        while index < len(events) and next_s == math.inf:
            event = events[index]
            if changes_feeder(event) and event.time_s > time_s:
                next_s = event.time_s
                continue
            if changes_feeder(event) and event.time_s == time_s:
                gateway = known.gateways[event.link]
                for satellite in (gateway.satellite, event.satellite):
                    if satellite != NONE:
                        known.antennas.fed_by[satellite] = 0
                        matters = matters or search.decisive[satellite] or network.satellites[satellite].shared_antennas
                apply_to_gateway(gateway, event)
                _note_fade(gateway, network.faded)
            index += 1
        if matters:
            _search_again(network, excuses, known, search, time_s, log)
        time_s, matters = next_s, False


@inner_kernel
def _note_fade(gateway: GatewayState, faded: Feeders) -> None:
    gateway.faded = False
    for link in range(len(faded.station) if gateway.satellite != NONE else 0):
        gateway.faded |= faded.station[link] == gateway.station and faded.satellite[link] == gateway.satellite


@inner_kernel
def _search_again(
    network: _Network, excuses: _Excuses, known: _Known, search: _Search, time_s: float, log: Log[SatelliteChange]
) -> None:
    accept_feeders(known.gateways, network.satellites, known.antennas)
    for satellite, radio in enumerate(network.satellites):
        search.decisive[satellite] = False
        antennas = antennas_for_users(radio, known.antennas.fed_by[satellite])
        if known.has_beams[satellite] and antennas != known.user_antennas[satellite]:
            known.user_antennas[satellite] = antennas
            _note_change(log, time_s, satellite, ANTENNAS, antennas)
    for source, station in enumerate(network.source_stations):
        _find_causes(network, excuses, known.gateways, station, search)
        for satellite, cause in enumerate(search.cause):
            if known.has_beams[satellite] and cause != known.cut_off[source, satellite]:
                known.cut_off[source, satellite] = cause
                _note_change(log, time_s, satellite, source, cause)


@inner_kernel
def _note_change(log: Log[SatelliteChange], time_s: float, satellite: int, source: int, value: int) -> None:
    change = append(log)
    change.time_s = time_s
    change.satellite = satellite
    change.source = source
    change.value = value


@inner_kernel
def _find_causes(
    network: _Network, excuses: _Excuses, gateways: Table[GatewayState], station: int, search: _Search
) -> None:
    """Fills in `search.cause` for the traffic from one station, or from any, adding one kind of link at a time."""
    for satellite in range(len(search.cause)):
        search.cause[satellite] = Unmet.NO_PATH
        search.reached[satellite] = False
    for cause in (NONE, Unmet.HANDOVER, Unmet.RAIN):
        for gateway in gateways:
            own_cause = Unmet.RAIN if gateway.faded else Unmet.HANDOVER if gateway.slewing else NONE
            if gateway.accepted and own_cause == cause and station in (NONE, gateway.station):
                search.decisive[gateway.satellite] |= _blame(network.graph, gateway.satellite, cause, search)
    for satellite, cause in enumerate(search.cause):
        search.decisive[satellite] |= cause != NONE

    for link in range(len(excuses.overdue.station)):
        if station in (NONE, excuses.overdue.station[link]):
            _blame(network.graph, excuses.overdue.satellite[link], Unmet.LATE_COMMAND, search)
    if len(excuses.lost.station) or len(excuses.unbroken_graph.link) != len(network.graph.link):
        for satellite in range(len(search.cause)):
            search.reached[satellite] = False
        for gateway in gateways:
            if gateway.accepted and station in (NONE, gateway.station):
                _blame(excuses.unbroken_graph, gateway.satellite, Unmet.FAILURE, search)
        for link in range(len(excuses.lost.station)):
            if station in (NONE, excuses.lost.station[link]):
                _blame(excuses.unbroken_graph, excuses.lost.satellite[link], Unmet.FAILURE, search)


@inner_kernel
def _blame(graph: IslGraph, fed: int, cause: int, search: _Search) -> bool:
    """Gives the cause to the satellites that a feeder link newly reaches, unless they have a prior one.

    Returns whether it reaches any.
    """
    count = flood(graph, fed, search.reached, search.waiting)
    for satellite in search.waiting[:count]:
        if search.cause[satellite] in (Unmet.NO_PATH, Unmet.LATE_COMMAND):
            search.cause[satellite] = cause
    return count > 0
