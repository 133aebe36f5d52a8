"""The charts' data. Long series are averaged in blocks, and distributions are taken at some of the steps."""

import tomllib
from typing import Any

import h5py
import numpy as np

from ...models.support.arrays import Floats, Ints
from ...simulator.results.stored_run import Histogram, histogram
from ...simulator.results.summary_table import unmet_label
from ...simulator.storage.blocks import blocks
from ...simulator.storage.codes import HandoverCause, MessageType, Slot, Unmet
from .packing import evenly, listed

MOST_POINTS = 720
MOST_SAMPLES = 60
NOTABLE_SOLVE = 0.1
"""Solve times are drawn once one takes this share of its deadline."""


def charts_of(file: h5py.File, users: dict[str, Any]) -> dict[str, Any]:
    steps, step_s = len(file["time_s"]), float(file.attrs["step_s"])
    starts = np.arange(0, steps, -(-steps // MOST_POINTS))

    def averaged(values: Floats) -> list[float | None]:
        return listed(np.add.reduceat(values.astype(float), starts) / np.diff(starts, append=steps))

    telemetry = np.zeros((len(MessageType), steps))
    telemetry[file["telemetry/kind"][:], file["telemetry/step"][:]] = 8 * file["telemetry/bytes"][:] / step_s
    return {
        "time_s": file["time_s"][:][starts].tolist(),
        "steps_per_point": -(-steps // MOST_POINTS),
        **{
            name: averaged(file[f"kpi/{name}"][:])
            for name in ("demand_gbps", "delivered_gbps", "queue_depth", "report_queue_depth")
            if name in file["kpi"]
        },
        "unmet": {unmet_label(each): averaged(file["kpi"][each.key][:]) for each in Unmet if each.key in file["kpi"]},
        **{name: _of_users(users.get(name)) for name in ("met", "availability")},
        "interruptions": _cumulative(histogram(file, name)) if (name := "handovers/interruption_s") in file else None,
        "handovers": {
            cause.label: averaged(file[f"kpi/handovers_{cause.label}"][:] / step_s) for cause in HandoverCause
        },
        "telemetry": {kind.label: averaged(telemetry[kind]) for kind in MessageType if telemetry[kind].any()},
        "stays": _cumulative(histogram(file, "handovers/stay_s")),
        "gaps": _cumulative(histogram(file, "gaps/duration_s")),
        "stations": _station_load(file, steps),
        "solves": _solve_times(file, starts),
        "links": _links(file) if "beams/status" in file else None,
    }


def _of_users(shares: Floats | None) -> dict[str, Any] | None:
    if shares is None or not (known := ~np.isnan(shares)).any():
        return None
    return _cumulative(Histogram(*np.unique((100 * shares[known].astype(float)).round(3), return_counts=True)))


def _cumulative(found: Histogram) -> dict[str, Any]:
    shown = evenly(len(found.values), MOST_POINTS)
    return {"x": found.values[shown].tolist(), "y": listed(100 * np.cumsum(found.counts)[shown] / found.counts.sum())}


def _station_load(file: h5py.File, steps: int) -> dict[str, Any]:
    names = file["stations/name"].asstr()[:]
    flow_gbps, capacity_gbps = totals = np.zeros((2, len(names)))
    for station, *amounts_mbps in blocks(file["feeders"], "station", "flow_mbps", "capacity_mbps"):
        totals += [np.bincount(station, each, len(names)) / 1000 / steps for each in amounts_mbps]
    order = np.argsort(-flow_gbps)
    return {
        "name": names[order].tolist(),
        "flow": listed(flow_gbps[order]),
        "capacity": listed(capacity_gbps[order]),
        "antennas": file["stations/antennas"][:][order].tolist(),
    }


def _solve_times(file: h5py.File, starts: Ints) -> dict[str, Any]:
    """The slowest in each block, after the first step, which loads the fleet. Quick controllers are left out."""
    step, slot, solve_s = (file[f"control/{name}"][:] for name in ("step", "slot", "solve_s"))
    found = {}
    for each in Slot.ROUTING, Slot.SPECTRUM, Slot.GATEWAYS:
        if (own := (slot == each) & (step > 0)).any():
            slowest_s = np.full(len(starts), np.nan)
            np.fmax.at(slowest_s, np.searchsorted(starts, step[own], side="right") - 1, solve_s[own])
            deadline_s = _deadline_s(file, each)
            if solve_s[own].max() > NOTABLE_SOLVE * deadline_s or file["control/deadline_missed"][:][own].any():
                found[each.label] = {"solve_s": listed(slowest_s), "deadline_s": deadline_s}
    return found


def _deadline_s(file: h5py.File, slot: Slot) -> float:
    """A decision is due within its period or its lead, whichever is longer. Format 1 has its leads in the scenario."""
    control = tomllib.loads(file.attrs["scenario"])["control"]
    own = control[slot.label]
    lead_s = file.attrs.get(f"{slot.label}_lead_s", own.get("lead", control["routing"].get("lead", 0)))
    return float(max(own.get("period", file.attrs["step_s"]), lead_s))


def _links(file: h5py.File) -> dict[str, Any]:
    group, total = file["beams"], len(file["time_s"])
    sampled = evenly(total, MOST_SAMPLES)
    cnir_db, modcod = (np.concatenate([group[name][step] for step in sampled]) for name in ("cnir_db", "modcod"))
    levels, level_counts = np.unique(np.round(cnir_db[np.isfinite(cnir_db)] * 2) / 2, return_counts=True)
    used, counts = np.unique(modcod[modcod >= 0], return_counts=True)
    return {
        "sampled": f"{len(sampled)} of {total:,} steps" if len(sampled) < total else "",
        "cnir": {"x": levels.tolist(), "y": listed(100 * level_counts / max(1, level_counts.sum()))},
        "modcods": {
            "x": file["modcods/name"].asstr()[:][used].tolist(),
            "y": listed(100 * counts / max(1, counts.sum())),
        },
    }
