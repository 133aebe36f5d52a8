"""What the controllers decided in a step, and what the command link and the report link carried."""

import math

from ...models.support.arrays import Ints
from ...models.support.kernels import inner_kernel, lean_kernel
from ...models.support.tables import Table
from ..control.message_queue import QueueCounts, QueueStats
from ..storage.codes import MessageType
from ..storage.datasets import ControlRow, StationLoadRow, TelemetryRow
from .facts import StepFacts
from .figures import Kpi


def enter_decisions(facts: StepFacts, kpis: Table[Kpi]) -> Table[ControlRow]:
    total_age_s, ages = 0.0, 0
    for decision in facts.decisions:
        kpis["violations"] += decision.violations
        kpis["deadline_misses"] += decision.deadline_missed
        if decision.report_age_s >= 0:
            total_age_s += decision.report_age_s
            ages += 1
    kpis["report_age_s"] = total_age_s / ages if ages else math.nan
    return ControlRow.from_tuples([(facts.step, *decision) for decision in facts.decisions])


def enter_telemetry(facts: StepFacts, size_bytes: Ints, kpi: Kpi) -> tuple[Table[TelemetryRow], Table[StationLoadRow]]:
    """Returns the messages of each type, and the bytes through each station. `size_bytes` is by type."""
    by_type = TelemetryRow.table(size_bytes.size)
    by_station = StationLoadRow.table(facts.commands.station_bytes.size)
    _enter_fates(facts.commands.counts[0], facts.reports.counts[0], kpi)
    _enter_rates(facts.commands, facts.reports, size_bytes, facts.service.length_s, kpi)
    types, stations = _tabulate(facts.step, facts.commands, facts.reports, size_bytes, by_type, by_station)
    return by_type[:types], by_station[:stations]


@lean_kernel
def _enter_fates(commands: QueueCounts, reports: QueueCounts, kpi: Kpi) -> None:
    for issued in commands.issued:
        kpi.commands_issued += issued
    kpi.cluster_changes = commands.issued[MessageType.CLUSTER_CHANGE]
    kpi.commands_delivered = commands.delivered
    kpi.commands_lost = commands.lost
    kpi.commands_superseded = commands.superseded
    kpi.commands_pending = commands.pending
    kpi.retransmissions = commands.retransmissions
    kpi.queue_depth = commands.longest_queue
    kpi.command_age_s = commands.total_age_s / commands.delivered if commands.delivered else math.nan
    kpi.command_age_max_s = commands.greatest_age_s if commands.delivered else math.nan
    kpi.reports_issued = reports.issued[MessageType.LINK_REPORT]
    kpi.reports_sent = reports.transmissions[MessageType.LINK_REPORT]
    kpi.reports_delivered = reports.delivered
    kpi.reports_lost = reports.lost
    kpi.reports_superseded = reports.superseded
    kpi.reports_pending = reports.pending
    kpi.report_queue_depth = reports.longest_queue


@lean_kernel
def _enter_rates(commands: QueueStats, reports: QueueStats, size_bytes: Ints, length_s: float, kpi: Kpi) -> None:
    kpi.telemetry_up_bps, kpi.busiest_satellite_up_bps = _rates_bps(commands, size_bytes, length_s)
    kpi.telemetry_down_bps, kpi.busiest_satellite_down_bps = _rates_bps(reports, size_bytes, length_s)


@inner_kernel
def _rates_bps(stats: QueueStats, size_bytes: Ints, length_s: float) -> tuple[float, float]:
    """Returns the rate of all the messages, and that of the busiest satellite."""
    total_bytes = most_bytes = 0
    for message_type, transmissions in enumerate(stats.counts[0].transmissions):
        total_bytes += transmissions * size_bytes[message_type]
    for own_bytes in stats.satellite_bytes:
        most_bytes = max(most_bytes, own_bytes)
    return 8 * total_bytes / length_s, 8 * most_bytes / length_s


@lean_kernel
def _tabulate(
    step: int,
    commands: QueueStats,
    reports: QueueStats,
    size_bytes: Ints,
    by_type: Table[TelemetryRow],
    by_station: Table[StationLoadRow],
) -> tuple[int, int]:
    """Returns how many rows it has filled in each table."""
    types = stations = 0
    for message_type, size in enumerate(size_bytes):
        messages = commands.counts[0].transmissions[message_type] + reports.counts[0].transmissions[message_type]
        if messages:
            row = by_type[types]
            types += 1
            row.step = step
            row.kind = message_type
            row.messages = messages
            row.bytes = messages * size
    for station, up_bytes in enumerate(commands.station_bytes):
        if up_bytes or reports.station_bytes[station]:
            load = by_station[stations]
            stations += 1
            load.step = step
            load.station = station
            load.up_bytes = up_bytes
            load.down_bytes = reports.station_bytes[station]
    return types, stations
