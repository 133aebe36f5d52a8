"""The state of every link at an instant, as the log of events gives it."""

from typing import NamedTuple

import numpy as np

from ...models.radio.admission import BeamLink
from ...models.radio.fleet_radio import SatelliteRadio
from ...models.radio.spectrum import Allocation
from ...models.support.arrays import NONE, Ints
from ...models.support.kernels import allocating_kernel, inline_kernel, inner_kernel, lean_kernel
from ...models.support.tables import Row, Table, copy_of
from ..fleet.events import Event, EventType
from ..storage.codes import Status


class BeamState(Row):
    pointing: int = Status.UNASSIGNED
    """UP, or the reason why it has no satellite."""
    interruption: int = Status.UP


class GatewayState(Row):
    station: int
    satellite: int = NONE
    """The one that it tracks."""
    slewing: bool
    accepted: bool
    """Whether that satellite has given it an antenna."""
    faded: bool
    """Whether its link carries nothing under this step's weather."""


class LinkStates(NamedTuple):
    links: Table[BeamLink]
    beams: Table[BeamState]
    gateways: Table[GatewayState]

    @classmethod
    def at_start(cls, allocations: Table[Allocation], station_of_gateway: Ints) -> "LinkStates":
        return cls(
            links=BeamLink.table(len(allocations), allocation=allocations),
            beams=BeamState.table(len(allocations)),
            gateways=GatewayState.table(len(station_of_gateway), station=station_of_gateway),
        )

    def is_interrupted(self, events: Table[Event], start_s: float) -> bool:
        """Whether this sample of a step's start has an interrupted beam, or leaves out a slew that begins then."""
        return _is_interrupted(self.beams, events, start_s)

    def at(self, events: Table[Event], time_s: float, as_sample: bool) -> "LinkStates":
        """Returns the states after the events up to this instant.

        A sample leaves out the interruptions and the slews that begin at that very instant. Any other state leaves out
        all the beams' interruptions, since an interrupted beam keeps its channels and its share of the network.
        """
        later = LinkStates(copy_of(self.links), copy_of(self.beams), copy_of(self.gateways))
        _replay(later, events, time_s, as_sample)
        return later


class Antennas(NamedTuple):
    """[satellite]: what `accept_feeders` works out."""

    fed_by: Ints
    """How many feeder links it has."""
    last_station: Ints


@allocating_kernel
def unused_antennas(satellites: int) -> Antennas:
    return Antennas(np.zeros(satellites, np.int64), np.zeros(satellites, np.int64))


@inline_kernel
def apply_to_beam(states: LinkStates, event: Event) -> None:
    if event.type <= EventType.HANDOVER:
        states.links[event.link].satellite = event.satellite
        states.beams[event.link].pointing = event.status
    elif event.type <= EventType.RETUNE:
        states.links[event.link].allocation = event.allocation
    else:
        states.beams[event.link].interruption = event.status


@inline_kernel
def apply_to_gateway(gateway: GatewayState, event: Event) -> None:
    if event.type == EventType.TRACKING:
        gateway.satellite = event.satellite
    else:
        gateway.slewing = event.type == EventType.SLEW


@inline_kernel
def is_of_beam(event: Event) -> bool:
    return event.type < EventType.TURN


@inline_kernel
def changes_feeder(event: Event) -> bool:
    return EventType.TRACKING <= event.type <= EventType.SLEW_END


@inner_kernel
def accept_feeders(gateways: Table[GatewayState], satellites: Table[SatelliteRadio], antennas: Antennas) -> None:
    """Gives each satellite's antennas to the first gateways that track it, one for each station at most.

    Commands that arrive out of step can aim too many gateways at a satellite.
    """
    for gateway in gateways:
        if gateway.satellite != NONE:
            antennas.fed_by[gateway.satellite] = 0
    for gateway in gateways:
        satellite = gateway.satellite
        gateway.accepted = False
        if satellite != NONE:
            repeats = antennas.fed_by[satellite] > 0 and antennas.last_station[satellite] == gateway.station
            gateway.accepted = not repeats and antennas.fed_by[satellite] < satellites[satellite].feeder_antennas
            antennas.fed_by[satellite] += gateway.accepted
            antennas.last_station[satellite] = gateway.station


@inline_kernel
def antennas_for_users(satellite: SatelliteRadio, feeders: int) -> int:
    return max(0, satellite.reuse - satellite.shared_antennas * feeders)


@lean_kernel
def _is_interrupted(beams: Table[BeamState], events: Table[Event], start_s: float) -> bool:
    found = False
    for beam in beams:
        found |= beam.interruption != Status.UP
    for event in events:
        found |= event.type == EventType.SLEW and event.time_s == start_s
    return found


@lean_kernel
def _replay(states: LinkStates, events: Table[Event], time_s: float, as_sample: bool) -> None:
    for event in events:
        if event.time_s > time_s:
            break
        if as_sample and event.type in (EventType.INTERRUPTION, EventType.SLEW):
            continue
        if is_of_beam(event):
            apply_to_beam(states, event)
        elif changes_feeder(event):
            apply_to_gateway(states.gateways[event.link], event)
    if not as_sample:
        for beam in states.beams:
            beam.interruption = Status.UP
