"""From what the uplink and the reports did in a step to the run file's figures of telemetry."""

from typing import Any

import numpy as np

from ...models.support.arrays import Ints
from ..control.message_queue import Tally
from ..storage.codes import MessageType

Columns = dict[str, Any]


def telemetry_of(commands: Tally, reports: Tally, size_bytes: Ints, step_s: float) -> tuple[Columns, Columns, Columns]:
    """The figures for `kpi`, the table by kind of message, and the table by station."""
    up, down = (np.concatenate(tally.sent, axis=1) for tally in (commands, reports))
    messages = np.bincount(np.append(up[0], down[0]), minlength=len(MessageType))
    kinds = np.flatnonzero(messages)
    by_kind = {"kind": kinds, "messages": messages[kinds], "bytes": (messages * size_bytes)[kinds]}
    stations = max(up[2].max(initial=0), down[2].max(initial=0)) + 1
    figures, by_station = _fates(commands, reports), {}
    for way, (kind, satellite, station) in ("up", up), ("down", down):
        sizes = size_bytes[kind]
        by_station[f"{way}_bytes"] = np.bincount(station + 1, sizes, stations + 1)[1:]
        figures[f"telemetry_{way}_bps"] = 8 * sizes.sum() / step_s
        figures[f"busiest_satellite_{way}_bps"] = 8 * np.bincount(satellite + 1, sizes)[1:].max(initial=0) / step_s
    used = np.flatnonzero(sum(by_station.values()))
    return figures, by_kind, {"station": used} | {name: values[used] for name, values in by_station.items()}


def _fates(commands: Tally, reports: Tally) -> Columns:
    figures: Columns = {}
    for name, tally in ("commands", commands), ("reports", reports):
        figures[f"{name}_issued"] = tally.issued.sum()
        figures |= {f"{name}_{fate}": getattr(tally, fate) for fate in ("delivered", "lost", "superseded", "pending")}
    return figures | {
        "cluster_changes": commands.issued[MessageType.CLUSTER_CHANGE],
        "retransmissions": commands.retransmissions,
        "queue_depth": commands.longest_queue,
        "command_age_s": commands.age_s.mean() if len(commands.age_s) else np.nan,
        "command_age_max_s": commands.age_s.max() if len(commands.age_s) else np.nan,
        "reports_sent": sum(each.shape[1] for each in reports.sent),
        "report_queue_depth": reports.longest_queue,
    }
