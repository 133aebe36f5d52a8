"""The report's account of the users: why demand went unmet, and what each of them got."""

import warnings
from typing import Any

import h5py
import numpy as np

from ...models.support.arrays import NONE, Floats
from ...models.support.errors import InputWarning
from ...simulator.results.summary_table import NOTABLE_UNMET, main_causes, unmet_label
from ...simulator.results.tables import users_of
from ...simulator.storage.blocks import blocks
from ..explain.advice import MEANING, what_to_try
from ..explain.record import RunRecord
from ..exports.arguments import parse_beams
from .frames import links_of
from .packing import evenly, packed, roughly

MOST_GAPS = 100_000
MOST_STEPS, USUAL_BEAMS = 720, 16
COLUMNS = "availability", "longest_outage_s", "delivered_mbps", "handovers", "latency_ms", "main_cause"


def causes_of(run: RunRecord) -> list[dict[str, Any]]:
    """The main causes, if a notable share of the demand went unmet."""
    if not run.exact or (run.summary["demand_met"] is None or run.summary["demand_met"] >= 1 - NOTABLE_UNMET):
        return []
    return [
        {
            "label": unmet_label(cause),
            "share": run.summary[cause.key] / run.summary["demand_gbps"],
            "meaning": MEANING[cause],
            "advice": what_to_try(run, cause),
        }
        for cause in main_causes(run.summary)
    ]


def users_with_met(file: h5py.File) -> dict[str, Any]:
    """With `met`, the share of each one's demand that it got. The page itself says what a file of format 1 lacks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        users = users_of(file)
    asked_mbps: Floats = users["mean_demand_mbps" if "mean_demand_mbps" in users else "demand_mbps"]
    got_mbps = users.get("delivered_mbps", np.nan * asked_mbps)
    return users | {"met": np.divide(got_mbps, asked_mbps, out=np.full(len(got_mbps), np.nan), where=asked_mbps > 0)}


def service_of(file: h5py.File, users: dict[str, Any], beams: str | None) -> dict[str, Any]:
    """`beams` get their links at more steps than the map has. By default they are those of the worst-served users."""
    worst = users["beam"][np.argsort(users["met"], kind="stable")]
    chosen = parse_beams(beams, len(file["beams/lat_deg"])) if beams else np.unique(worst[worst != NONE][:USUAL_BEAMS])
    steps = evenly(len(file["time_s"]), MOST_STEPS)
    close_ups = {"beams": chosen.tolist(), "time_s": file["time_s"][:][steps].tolist()}
    return {
        "users": {
            "name": users["name"].tolist() if "name" in users else None,
            **{key: packed(users[name]) for key, name in (("lat", "lat_deg"), ("lon", "lon_deg"), ("beam", "beam"))},
            **{name: packed(users[name]) for name in ("met", *COLUMNS) if name in users},
        },
        "gaps": _longest_gaps(file) if "gaps/start_s" in file else None,
        "close_ups": close_ups | {"links": links_of(file, steps, chosen)} if "beams/status" in file else None,
    }


def _longest_gaps(file: h5py.File) -> dict[str, Any]:
    kept = np.empty((4, 0))
    for block in blocks(file["gaps"], "duration_s", "beam", "start_s", "status"):
        kept = np.hstack([kept, block])
        kept = kept[:, np.sort(np.argsort(-kept[0], kind="stable")[:MOST_GAPS])]
    columns = {
        "duration_s": roughly(kept[0]),
        "beam": packed(kept[1]),
        "start_s": packed(kept[2]),
        "status": packed(kept[3]),
    }
    return columns | {"thinned": kept.shape[1] < len(file["gaps/beam"])}
