"""The state of each beam, satellite and link at a step's first instant, as the run file holds it."""

from typing import Any

import numpy as np

from ...models.geometry.sites import Sites
from ...models.network.flow_paths import Origin
from ...models.network.graph import IslGraph
from ...models.radio.admission import BeamLink
from ...models.radio.downlink import Downlink
from ...models.radio.feeders import FeederBudget
from ...models.radio.spectrum import ALL_THE_TIME
from ...models.support.arrays import Floats
from ...models.support.kernels import lean_kernel
from ...models.support.tables import Table
from ..referee.causes import main_cause
from ..referee.link_states import BeamState
from ..referee.service import latency_ms
from ..storage.codes import Status
from ..storage.datasets import BeamSample, FeederRow, IslFlowRow, SatelliteSample, ServiceSample, TerminalSample
from .facts import StepFacts


def feeder_rows(facts: StepFacts) -> Table[FeederRow]:
    sample = facts.network.sample
    rows = FeederRow.table(
        sample.feeders.size, step=facts.step, capacity_mbps=sample.supply.mbps, flow_mbps=sample.traffic.feeder_mbps
    )
    _describe_feeders(sample.feeders, rows)
    return rows


def isl_flow_rows(facts: StepFacts) -> Table[IslFlowRow]:
    sample = facts.network.sample
    rows = IslFlowRow.table(_count_flows(sample.traffic.isl_mbps))
    _list_flows(facts.step, sample.sky.isl_graph, sample.traffic.isl_mbps, rows)
    return rows


def samples_of(facts: StepFacts, location_mbps: Floats) -> dict[str, Table[Any]]:
    """`location_mbps` is what each location got."""
    sample, sky = facts.network.sample, facts.network.sample.sky
    beams = BeamSample.table(
        sample.status.size,
        status=sample.status,
        demand_mbps=sample.demand_mbps,
        delivered_mbps=sample.traffic.beam_mbps,
    )
    _describe_beams(
        sample.links, sample.beams, sample.downlinks, sample.traffic.origins, facts.service.unmet_mbps, beams
    )
    samples: dict[str, Table[Any]] = {
        "beams": beams,
        "satellites": SatelliteSample.table(sky.alive.size, position_km=sky.position_km, alive=sky.alive),
        "service": ServiceSample.table(location_mbps.size, delivered_mbps=location_mbps),
    }
    if sky.beams.moving.size:
        samples["moving"] = _terminals(sky.beams)
    return samples


def _terminals(beams: Sites) -> Table[TerminalSample]:
    moving = beams.moving
    terminals = TerminalSample.table(
        moving.size, lat_deg=beams.lat_deg[moving], lon_deg=beams.lon_deg[moving], altitude_km=beams.height_km[moving]
    )
    terminals[~beams.present[moving]] = np.nan
    return terminals


@lean_kernel
def _describe_feeders(feeders: Table[FeederBudget], rows: Table[FeederRow]) -> None:
    for index, feeder in enumerate(feeders):
        row = rows[index]
        row.station = feeder.station
        row.satellite = feeder.satellite
        row.elevation_deg = feeder.elevation_deg
        row.range_km = feeder.range_km
        row.attenuation_db = feeder.attenuation_db


@lean_kernel
def _count_flows(isl_mbps: Floats) -> int:
    count = 0
    for flow_mbps in isl_mbps:
        count += flow_mbps > 0
    return count


@lean_kernel
def _list_flows(step: int, graph: IslGraph, isl_mbps: Floats, rows: Table[IslFlowRow]) -> None:
    count = 0
    for link, flow_mbps in enumerate(isl_mbps):
        if flow_mbps > 0:
            row = rows[count]
            count += 1
            row.step = step
            row.from_satellite = graph.from_satellite[link]
            row.to_satellite = graph.to_satellite[link]
            row.flow_mbps = flow_mbps


@lean_kernel
def _describe_beams(
    links: Table[BeamLink],
    states: Table[BeamState],
    downlinks: Table[Downlink],
    origins: Table[Origin],
    unmet_mbps: Floats,
    rows: Table[BeamSample],
) -> None:
    for beam, row in enumerate(rows):
        allocation, downlink, origin = links[beam].allocation, downlinks[beam], origins[beam]
        sends = states[beam].interruption == Status.UP
        row.satellite = links[beam].satellite
        row.first_channel = allocation.first_channel
        row.channels = allocation.channels
        row.polarization = allocation.polarization
        row.reuse = allocation.reuse
        row.time_share = allocation.time_parts / ALL_THE_TIME
        row.bandwidth_mhz = downlink.bandwidth_mhz * sends
        row.elevation_deg = downlink.elevation_deg
        row.range_km = downlink.range_km
        row.attenuation_db = downlink.attenuation_db
        row.cnr_db = downlink.budget.cnr_db
        row.cnir_db = downlink.budget.cnir_db
        row.modcod = downlink.budget.modcod
        row.power_w = downlink.budget.power_w * sends
        row.capacity_mbps = downlink.budget.capacity_mbps * sends
        row.latency_ms = latency_ms(origin, downlink)
        row.hops = origin.hops
        row.station = origin.station
        row.main_cause = main_cause(unmet_mbps[beam])
