"""A run's headline figures, worked out from its file alone."""

import math
from typing import Any

import h5py
import numpy as np

from ..models.arrays import Floats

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
        "saturated_isls": kpi["saturated_isls"].mean(),
        **{name: _weighted(kpi[name], kpi["delivered_gbps"]) for name in ("mean_hops", "isl_latency_ms", "latency_ms")},
        **{name: file["beams"].attrs.get(name) for name in ("pairs_same_satellite", "pairs_interfering")},
        **{name: kpi[name].sum() for name in ("violations", "deadline_misses")},
        "plan_s": file.attrs["plan_s"],
        "loop_s": loop_s or None,
        "realtime_factor": _ratio(steps * step_s, loop_s),
    }
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in figures.items()}


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole and math.isfinite(part) else None


def _weighted(values: Floats, weights: Floats) -> float | None:
    return _ratio(float(np.nansum(values * weights)), float(weights.sum()))
