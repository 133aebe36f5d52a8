"""A run's headline figures, worked out from its file alone."""

import math
from typing import Any, NamedTuple

import h5py
import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.timeline import TICK_S
from .blocks import blocks
from .codes import Unmet

Summary = dict[str, Any]

MEANS = ("demand_gbps", "user_link_gbps", "delivered_gbps", "power_kw", "spectrum_ghz", "active_satellites")


def summarise(file: h5py.File) -> Summary:
    """A figure that has no meaning in this run, such as the latency of no traffic, is None.

    A file of format 1 gives the figures that it gave when it was written, and no others.
    """
    kpi = {name: series[:] for name, series in file["kpi"].items()}
    steps, step_s, loop_s = len(file["time_s"]), file.attrs["step_s"], file.attrs.get("loop_s", 0)
    exact = file.attrs["format_version"] > 1
    on_satellite_s = kpi["on_satellite_s"].sum() if exact else kpi["beams_with_satellite"].sum() * step_s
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
        "handovers_per_beam_per_1000s": _ratio(1000 * kpi["handovers"].sum(), on_satellite_s),
        **{name: kpi[name].mean() for name in ("telemetry_up_bps", "telemetry_down_bps")},
        "outage_fraction": _of_beam_time(kpi, "outage_fraction"),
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
        **_service(file, kpi, steps * step_s - TICK_S / 2 if exact else file["time_s"][-1]),
        **_commands(kpi),
        **(_users(file, kpi) | _switching(file, kpi) | _reports(file, kpi, step_s) if exact else {}),
        "plan_s": file.attrs["plan_s"],
        "loop_s": loop_s or None,
        "realtime_factor": _ratio(steps * step_s, loop_s),
        "max_lag_s": file.attrs.get("max_lag_s"),
    }
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in figures.items()}


def _of_beam_time(kpi: dict[str, Any], name: str) -> float | None:
    """The time in which a moving terminal is outside its track does not count."""
    return _weighted(kpi[name], kpi["beams_present"]) if "beams_present" in kpi else float(kpi[name].mean())


def _service(file: h5py.File, kpi: dict[str, Any], last_s: float) -> Summary:
    recovery_s = file["recoveries/recovery_s"][:]
    failures = int((file["failures/start_s"][:] <= last_s).sum())
    stays, gaps = (histogram(file, name) for name in ("handovers/stay_s", "gaps/duration_s"))
    return {
        **{name: kpi[name].sum() for name in ("handovers_set", "handovers_policy", "handovers_failure", "ping_pongs")},
        **{f"stay_{name}_s": _percentile(stays, share) for name, share in (("p05", 0.05), ("median", 0.5))},
        "stale_fraction": _of_beam_time(kpi, "stale_fraction"),
        "gaps": gaps.counts.sum(),
        **{f"gap_{name}_s": _percentile(gaps, share) for name, share in (("median", 0.5), ("p95", 0.95))},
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


def _users(file: h5py.File, kpi: dict[str, Any]) -> Summary:
    """Over the locations that had any demand."""
    users = file["users"]
    asked = users["mean_demand_mbps"][:] > 0
    availability, delivered_mbps, demand_mbps = (
        users[name][:][asked].astype(float) for name in ("availability", "delivered_mbps", "mean_demand_mbps")
    )
    met = delivered_mbps / demand_mbps
    return {
        "demand_met": _ratio(kpi["delivered_gbps"].sum(), kpi["demand_gbps"].sum()),
        "demand_met_p05": np.quantile(met, 0.05) if asked.any() else None,
        "availability_mean": _ratio(availability.sum(), len(availability)),
        "availability_p05": np.quantile(availability, 0.05) if asked.any() else None,
        "longest_outage_s": users["longest_outage_s"][:].max(),
        "fairness": _ratio(met.sum() ** 2, len(met) * (met**2).sum()),
        **{cause.key: kpi[cause.key].mean() for cause in Unmet},
        "gateways_carrying": kpi["gateways_carrying"][-1],
    }


def _switching(file: h5py.File, kpi: dict[str, Any]) -> Summary:
    dark_s = sum(float(block_s.sum(dtype=float)) for (block_s,) in blocks(file, "handovers/interruption_s"))
    return {
        "interruption_mean_s": _ratio(dark_s, kpi["handovers"].sum()),
        "interruption_p95_s": _percentile(histogram(file, "handovers/interruption_s"), 0.95),
        "retunes": kpi["retunes"].sum(),
        "signalling_bps": kpi["signalling_bps"].mean(),
        "handovers_peak_per_satellite_per_s": kpi["handover_burst"].max(),
    }


def _reports(file: h5py.File, kpi: dict[str, Any], step_s: float) -> Summary:
    fates = "issued", "sent", "delivered", "lost", "superseded"
    busiest = {
        way: max(block.max(initial=0) for (block,) in blocks(file["station_load"], f"{way}_bytes"))
        for way in ("up", "down")
    }
    routed = len(file["station_load/step"]) > 0
    return {
        **{f"reports_{fate}": kpi[f"reports_{fate}"].sum() for fate in fates},
        "reports_pending": kpi["reports_pending"][-1],
        "report_queue_depth_max": kpi["report_queue_depth"].max(),
        "report_age_s": _weighted(kpi["report_age_s"], ~np.isnan(kpi["report_age_s"]) * 1.0),
        **{f"busiest_station_{way}_bps": 8 * size / step_s if routed else None for way, size in busiest.items()},
    }


class Histogram(NamedTuple):
    values: Floats
    """In rising order."""
    counts: Ints


def histogram(file: h5py.File, durations_s: str) -> Histogram:
    """Of that dataset, rounded so that a long run needs little memory: to four figures, or in format 1 to steps."""
    found = Histogram(np.empty(0), np.empty(0, np.int64))
    for (block_s,) in blocks(file, durations_s):
        block_s = block_s[~np.isnan(block_s)].astype(float)
        if file.attrs["format_version"] == 1:
            block_s = np.rint(block_s / file.attrs["step_s"]) * file.attrs["step_s"]
        else:
            scale = 10.0 ** np.maximum(0, 3 - np.floor(np.log10(np.maximum(block_s, TICK_S))))
            block_s = np.rint(block_s * scale) / scale
        values, which = np.unique(np.append(found.values, block_s), return_inverse=True)
        found = Histogram(values, np.bincount(which, np.append(found.counts, np.ones(len(block_s)))).astype(np.int64))
    return found


def _percentile(found: Histogram, share: float) -> float | None:
    values, counts = found
    return float(values[np.searchsorted(np.cumsum(counts), share * counts.sum())]) if len(values) else None


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole and math.isfinite(part) else None


def _weighted(values: Floats, weights: Floats) -> float | None:
    return _ratio(float(np.nansum(values * weights)), float(weights.sum()))
