"""What one state of the fleet delivers at one instant: first each link's budget, and then the traffic."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ...models.geometry.earth import LIGHT_KM_S
from ...models.network.flow_paths import Supply
from ...models.network.graph import IslGraph, flood
from ...models.radio.admission import BeamLink, admit_all
from ...models.radio.downlink import Downlink
from ...models.radio.feeders import FeederBudget, Feeders, feeder_budgets
from ...models.radio.fleet_radio import RadioTables
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints
from ...models.support.kernels import inline_kernel, kernel, lean_kernel
from ...models.support.tables import Table
from ...models.traffic import Traffic, carry
from ..storage.codes import Status
from .link_states import BeamState, LinkStates, accept_feeders, antennas_for_users, unused_antennas
from .substeps import Substep

Snapshot = TypeVar("Snapshot")

KM_PER_MS = LIGHT_KM_S / 1000


@dataclass(slots=True)
class LinkBudgets:
    """What each link could carry at one instant."""

    sky: Sky
    states: LinkStates
    downlinks: Table[Downlink]
    feeders: Table[FeederBudget]
    """Those that their satellites have accepted, with the capacities that they have when they are not slewing."""
    gateway: Ints
    """[feeder link]"""


@dataclass(slots=True)
class NetworkSnapshot:
    sky: Sky
    links: Table[BeamLink]
    beams: Table[BeamState]
    downlinks: Table[Downlink]
    feeders: Table[FeederBudget]
    supply: Supply
    """The feeder links as the flow sees them, with nothing from one that slews."""
    demand_mbps: Floats
    satellite: Ints
    status: Ints
    has_path: Bools
    offered_mbps: Floats
    """[beam]: what it could deliver if the feeder links and the ISLs had no limit. It is 0 for one that is not up."""
    traffic: Traffic
    is_short: bool
    """Whether any beam gets less than it offers."""


@dataclass(slots=True)
class Snapshots(Generic[Snapshot]):
    """Those of one step."""

    sample: Snapshot
    """At the step's first instant. An interruption that begins at that very instant is not in it yet."""
    substeps: Table[Substep]
    of_substeps: list[Snapshot]

    def distinct(self) -> list[Snapshot]:
        return self.of_substeps if self.of_substeps[0] is self.sample else [self.sample, *self.of_substeps]


def evaluate(sky: Sky, states: LinkStates, demand_mbps: Floats, same_instant: LinkBudgets | None = None) -> LinkBudgets:
    """Admits the links of `states`, and works out their budgets.

    Another evaluation of this instant may be used again.
    """
    radio = sky.layout.world.radio
    station, satellite, gateway = _admit(radio.tables, states)
    feeders = Feeders(station, satellite)
    if same_instant:
        budgets = same_instant.feeders
    else:
        budgets = feeder_budgets(radio, sky.layout.stations, sky.station_fades, sky.position_km, feeders)
    downlinks = sky.downlinks(states.links, demand_mbps)
    return LinkBudgets(sky=sky, states=states, downlinks=downlinks, feeders=budgets, gateway=gateway)


def route(budgets: LinkBudgets, demand_mbps: Floats) -> NetworkSnapshot:
    sky, states, feeders, layout = budgets.sky, budgets.states, budgets.feeders, budgets.sky.layout
    station = feeders["station"].copy()
    supply = Supply(
        station=station,
        satellite=feeders["satellite"].copy(),
        mbps=feeders["capacity_mbps"] * ~states.gateways["slewing"][budgets.gateway],
        range_km=feeders["range_km"] + layout.stations.fibre_ms[station] * KM_PER_MS,
    )
    satellite = states.links["satellite"].copy()
    has_path = _have_paths(sky.isl_graph, supply, layout.source_stations, layout.source, satellite)
    status, offered_mbps = _offer(states, budgets.downlinks, has_path, demand_mbps)
    traffic = carry(sky, satellite, offered_mbps, supply)
    is_short = _note_shortfall(offered_mbps, traffic.beam_mbps, status)
    return NetworkSnapshot(
        sky=sky,
        links=states.links,
        beams=states.beams,
        downlinks=budgets.downlinks,
        feeders=feeders,
        supply=supply,
        demand_mbps=demand_mbps,
        satellite=satellite,
        status=status,
        has_path=has_path,
        offered_mbps=offered_mbps,
        traffic=traffic,
        is_short=is_short,
    )


@inline_kernel
def air_status(pointing: int, link: BeamLink) -> int:
    """Returns UP for a beam that is on a satellite with channels of its own, and otherwise what it lacks."""
    if pointing != Status.UP or link.transmits:
        return pointing
    return Status.CHANNEL_CLASH if link.has_antenna else Status.NO_CHANNEL


@inline_kernel
def first_fault(on_air: int, closes: bool, has_path: bool, interruption: int) -> int:
    """Returns a beam's status, given its `air_status`."""
    if on_air != Status.UP:
        return on_air
    if not closes:
        return Status.LINK_DOES_NOT_CLOSE
    return interruption if has_path else Status.NO_PATH


@kernel
def _admit(radio: RadioTables, states: LinkStates) -> Ints:
    """Gives out the satellites' antennas. Returns three rows: each feeder link's station, satellite and gateway."""
    antennas = unused_antennas(len(radio.satellites))
    accept_feeders(states.gateways, radio.satellites, antennas)
    for_users, count = np.empty(len(radio.satellites), np.int64), 0
    for index, own in enumerate(radio.satellites):
        for_users[index] = antennas_for_users(own, antennas.fed_by[index])
        count += antennas.fed_by[index]
    admit_all(radio, states.links, for_users)
    feeders, count = np.empty((3, count), np.int64), 0
    for index, gateway in enumerate(states.gateways):
        if gateway.accepted:
            feeders[0, count], feeders[1, count], feeders[2, count] = gateway.station, gateway.satellite, index
            count += 1
    return feeders


@kernel
def _have_paths(graph: IslGraph, supply: Supply, source_stations: Ints, source: Ints, satellite: Ints) -> Bools:
    has_path, waiting = np.zeros(len(satellite), np.bool_), np.empty(len(graph.group), np.int64)
    for index, station in enumerate(source_stations):
        reached = np.zeros(len(graph.group), np.bool_)
        for link in range(len(supply.mbps)):
            if supply.mbps[link] > 0 and station in (NONE, supply.station[link]):
                flood(graph, supply.satellite[link], reached, waiting)
        for beam in range(len(satellite)):
            if source[beam] == index and satellite[beam] != NONE:
                has_path[beam] = reached[satellite[beam]]
    return has_path


@kernel
def _offer(states: LinkStates, downlinks: Table[Downlink], has_path: Bools, demand_mbps: Floats) -> tuple[Ints, Floats]:
    status, offered_mbps = np.empty(len(has_path), np.int64), np.zeros(len(has_path))
    for index, beam in enumerate(states.beams):
        budget, on_air = downlinks[index].budget, air_status(beam.pointing, states.links[index])
        status[index] = first_fault(on_air, budget.modcod != NONE, has_path[index], beam.interruption)
        if status[index] == Status.UP:
            offered_mbps[index] = min(budget.capacity_mbps, demand_mbps[index])
    return status, offered_mbps


@lean_kernel
def _note_shortfall(offered_mbps: Floats, delivered_mbps: Floats, status: Ints) -> bool:
    """Tied beams are served first, and may leave nothing for the others. Returns whether any beam is short."""
    is_short = False
    for beam in range(len(status)):
        if delivered_mbps[beam] < offered_mbps[beam]:
            is_short = True
            status[beam] = status[beam] if delivered_mbps[beam] else Status.NETWORK_FULL
    return is_short
