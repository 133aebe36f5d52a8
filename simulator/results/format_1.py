"""What a file of format 1 can give of the tables that came later. Each warns of what it lacks."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import h5py
import numpy as np

from ...models.support.errors import InputError, InputWarning
from ..storage.blocks import blocks

Columns = dict[str, Any]


def users(file: h5py.File) -> Columns:
    """From the samples, if it has them. A location has the share of its beam's traffic that it nominally asks for."""
    beam, beams, steps = file["users/beam"][:], len(file["beams/lat_deg"]), len(file["time_s"])
    handovers = sum(np.bincount(each, minlength=beams + 1) for (each,) in blocks(file["handovers"], "beam"))
    found = {"handovers": np.asarray(handovers)[beam]}
    if "beams/status" not in file:
        _lacks("each user's availability, outages, throughput and latency")
        return found
    _lacks("each user's latency and causes of unmet demand, and its other figures come from samples a step apart")
    total_mbps, dark, dark_for, longest = np.zeros((4, beams + 1))
    for step in range(steps):
        demand_mbps, delivered_mbps = (file[f"beams/{name}_mbps"][step] for name in ("demand", "delivered"))
        out = np.append((demand_mbps > 0) & (delivered_mbps == 0), True)
        total_mbps, dark, dark_for = total_mbps + np.append(delivered_mbps, 0), dark + out, (dark_for + 1) * out
        longest = np.maximum(longest, dark_for)
    nominal_mbps = file["users/demand_mbps"][:]
    share = nominal_mbps / np.maximum(np.bincount(beam + 1, nominal_mbps)[beam + 1], 1e-300)
    return found | {
        "availability": 1 - dark[beam] / steps,
        "longest_outage_s": longest[beam] * file.attrs["step_s"],
        "delivered_mbps": share * total_mbps[beam] / steps,
    }


def _gaps(file: h5py.File) -> Iterator[Columns]:
    _lacks("exact times, the gaps that were open at the start, and those of beams that no station could reach")
    names = "step", "beam", "duration_s", "ended", "status"
    for columns in blocks(file["gaps"], *names):
        block = dict(zip(names, columns, strict=True))
        end_s = (block["step"] + ~block["ended"]) * file.attrs["step_s"]
        yield {"step": block["step"], "start_s": end_s - block["duration_s"]} | block


def _isls(file: h5py.File) -> Iterator[Columns]:
    _lacks("the ISLs' loads, so this table only lists the fixed links")
    yield {name: file["isl"][name][:] for name in ("from_satellite", "to_satellite", "capacity_mbps")}


def _station_load(_: h5py.File) -> Iterator[Columns]:
    raise InputError("this run is of format 1, which does not record each station's telemetry; run its scenario again")


def _lacks(what: str) -> None:
    warnings.warn(f"this run is of format 1, which lacks {what}", InputWarning, stacklevel=2)


TABLES: dict[str, Callable[[h5py.File], Iterator[Columns]]] = {
    "gaps": _gaps,
    "isls": _isls,
    "station_load": _station_load,
}
