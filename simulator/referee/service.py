"""What each beam gets in each of its intervals, taken from the snapshot of the substep that the interval lies in.

An interrupted beam keeps its channels and its share of the network, so no other gains by its silence.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.geometry.ephemeris import Knots, satellite_km
from ...models.geometry.vectors import vector
from ...models.network.flow_paths import Origin
from ...models.radio.downlink import Downlink, complete, trace
from ...models.radio.fleet_radio import RadioTables
from ...models.support.arrays import NONE, Bools, Floats, Ints
from ...models.support.kernels import inline_kernel, kernel, lean_kernel
from ...models.support.tables import Table
from ...models.traffic import Traffic
from ...models.weather.attenuation import Atmosphere
from ..storage.codes import Status
from .causes import CAUSES, NOTHING_SHORT, charge_link, dark_cause, network_causes
from .intervals import Interval
from .snapshot import KM_PER_MS, NetworkSnapshot, first_fault
from .substeps import MOST_SUBSTEPS

UNLIT = -2
"""In place of a substep, for an interval in which a beam is lit although it is in none of the snapshots."""


class Service(NamedTuple):
    """What every beam got in one step."""

    intervals: Table[Interval]
    delivered_mbps: Floats
    """[beam]: the mean over the step."""
    unmet_mbps: Floats
    """[beam, cause]: the mean over the step."""
    length_s: float


class _Prices(NamedTuple):
    """What one snapshot says that links are worth."""

    radio: RadioTables
    demand_mbps: Floats
    group: Ints
    """[satellite]"""
    network_causes: Floats
    """[group, cause]"""


def value(
    intervals: Table[Interval],
    snapshots: Sequence[NetworkSnapshot],
    late_until_s: Floats,
    length_s: float,
    rehearse: bool,
) -> Service:
    """Fills in the intervals' rates. There is a snapshot for each substep, and `late_until_s` is as in `Overdue`.

    With `rehearse`, the kernels for rare cases run even if they have nothing to do. A run's first step asks for that,
    so that none is compiled or loaded later, when the run may be keeping to a clock.
    """
    beams, first = late_until_s.size, snapshots[0]
    service = Service(intervals, np.zeros(beams), np.zeros((beams, CAUSES)), length_s)
    transmits = np.array([each.links["transmits"] for each in snapshots])
    has_path = np.array([each.has_path for each in snapshots])
    unlit = _choose_snapshots(intervals, transmits, has_path)
    for number, snapshot in enumerate(snapshots):
        sky = snapshot.sky
        causes = network_causes(snapshot) if snapshot.is_short or rehearse else NOTHING_SHORT
        prices = _Prices(sky.layout.world.radio.tables, first.demand_mbps, sky.isl_graph.group, causes)
        _take_rates(
            service, number, prices, snapshot.downlinks, snapshot.satellite, snapshot.has_path, snapshot.traffic
        )
        if unlit[number] or rehearse:
            _estimate(service, number, prices, snapshot, unlit[number])
    _charge_dark(service, first.demand_mbps, late_until_s, first.sky.alive.size)
    return service


@kernel
def _choose_snapshots(intervals: Table[Interval], transmits: Bools, has_path: Bools) -> Ints:
    """Gives each interval that is on the air the nearest snapshot in which its beam is too.

    Returns how many in each substep have none.
    """
    substeps = len(transmits)
    unlit = np.zeros(substeps, np.int64)
    for interval in intervals:
        interval.status = interval.on_air
        if interval.on_air == Status.UP:
            interval.valued_by, nearest = UNLIT, substeps
            for number in range(substeps):
                is_lit = transmits[number, interval.beam] and (
                    has_path[number, interval.beam] or interval.cut_off != NONE
                )
                if is_lit and abs(number - interval.substep) < nearest:
                    interval.valued_by, nearest = number, abs(number - interval.substep)
            unlit[interval.substep] += interval.valued_by == UNLIT
    return unlit


@lean_kernel
def _take_rates(
    service: Service,
    number: int,
    prices: _Prices,
    downlinks: Table[Downlink],
    satellite: Ints,
    has_path: Bools,
    traffic: Traffic,
) -> None:
    for interval in service.intervals:
        if interval.valued_by == number:
            beam = interval.beam
            group = prices.group[satellite[beam]] if has_path[beam] else NONE
            _fill_in(service, interval, prices, downlinks[beam], traffic.beam_mbps[beam], traffic.origins[beam], group)


def _estimate(service: Service, number: int, prices: _Prices, snapshot: NetworkSnapshot, count: int) -> None:
    """Estimates the rates of the links that were not lit in any snapshot, leaving out interference."""
    sky, intervals = snapshot.sky, service.intervals
    knots = sky.layout.ephemeris.knots(intervals[0].start_s, intervals[0].start_s + service.length_s)
    unlit = ((intervals["valued_by"] == UNLIT) & (intervals["substep"] == number)).nonzero()[0]
    downlinks = Downlink.table(count)
    ground = sky.beams.position_km, sky.beams.up
    _judge_alone(prices, sky.beam_fades.atmosphere, knots, *ground, intervals, unlit, downlinks)
    beside_km = KM_PER_MS * sky.layout.stations.fibre_ms.min(initial=0 if not len(sky.stations) else math.inf)
    neighbours = snapshot.satellite, snapshot.offered_mbps, snapshot.traffic
    _take_neighbours_share(service, prices, unlit, downlinks, *neighbours, beside_km, Origin.table(1, isl_km=0, hops=0))


@lean_kernel
def _judge_alone(
    prices: _Prices,
    air: Atmosphere,
    knots: Knots,
    ground_km: Floats,
    up: Floats,
    intervals: Table[Interval],
    unlit: Ints,
    downlinks: Table[Downlink],
) -> None:
    for place, index in enumerate(unlit):
        beam, link = intervals[index].beam, intervals[index].link
        position_km = satellite_km(knots, link.satellite, intervals[index].start_s)
        trace(prices.radio, air, beam, (vector(ground_km, beam), vector(up, beam)), link, position_km, downlinks[place])
        complete(prices.radio, link.satellite, 0.0, prices.demand_mbps[beam], downlinks[place])


@kernel
def _take_neighbours_share(
    service: Service,
    prices: _Prices,
    unlit: Ints,
    downlinks: Table[Downlink],
    satellite: Ints,
    offered_mbps: Floats,
    traffic: Traffic,
    beside_km: float,
    beside: Table[Origin],
) -> None:
    """The network treats each beam as it does the others on its satellite.

    With no neighbour to go by, its traffic is taken to come from a station beside it.
    """
    satellites = len(prices.group)
    served_mbps, asked_mbps, neighbour = np.zeros(satellites), np.zeros(satellites), np.empty(satellites, np.int64)
    for beam, own in enumerate(satellite):
        if traffic.beam_mbps[beam]:
            served_mbps[own] += traffic.beam_mbps[beam]
            asked_mbps[own] += offered_mbps[beam]
            neighbour[own] = beam
    for place, index in enumerate(unlit):
        interval, downlink = service.intervals[index], downlinks[place]
        own = interval.link.satellite
        delivered_mbps = min(downlink.budget.capacity_mbps, prices.demand_mbps[interval.beam])
        beside[0].feeder_km = downlink.range_km + beside_km
        origin = beside[0]
        if asked_mbps[own]:
            delivered_mbps *= min(1.0, served_mbps[own] / asked_mbps[own])
            origin = traffic.origins[neighbour[own]]
        group = prices.group[own] if interval.cut_off == NONE else NONE
        _fill_in(service, interval, prices, downlink, delivered_mbps, origin, group)


@inline_kernel
def latency_ms(origin: Origin, downlink: Downlink) -> float:
    """Returns the propagation delay from the station, or from its point of presence, to the user."""
    return (origin.feeder_km + origin.isl_km + downlink.range_km) / KM_PER_MS


@inline_kernel
def _fill_in(
    service: Service,
    interval: Interval,
    prices: _Prices,
    downlink: Downlink,
    delivered_mbps: float,
    origin: Origin,
    group: int,
) -> None:
    """Values an interval that is on the air.

    `group` is that of the satellite that it was judged on, if that has a path.
    """
    demand_mbps, budget = prices.demand_mbps[interval.beam], downlink.budget
    offered_mbps = min(budget.capacity_mbps, demand_mbps)
    status = first_fault(Status.UP, budget.modcod != NONE, interval.cut_off == NONE, interval.interruption)
    if status == Status.UP and offered_mbps > 0 and delivered_mbps == 0:
        status = Status.NETWORK_FULL
    interval.status = status
    if budget.modcod != NONE and interval.interruption == Status.UP:
        interval.offered_mbps = offered_mbps
        interval.power_w = budget.power_w
        interval.bandwidth_mhz = downlink.bandwidth_mhz

    share = (interval.end_s - interval.start_s) / service.length_s
    if status == Status.UP and delivered_mbps > 0:
        interval.delivered_mbps = delivered_mbps
        service.delivered_mbps[interval.beam] += share * delivered_mbps
        if origin.station != NONE or origin.hops == 0:
            interval.latency_ms = latency_ms(origin, downlink)
            interval.isl_latency_ms = origin.isl_km / KM_PER_MS
            interval.hops = origin.hops
    if delivered_mbps < demand_mbps and status in (Status.UP, Status.LINK_DOES_NOT_CLOSE, Status.NETWORK_FULL):
        unmet_mbps = service.unmet_mbps[interval.beam]
        charge_link(prices.radio, downlink, demand_mbps, share, unmet_mbps)
        for cause in range(CAUSES if group != NONE and delivered_mbps < offered_mbps else 0):
            unmet_mbps[cause] += share * (offered_mbps - delivered_mbps) * prices.network_causes[group, cause]


@kernel
def _charge_dark(service: Service, demand_mbps: Floats, late_until_s: Floats, satellites: int) -> None:
    rivals_late_until_s = np.empty((MOST_SUBSTEPS, satellites + 1))  # the last is for -1
    for interval in service.intervals:
        rivals_late_until_s[interval.substep, interval.link.satellite] = -math.inf
    for interval in service.intervals:
        rivals = interval.substep, interval.link.satellite
        rivals_late_until_s[rivals] = max(rivals_late_until_s[rivals], late_until_s[interval.beam])
    for interval in service.intervals:
        if interval.status != Status.UP:
            until_s = late_until_s[interval.beam]
            if interval.status == Status.CHANNEL_CLASH:
                until_s = rivals_late_until_s[interval.substep, interval.link.satellite]
            cause = dark_cause(interval.status, interval.cut_off, interval.start_s < until_s)
            if cause != NONE:
                share = (interval.end_s - interval.start_s) / service.length_s
                service.unmet_mbps[interval.beam, cause] += share * demand_mbps[interval.beam]
