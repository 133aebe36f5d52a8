"""A run's headline figures, worked out from its file alone."""

import math
from typing import Any

import h5py
import numpy as np

from ...models.support.arrays import Floats, Ints
from .blocks import blocks

Summary = dict[str, Any]

MEANS = ("demand_gbps", "user_link_gbps", "delivered_gbps", "power_kw", "spectrum_ghz", "active_satellites")


def summarise(file: h5py.File) -> Summary:
    """A figure that has no meaning in this run, such as the latency of no traffic, is None."""
    kpi = {name: series[:] for name, series in file["kpi"].items()}
    steps, step_s, loop_s = len(file["time_s"]), file.attrs["step_s"], file.attrs.get("loop_s", 0)
    figures = {
        "steps": steps,
        "duration_s": steps * step_s,
        "satellites": len(file["satellites/name"]),
        "users": len(file["users/beam"]) * file["users"].attrs["per_location"],
        "users_without_beam": (file["users/beam"][:] < 0).sum() * file["users"].attrs["per_location"],
        "beams": len(file["beams/lat_deg"]),
        "stations": len(file["stations/name"]),
        **{name: kpi[name].mean() for name in MEANS},
        **{name: kpi[name].sum() for name in ("handovers", "feeder_handovers", "cluster_changes")},
        "handovers_per_beam_per_1000s": _ratio(
            1000 * kpi["handovers"].sum(), kpi["beams_with_satellite"].sum() * step_s
        ),
        **{name: kpi[name].mean() for name in ("telemetry_up_bps", "telemetry_down_bps", "outage_fraction")},
        "gateways_total": kpi["gateways_total"][-1],
        "gateways_mean": kpi["gateways"].mean(),
        "gateway_utilization": _weighted(kpi["gateway_utilization"], kpi["gateways"]),
        "spectral_efficiency": _ratio(kpi["delivered_gbps"].sum(), kpi["spectrum_ghz"].sum()),
        **{
            f"{link}_link_utilization": _ratio(
                1000 * kpi["delivered_gbps"].mean(), file[f"satellites/ideal_{link}_mbps"][:].sum()
            )
            for link in ("user", "feeder")
        },
        "saturated_isls": kpi["saturated_isls"].mean(),
        **{name: _weighted(kpi[name], kpi["delivered_gbps"]) for name in ("mean_hops", "isl_latency_ms", "latency_ms")},
        **{name: file["beams"].attrs.get(name) for name in ("pairs_same_satellite", "pairs_interfering")},
        **{name: kpi[name].sum() for name in ("violations", "deadline_misses")},
        **_service(file, kpi, step_s),
        **_commands(kpi),
        "plan_s": file.attrs["plan_s"],
        "loop_s": loop_s or None,
        "realtime_factor": _ratio(steps * step_s, loop_s),
        "max_lag_s": file.attrs.get("max_lag_s"),
    }
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in figures.items()}


def _service(file: h5py.File, kpi: dict[str, Any], step_s: float) -> Summary:
    recovery_s = file["recoveries/recovery_s"][:]
    failures = int((file["failures/start_s"][:] <= file["time_s"][-1]).sum())
    stays, gaps = (histogram(file, name) for name in ("handovers/stay_s", "gaps/duration_s"))
    return {
        **{name: kpi[name].sum() for name in ("handovers_set", "handovers_policy", "handovers_failure", "ping_pongs")},
        **{f"stay_{name}_s": _percentile(stays, share, step_s) for name, share in (("p05", 0.05), ("median", 0.5))},
        "stale_fraction": kpi["stale_fraction"].mean(),
        "gaps": gaps.sum(),
        **{f"gap_{name}_s": _percentile(gaps, share, step_s) for name, share in (("median", 0.5), ("p95", 0.95))},
        "failures": failures,
        "failures_unrecovered": failures - len(recovery_s),
        "recovery_mean_s": _ratio(float(recovery_s.sum()), len(recovery_s)),
        "recovery_max_s": recovery_s.max() if len(recovery_s) else None,
    }


def _commands(kpi: dict[str, Any]) -> Summary:
    return {
        **{f"commands_{fate}": kpi[f"commands_{fate}"].sum() for fate in ("issued", "delivered", "lost", "superseded")},
        "commands_pending": kpi["commands_pending"][-1],
        "retransmissions": kpi["retransmissions"].sum(),
        "queue_depth_max": kpi["queue_depth"].max(),
        "command_age_s": _weighted(kpi["command_age_s"], kpi["commands_delivered"]),
        **{name: kpi[name].max() for name in ("busiest_satellite_up_bps", "busiest_satellite_down_bps")},
    }


def histogram(file: h5py.File, durations_s: str) -> Ints:
    """How many in that dataset last 0, 1, 2 ... steps."""
    counts, step_s = np.zeros(len(file["time_s"]) + 1, np.int64), file.attrs["step_s"]
    for (block_s,) in blocks(file, durations_s):
        counts += np.bincount(np.rint(block_s[~np.isnan(block_s)] / step_s).astype(int), minlength=len(counts))
    return counts


def _percentile(counts: Ints, share: float, step_s: float) -> float | None:
    return float(np.searchsorted(np.cumsum(counts), share * counts.sum()) * step_s) if counts.any() else None


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole and math.isfinite(part) else None


def _weighted(values: Floats, weights: Floats) -> float | None:
    return _ratio(float(np.nansum(values * weights)), float(weights.sum()))
