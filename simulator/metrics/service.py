"""What the users got: in each step, and as running totals for each location, so that a long run needs no more memory.

A location gets the share of its beam's traffic that it has of the beam's demand. It is in outage while it has demand
and gets nothing.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.support.arrays import NONE, Bools, Floats, Ints
from ...models.support.kernels import inline_kernel, kernel, lean_kernel
from ...models.support.tables import Row, Table
from ..referee.causes import CAUSES, main_cause
from ..referee.intervals import Interval
from ..referee.service import Service
from ..storage.codes import Status, Unmet
from ..storage.datasets import HandoverRow, UserRow
from .facts import StepFacts
from .figures import Kpi

UNMET_SERIES = [cause.key for cause in Unmet]


class _BeamStep(Row):
    """One beam's service in one step."""

    dark_s: float
    first_dark_s: float
    """From the step's start until it was first up."""
    longest_dark_s: float
    last_dark_s: float
    """Since it was last up."""
    has_been_up: bool
    traffic_latency: float
    """The mean of its traffic in Mbps times its latency in ms."""
    handovers: int


class _Location(Row):
    """Sums over the steps so far."""

    beam: int
    wanting_s: float
    outage_s: float
    dark_for_s: float
    longest_outage_s: float
    demand_mbps: float
    delivered_mbps: float
    traffic_latency: float
    handovers: int


class ServiceAccount:
    def __init__(self, beam: Ints, beams: int) -> None:
        """`beam` is each location's."""
        self._locations = _Location.table(len(beam), beam=beam)
        self._unmet_mbps = np.zeros((beams, CAUSES))
        """The sum over the steps so far."""
        self._steps = 0

    def enter(self, facts: StepFacts, handovers: Table[HandoverRow], kpis: Table[Kpi]) -> Floats:
        """Returns what each location got, as a mean over the step."""
        service, sample = facts.service, facts.network.sample
        beams = _BeamStep.table(sample.status.size)
        _enter_beams(service, sample.demand_mbps, sample.sky.beams.present, handovers, beams, kpis[0])
        unmet_gbps = _add_unmet(service.unmet_mbps, self._locations, facts.location_mbps, self._unmet_mbps)
        kpis[UNMET_SERIES] = tuple(unmet_gbps)
        self._steps += 1
        return _enter_locations(service, sample.demand_mbps, beams, facts.location_mbps, self._locations, kpis[0])

    def totals(self) -> dict[str, NDArray[Any]]:
        users = UserRow.table(len(self._locations))
        _sum_up(self._locations, self._unmet_mbps, self._steps, users)
        totals = {f"users/{name}": users[name].copy() for name in users.dtype.names or ()}
        for cause in Unmet:
            totals[f"unmet/{cause.name.lower()}_mbps"] = (self._unmet_mbps[:, cause] / self._steps).astype(np.float32)
        return totals


@lean_kernel
def _enter_beams(
    service: Service,
    demand_mbps: Floats,
    present: Bools,
    handovers: Table[HandoverRow],
    beams: Table[_BeamStep],
    kpi: Kpi,
) -> None:
    for is_present in present:
        kpi.beams_present += is_present
    for handover in handovers:
        beams[handover.beam].handovers += 1
    for interval in service.intervals:
        length_s = interval.end_s - interval.start_s
        share = length_s / service.length_s
        traffic_gbps = share * interval.delivered_mbps / 1000
        kpi.delivered_gbps += traffic_gbps
        kpi.user_link_gbps += share * interval.offered_mbps / 1000
        kpi.power_kw += share * interval.power_w / 1000
        kpi.spectrum_ghz += share * interval.bandwidth_mhz / 1000
        kpi.latency_ms += traffic_gbps * interval.latency_ms
        kpi.isl_latency_ms += traffic_gbps * interval.isl_latency_ms
        kpi.mean_hops += traffic_gbps * interval.hops
        if interval.link.satellite != NONE:
            kpi.on_satellite_s += length_s
        if interval.status != Status.UP and demand_mbps[interval.beam] > 0:
            kpi.outage_fraction += share
        if interval.status == Status.STALE:
            kpi.stale_fraction += share
        beams[interval.beam].traffic_latency += share * interval.delivered_mbps * interval.latency_ms
        _time_darkness(beams[interval.beam], interval)
    kpi.outage_fraction /= max(1, kpi.beams_present)
    kpi.stale_fraction /= max(1, kpi.beams_present)
    kpi.latency_ms /= kpi.delivered_gbps
    kpi.isl_latency_ms /= kpi.delivered_gbps
    kpi.mean_hops /= kpi.delivered_gbps


@inline_kernel
def _time_darkness(beam: _BeamStep, interval: Interval) -> None:
    if interval.status == Status.UP:
        beam.has_been_up = True
        beam.last_dark_s = 0.0
        return
    beam.dark_s += interval.end_s - interval.start_s
    beam.last_dark_s += interval.end_s - interval.start_s
    beam.longest_dark_s = max(beam.longest_dark_s, beam.last_dark_s)
    if not beam.has_been_up:
        beam.first_dark_s = beam.last_dark_s


@kernel
def _add_unmet(unmet_mbps: Floats, locations: Table[_Location], location_mbps: Floats, total_mbps: Floats) -> Floats:
    """Adds each beam's unmet demand to its totals, and returns that of each cause in Gbps."""
    unmet_gbps = np.zeros(CAUSES)
    for beam in range(len(unmet_mbps)):
        for cause in range(CAUSES):
            total_mbps[beam, cause] += unmet_mbps[beam, cause]
            unmet_gbps[cause] += unmet_mbps[beam, cause] / 1000
    for index, location in enumerate(locations):
        if location.beam == NONE:
            unmet_gbps[Unmet.NO_BEAM] += location_mbps[index] / 1000
    return unmet_gbps


@kernel
def _enter_locations(
    service: Service,
    beam_mbps: Floats,
    beams: Table[_BeamStep],
    location_mbps: Floats,
    locations: Table[_Location],
    kpi: Kpi,
) -> Floats:
    delivered_mbps = np.zeros(len(locations))
    for index, location in enumerate(locations):
        demand_mbps = location_mbps[index]
        kpi.demand_gbps += demand_mbps / 1000
        location.demand_mbps += demand_mbps
        if location.beam != NONE:
            location.handovers += beams[location.beam].handovers
        if demand_mbps == 0:
            location.dark_for_s = 0.0
            continue
        location.wanting_s += service.length_s
        if location.beam == NONE or not beams[location.beam].has_been_up:
            location.outage_s += service.length_s
            location.dark_for_s += service.length_s
            location.longest_outage_s = max(location.longest_outage_s, location.dark_for_s)
            continue
        beam, share = beams[location.beam], demand_mbps / beam_mbps[location.beam]
        delivered_mbps[index] = share * service.delivered_mbps[location.beam]
        location.delivered_mbps += delivered_mbps[index]
        location.traffic_latency += share * beam.traffic_latency
        location.outage_s += beam.dark_s
        longest_s = max(beam.longest_dark_s, location.dark_for_s + beam.first_dark_s)
        location.longest_outage_s = max(location.longest_outage_s, longest_s)
        location.dark_for_s = beam.last_dark_s
    return delivered_mbps


@lean_kernel
def _sum_up(locations: Table[_Location], unmet_mbps: Floats, steps: int, users: Table[UserRow]) -> None:
    """A location that never asked has no availability, and one that never got anything has no latency."""
    for index, location in enumerate(locations):
        user = users[index]
        user.availability = max(0.0, 1 - location.outage_s / location.wanting_s) if location.wanting_s else math.nan
        user.longest_outage_s = location.longest_outage_s
        user.mean_demand_mbps = location.demand_mbps / steps
        user.delivered_mbps = location.delivered_mbps / steps
        user.handovers = location.handovers
        user.latency_ms = location.traffic_latency / location.delivered_mbps
        user.main_cause = NONE
        if location.demand_mbps > 0:
            user.main_cause = Unmet.NO_BEAM if location.beam == NONE else main_cause(unmet_mbps[location.beam])
