"""How much of the network was in use. Counts are those of the step's longest substep."""

import numpy as np

from ...models.radio.feeders import FeederBudget
from ...models.support.arrays import NONE, Floats, Ints
from ...models.support.kernels import kernel
from ...models.support.tables import Row, Table
from ..storage.codes import Status
from .facts import StepFacts
from .figures import Kpi

SATURATED = 0.9


class _Peak(Row):
    """The most gateways that one station has had at once."""

    linked: int
    carrying: int


class GroundAccount:
    def __init__(self, stations: int) -> None:
        self._peaks = _Peak.table(stations)

    def enter(self, facts: StepFacts, kpis: Table[Kpi]) -> None:
        kpi = kpis[0]
        sample, substeps, snapshots = facts.network.sample, facts.network.substeps, facts.network.of_substeps
        lengths_s = substeps["end_s"] - substeps["start_s"]
        if snapshots[0] is not sample:
            _note_peaks(sample.feeders, sample.traffic.feeder_mbps, self._peaks, kpi)
        busy_s = linked_s = 0.0
        for length_s, snapshot in zip(lengths_s, snapshots, strict=True):
            busy_s += length_s * _note_peaks(snapshot.feeders, snapshot.traffic.feeder_mbps, self._peaks, kpi)
            linked_s += length_s * snapshot.supply.mbps.size
        kpis["gateway_utilization"] = busy_s / linked_s if linked_s else np.nan
        main = snapshots[lengths_s.argmax()]
        kpis["gateways"] = main.supply.mbps.size
        full_mbps = SATURATED * main.sky.layout.world.isls.capacity_mbps
        _count_in_use(main.satellite, main.status, main.traffic.isl_mbps, full_mbps, main.sky.alive.size, kpi)


@kernel
def _note_peaks(feeders: Table[FeederBudget], flow_mbps: Floats, peaks: Table[_Peak], kpi: Kpi) -> float:
    """Returns the sum of the links' loads, each as a share of its capacity."""
    linked, carrying, load = np.zeros(len(peaks), np.int64), np.zeros(len(peaks), np.int64), 0.0
    for index, feeder in enumerate(feeders):
        linked[feeder.station] += 1
        if flow_mbps[index] > 0:
            carrying[feeder.station] += 1
            load += flow_mbps[index] / feeder.capacity_mbps
    kpi.gateways_total = kpi.gateways_carrying = 0
    for station, peak in enumerate(peaks):
        peak.linked = max(peak.linked, linked[station])
        peak.carrying = max(peak.carrying, carrying[station])
        kpi.gateways_total += peak.linked
        kpi.gateways_carrying += peak.carrying
    return load


@kernel
def _count_in_use(satellite: Ints, status: Ints, isl_mbps: Floats, full_mbps: float, satellites: int, kpi: Kpi) -> None:
    is_active = np.zeros(satellites, np.bool_)
    for beam, own in enumerate(satellite):
        kpi.beams_with_satellite += own != NONE
        if status[beam] == Status.UP and not is_active[own]:
            is_active[own] = True
            kpi.active_satellites += 1
    for flow_mbps in isl_mbps:
        kpi.saturated_isls += flow_mbps > full_mbps
