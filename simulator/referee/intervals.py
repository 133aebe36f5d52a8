"""Cuts each beam's step into intervals, in each of which its satellite, its channels and its status do not change.

The beams of one satellite compete for its channels, so the events of all the beams are taken in order of time.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.radio.admission import BeamLink, Bookings, admit, no_bookings
from ...models.radio.fleet_radio import RadioTables
from ...models.radio.spectrum import same_channels
from ...models.support.arrays import NONE, Bools, Ints
from ...models.support.kernels import allocating_kernel, inline_kernel, inner_kernel, kernel
from ...models.support.tables import Log, Row, Table, append, copy_of, logged
from ..fleet.events import Event
from ..storage.codes import Unmet
from .link_states import GatewayState, LinkStates, apply_to_beam, is_of_beam
from .paths import ANTENNAS, SatelliteChange
from .snapshot import air_status
from .substeps import Substep


class Interval(Row):
    """Each beam's intervals follow each other in order of time, and none crosses the edge of a substep."""

    beam: int
    substep: int
    start_s: float
    end_s: float
    link: BeamLink
    on_air: int
    """UP if the beam is on a satellite with channels of its own, and otherwise what it lacks."""
    cut_off: int
    """-1 if a path leads to its satellite, and otherwise why none does."""
    interruption: int
    valued_by: int = NONE
    """The substep whose snapshot gives its rates. This and the fields below are filled in by `value`."""
    status: int
    offered_mbps: float
    delivered_mbps: float
    power_w: float
    bandwidth_mhz: float
    latency_ms: float
    isl_latency_ms: float
    hops: float


class _Sweep(NamedTuple):
    """The state of the sweep through a step."""

    states: LinkStates
    source: Ints
    """[beam]"""
    cut_off: Ints
    """[source, satellite]"""
    antennas: Ints
    first_beam: Ints
    """[satellite]. Its beams are chained in order, through `next_beam`."""
    next_beam: Ints
    open_interval: Ints
    """[beam]"""
    is_touched: Bools
    touched: Ints
    """The satellites that something has happened to at this instant."""
    members: Ints
    """Room to list one satellite's beams."""


def intervals_of(
    radio: RadioTables,
    source: Ints,
    before: LinkStates,
    events: Table[Event],
    changes: Table[SatelliteChange],
    gateways: Table[GatewayState],
    substeps: Table[Substep],
) -> tuple[Table[Interval], LinkStates]:
    """Returns the intervals of one step, and the states at its end, when the gateways are as given."""
    after = before

    def fill(log: Log[Interval]) -> None:
        nonlocal after
        after = LinkStates(copy_of(before.links), copy_of(before.beams), gateways)
        _sweep(radio, source, after, events, changes, substeps, log)

    room = 64 + substeps.size * source.size + changes.size + events.size
    return logged(Interval, room, fill), after


@kernel
def _sweep(
    radio: RadioTables,
    source: Ints,
    states: LinkStates,
    events: Table[Event],
    changes: Table[SatelliteChange],
    substeps: Table[Substep],
    log: Log[Interval],
) -> None:
    sweep, bookings = _begin(radio, source, states), no_bookings(radio)
    next_event = next_change = 0
    for number, substep in enumerate(substeps):
        time_s = substep.start_s
        while time_s < substep.end_s:
            touched, first_event = 0, next_event
            while next_event < len(events) and events[next_event].time_s <= time_s:
                event = events[next_event]
                if is_of_beam(event):
                    old = states.links[event.link].satellite
                    apply_to_beam(states, event)
                    new = states.links[event.link].satellite
                    _move(sweep, event.link, old, new)
                    touched = _touch(sweep, new, _touch(sweep, old, touched))
                next_event += 1
            while next_change < len(changes) and changes[next_change].time_s <= time_s:
                change = changes[next_change]
                if change.source == ANTENNAS:
                    sweep.antennas[change.satellite] = change.value
                else:
                    sweep.cut_off[change.source, change.satellite] = change.value
                touched = _touch(sweep, change.satellite, touched)
                next_change += 1

            if time_s == substeps[0].start_s:
                for link in states.links:
                    touched = _touch(sweep, link.satellite, touched)
            for satellite in sweep.touched[:touched]:
                for beam in sweep.members[: _admit(sweep, satellite, radio.terms.supply_limited, bookings)]:
                    _review(sweep, beam, number, substep, time_s, log)
            for event in events[first_event:next_event]:
                if is_of_beam(event):
                    _review(sweep, event.link, number, substep, time_s, log)
            for beam in range(len(source) if time_s == substep.start_s else 0):
                _review(sweep, beam, number, substep, time_s, log)

            time_s = events[next_event].time_s if next_event < len(events) else math.inf
            time_s = min(time_s, changes[next_change].time_s) if next_change < len(changes) else time_s


@allocating_kernel
def _begin(radio: RadioTables, source: Ints, states: LinkStates) -> _Sweep:
    satellites, beams, sources = len(radio.satellites), len(source), 0
    for own in source:
        sources = max(sources, own + 1)
    sweep = _Sweep(
        states=states,
        source=source,
        cut_off=np.empty((sources + 1, satellites), np.int64),  # the last source may have no beams
        antennas=np.empty(satellites, np.int64),
        first_beam=np.empty(satellites, np.int64),
        next_beam=np.empty(beams, np.int64),
        open_interval=np.empty(beams, np.int64),
        is_touched=np.zeros(satellites, np.bool_),
        touched=np.empty(satellites, np.int64),
        members=np.empty(beams, np.int64),
    )
    for satellite in range(satellites):
        sweep.antennas[satellite] = radio.satellites[satellite].reuse
        sweep.first_beam[satellite] = NONE
        for own in range(sources + 1):
            sweep.cut_off[own, satellite] = NONE
    for beam in range(beams - 1, -1, -1):
        sweep.open_interval[beam] = NONE
        _move(sweep, beam, NONE, states.links[beam].satellite)
    return sweep


@inline_kernel
def _move(sweep: _Sweep, beam: int, old: int, new: int) -> None:
    """Takes a beam out of one satellite's chain, and puts it into another's."""
    first_beam, next_beam = sweep.first_beam, sweep.next_beam
    if old == new:
        return
    if old != NONE and first_beam[old] == beam:
        first_beam[old] = next_beam[beam]
    elif old != NONE:
        earlier = first_beam[old]
        while next_beam[earlier] != beam:
            earlier = next_beam[earlier]
        next_beam[earlier] = next_beam[beam]
    if new != NONE and not NONE < first_beam[new] < beam:
        next_beam[beam], first_beam[new] = first_beam[new], beam
    elif new != NONE:
        earlier = first_beam[new]
        while NONE < next_beam[earlier] < beam:
            earlier = next_beam[earlier]
        next_beam[beam], next_beam[earlier] = next_beam[earlier], beam


@inline_kernel
def _touch(sweep: _Sweep, satellite: int, touched: int) -> int:
    """Lists a satellite among the `touched` first of those that must be looked at again, and returns their number."""
    if satellite == NONE or sweep.is_touched[satellite]:
        return touched
    sweep.is_touched[satellite] = True
    sweep.touched[touched] = satellite
    return touched + 1


@inline_kernel
def _admit(sweep: _Sweep, satellite: int, supply_limited: bool, bookings: Bookings) -> int:
    """Admits a satellite's beams afresh. Lists them in `members`, and returns their number."""
    sweep.is_touched[satellite] = False
    count, beam = 0, sweep.first_beam[satellite]
    while beam != NONE:
        sweep.members[count] = beam
        count += 1
        beam = sweep.next_beam[beam]
    admit(sweep.states.links, sweep.members[:count], sweep.antennas[satellite], supply_limited, bookings)
    return count


@inline_kernel
def _review(sweep: _Sweep, beam: int, number: int, substep: Substep, time_s: float, log: Log[Interval]) -> None:
    """Begins a new interval for the beam, unless its open one still holds."""
    link, state = sweep.states.links[beam], sweep.states.beams[beam]
    on_air = air_status(state.pointing, link)
    cut_off = Unmet.NO_PATH if link.satellite == NONE else sweep.cut_off[sweep.source[beam], link.satellite]
    if sweep.open_interval[beam] != NONE:
        last = log.rows[sweep.open_interval[beam]]
        same_state = last.on_air == on_air and last.cut_off == cut_off and last.interruption == state.interruption
        if last.substep == number and same_state and _same_link(last.link, link):
            return
        last.end_s = time_s
    interval = append(log)
    sweep.open_interval[beam] = min(log.added[0], len(log.rows)) - 1
    interval.beam = beam
    interval.substep = number
    interval.start_s = time_s
    interval.end_s = substep.end_s
    interval.link = link
    interval.on_air = on_air
    interval.cut_off = cut_off
    interval.interruption = state.interruption


@inner_kernel
def _same_link(one: BeamLink, other: BeamLink) -> bool:
    same_time = one.allocation.time_parts == other.allocation.time_parts
    return one.satellite == other.satellite and same_time and same_channels(one.allocation, other.allocation)
