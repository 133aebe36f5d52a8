"""The charts' data. Long series are averaged in blocks, and distributions are taken at some of the steps."""

import tomllib
from typing import Any

import h5py
import numpy as np

from ...models.support.arrays import Floats, Ints
from ...simulator.storage.blocks import blocks
from ...simulator.storage.codes import Cause, Kind, Slot
from ...simulator.storage.summary import Histogram, histogram
from ..exports.arguments import parse_beams
from .frames import evenly

MOST_POINTS = 720
MOST_SAMPLES = 60
MOST_BEAMS = 16
BUDGET = "cnr_db", "cnir_db", "attenuation_db", "elevation_deg", "capacity_mbps", "delivered_mbps"


def charts_of(file: h5py.File, beams: str | None) -> dict[str, Any]:
    steps, step_s = len(file["time_s"]), float(file.attrs["step_s"])
    starts = np.arange(0, steps, -(-steps // MOST_POINTS))

    def averaged(values: Floats) -> list[float | None]:
        return _listed(np.add.reduceat(values.astype(float), starts) / np.diff(starts, append=steps))

    telemetry = np.zeros((len(Kind), steps))
    telemetry[file["telemetry/kind"][:], file["telemetry/step"][:]] = 8 * file["telemetry/bytes"][:] / step_s
    return {
        "time_s": file["time_s"][:][starts].tolist(),
        "steps_per_point": -(-steps // MOST_POINTS),
        **{
            name: averaged(file[f"kpi/{name}"][:])
            for name in ("demand_gbps", "user_link_gbps", "delivered_gbps", "queue_depth")
        },
        "handovers": {cause.label: averaged(file[f"kpi/handovers_{cause.label}"][:] / step_s) for cause in Cause},
        "telemetry": {kind.label: averaged(telemetry[kind]) for kind in Kind if telemetry[kind].any()},
        "stays": _cumulative(histogram(file, "handovers/stay_s")),
        "gaps": _cumulative(histogram(file, "gaps/duration_s")),
        "stations": _station_load(file, steps),
        "solves": _solve_times(file, starts),
        "links": _links(file, beams) if "beams/status" in file else None,
    }


def _listed(values: Any) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]


def _cumulative(found: Histogram) -> dict[str, Any]:
    shown = evenly(len(found.values), MOST_POINTS)
    return {"x": found.values[shown].tolist(), "y": _listed(100 * np.cumsum(found.counts)[shown] / found.counts.sum())}


def _station_load(file: h5py.File, steps: int) -> dict[str, Any]:
    names = file["stations/name"].asstr()[:]
    flow_gbps, capacity_gbps = totals = np.zeros((2, len(names)))
    for station, *amounts_mbps in blocks(file["feeders"], "station", "flow_mbps", "capacity_mbps"):
        totals += [np.bincount(station, each, len(names)) / 1000 / steps for each in amounts_mbps]
    order = np.argsort(-flow_gbps)
    return {
        "name": names[order].tolist(),
        "flow": _listed(flow_gbps[order]),
        "spare": _listed((capacity_gbps - flow_gbps)[order]),
    }


def _solve_times(file: h5py.File, starts: Ints) -> dict[str, Any]:
    """The slowest in each block, after the first step, which loads the fleet."""
    step, slot, solve_s = (file[f"control/{name}"][:] for name in ("step", "slot", "solve_s"))
    found = {}
    for each in Slot.ROUTING, Slot.SPECTRUM, Slot.GATEWAYS:
        if (own := (slot == each) & (step > 0)).any():
            slowest_s = np.full(len(starts), np.nan)
            np.fmax.at(slowest_s, np.searchsorted(starts, step[own], side="right") - 1, solve_s[own])
            deadline_s = _deadline_s(file, each)
            found[each.label] = {"solve_s": _listed(slowest_s), "deadline_s": deadline_s}
    return found


def _deadline_s(file: h5py.File, slot: Slot) -> float:
    """A decision is due within its period or its lead, whichever is longer. Format 1 has its leads in the scenario."""
    control = tomllib.loads(file.attrs["scenario"])["control"]
    own = control[slot.label]
    lead_s = file.attrs.get(f"{slot.label}_lead_s", own.get("lead", control["routing"].get("lead", 0)))
    return float(max(own.get("period", file.attrs["step_s"]), lead_s))


def _links(file: h5py.File, beams: str | None) -> dict[str, Any]:
    group, total, count = file["beams"], len(file["time_s"]), len(file["beams/lat_deg"])
    sampled, drawn = evenly(total, MOST_SAMPLES), evenly(total, MOST_POINTS)
    cnir_db, modcod = (np.concatenate([group[name][step] for step in sampled]) for name in ("cnir_db", "modcod"))
    levels, level_counts = np.unique(np.round(cnir_db[np.isfinite(cnir_db)] * 2) / 2, return_counts=True)
    used, counts = np.unique(modcod[modcod >= 0], return_counts=True)
    # By default: beams that are served, from the one that asks most to the one that asks least.
    served = np.flatnonzero(group["status"][0] == 0) if (group["status"][0] == 0).any() else np.arange(count)
    by_demand = served[np.argsort(-group["demand_mbps"][0][served], kind="stable")]
    chosen = parse_beams(beams, count) if beams else by_demand[evenly(len(by_demand), MOST_BEAMS)]
    series = {name: np.array([group[name][step][chosen] for step in drawn]).T for name in BUDGET}
    return {
        "sampled": f"{len(sampled)} of {total:,} steps" if len(sampled) < total else "",
        "drawn": f"{len(drawn)} of {total:,} steps" if len(drawn) < total else "",
        "cnir": {"x": levels.tolist(), "y": _listed(100 * level_counts / max(1, level_counts.sum()))},
        "modcods": {
            "x": file["modcods/name"].asstr()[:][used].tolist(),
            "y": _listed(100 * counts / max(1, counts.sum())),
        },
        "time_s": file["time_s"][:][drawn].tolist(),
        "beams": [
            {"label": f"beam {beam} at {group['lat_deg'][beam]:.1f}°, {group['lon_deg'][beam]:.1f}°"}
            | {name: _listed(series[name][at]) for name in BUDGET}
            for at, beam in enumerate(chosen)
        ],
    }
