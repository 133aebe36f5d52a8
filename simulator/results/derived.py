"""The figures that have no series of their own, and are worked out from the rest of the run file."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...models.support.arrays import Floats
from ..storage.blocks import blocks
from .stored_run import StoredRun, histogram, ratio

DERIVED: dict[str, Callable[[StoredRun], Any]] = {
    "satellites": lambda run: len(run.file["satellites/name"]),
    "users": lambda run: _terminals(run, len(run.file["users/beam"])),
    "users_without_beam": lambda run: _terminals(run, (run.file["users/beam"][:] < 0).sum()),
    "beams": lambda run: len(run.file["beams/lat_deg"]),
    "stations": lambda run: len(run.file["stations/name"]),
    "steps": lambda run: run.steps,
    "duration_s": lambda run: run.duration_s,
    "demand_met": lambda run: ratio(run.kpi["delivered_gbps"].sum(), run.kpi["demand_gbps"].sum()),
    "demand_met_p05": lambda run: _fifth_percentile(run.demand_met),
    "availability_mean": lambda run: ratio(run.availability.sum(), len(run.availability)),
    "availability_p05": lambda run: _fifth_percentile(run.availability),
    "longest_outage_s": lambda run: run.file["users/longest_outage_s"][:].max(),
    "fairness": lambda run: ratio(run.demand_met.sum() ** 2, len(run.demand_met) * (run.demand_met**2).sum()),
    "gaps": lambda run: run.gaps.counts.sum(),
    "gap_median_s": lambda run: run.gaps.percentile(0.5),
    "gap_p95_s": lambda run: run.gaps.percentile(0.95),
    "spectral_efficiency": lambda run: ratio(run.kpi["delivered_gbps"].sum(), run.kpi["spectrum_ghz"].sum()),
    "user_link_utilization": lambda run: _utilization(run, "satellites/ideal_user_mbps"),
    "feeder_link_utilization": lambda run: _utilization(run, "satellites/ideal_feeder_mbps"),
    "pairs_same_satellite": lambda run: run.file["beams"].attrs.get("pairs_same_satellite"),
    "pairs_interfering": lambda run: run.file["beams"].attrs.get("pairs_interfering"),
    "handovers_per_beam_per_1000s": lambda run: ratio(1000 * run.kpi["handovers"].sum(), _on_satellite_s(run)),
    "interruption_mean_s": lambda run: _mean(run, "handovers/interruption_s"),
    "interruption_p95_s": lambda run: histogram(run.file, "handovers/interruption_s").percentile(0.95),
    "stay_median_s": lambda run: run.stays.percentile(0.5),
    "stay_p05_s": lambda run: run.stays.percentile(0.05),
    "busiest_station_up_bps": lambda run: _busiest_station_bps(run, "up_bytes"),
    "busiest_station_down_bps": lambda run: _busiest_station_bps(run, "down_bytes"),
    "failures": lambda run: run.failures,
    "failures_unrecovered": lambda run: run.failures - len(run.recovery_s),
    "recovery_mean_s": lambda run: ratio(float(run.recovery_s.sum()), len(run.recovery_s)),
    "recovery_max_s": lambda run: run.recovery_s.max() if len(run.recovery_s) else None,
    "plan_s": lambda run: run.file.attrs["plan_s"],
    "loop_s": lambda run: run.file.attrs.get("loop_s") or None,
    "realtime_factor": lambda run: ratio(run.duration_s, run.file.attrs.get("loop_s", 0)),
    "max_lag_s": lambda run: run.file.attrs.get("max_lag_s"),
}


def _terminals(run: StoredRun, locations: int) -> int:
    return int(locations * run.file["users"].attrs["per_location"])


def _fifth_percentile(values: Floats) -> float | None:
    return float(np.quantile(values, 0.05)) if len(values) else None


def _utilization(run: StoredRun, ideal_mbps: str) -> float | None:
    return ratio(1000 * run.kpi["delivered_gbps"].mean(), run.file[ideal_mbps][:].sum())


def _on_satellite_s(run: StoredRun) -> float:
    if run.format_version == 1:
        return float(run.kpi["beams_with_satellite"].sum() * run.step_s)
    return float(run.kpi["on_satellite_s"].sum())


def _mean(run: StoredRun, dataset: str) -> float | None:
    """Returns the mean of the values that are not NaN."""
    total, count = 0.0, 0
    for (block,) in blocks(run.file, dataset):
        total += float(np.nansum(block, dtype=float))
        count += int(np.count_nonzero(~np.isnan(block)))
    return ratio(total, count)


def _busiest_station_bps(run: StoredRun, column: str) -> float | None:
    load = run.file["station_load"]
    if not len(load[column]):
        return None
    return float(8 * max(block.max() for (block,) in blocks(load, column)) / run.step_s)
