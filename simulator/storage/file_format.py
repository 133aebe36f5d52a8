"""How each dataset of a run file is stored. Its name gives its units and, as a rule, its type."""

from functools import cache
from typing import Any

import h5py
import numpy as np

from ...controllers.solving.solution import SolverStatus
from ...models.network.failures import ComponentType
from ...models.support.labelled_enum import Code
from .codes import HandoverCause, MessageType, Slot, Status, Unmet

FORMAT_VERSION = 2

Rows = dict[str, Any]
"""For each dataset that grows, what to append along its first axis."""

AXES = {
    "satellites": "satellite",
    "users": "location",
    "service": "location",
    "beams": "beam",
    "moving": "terminal",
    "unmet": "beam",
    "modcods": "modcod",
    "stations": "station",
    "isl": "link",
    "isl_flows": "row",
    "feeders": "row",
    "handovers": "row",
    "gaps": "row",
    "failures": "failure",
    "recoveries": "row",
    "telemetry": "row",
    "station_load": "row",
    "control": "row",
}
"""Each group's own dimension. Datasets with a value for each step have `time_s` before it."""

UNITS = {
    "s": "s",
    "ms": "ms",
    "km": "km",
    "deg": "degree",
    "db": "dB",
    "mhz": "MHz",
    "ghz": "GHz",
    "bps": "bit/s",
    "mbps": "Mbit/s",
    "gbps": "Gbit/s",
    "w": "W",
    "kw": "kW",
    "bytes": "byte",
    "symbol": "bit/symbol",
}
CODES: dict[str, type[Code]] = {
    "part": ComponentType,
    "solver_status": SolverStatus,
    "status": Status,
    "cause": HandoverCause,
    "main_cause": Unmet,
    "kind": MessageType,
    "slot": Slot,
}
TEXTS = {"name", "id", "pop"}
FLAGS = {"alive", "deadline_missed", "ping_pong", "ended"}
SMALL = {"first_channel", "channels", "polarization", "reuse", "modcod"}
INSTANTS = {"time_s", "start_s"}
RATIOS = {
    "stale_fraction",
    "gateway_utilization",
    "solver_gap",
    "outage_fraction",
    "mean_hops",
    "hops",
    "availability",
    "time_share",
}


@cache
def growing_type(path: str) -> Any:
    """Series of one number a step keep full precision; the bulky ones take half the room."""
    group, _, name = path.rpartition("/")
    if name in FLAGS:
        return np.bool_
    if name in CODES:
        return np.int8
    if name in SMALL:
        return np.int16
    if name.endswith("bytes"):
        return np.int64
    if name in INSTANTS:
        return np.float64
    if name in RATIOS or name.rpartition("_")[2] in UNITS:
        return np.float64 if group in ("", "kpi") else np.float32
    return np.int32


def describe(dataset: h5py.Dataset) -> None:
    name = dataset.name.rpartition("/")[2]
    if units := UNITS.get(name.rpartition("_")[2]):
        dataset.attrs["units"] = units
    if name in CODES:
        dataset.attrs["names"] = [code.label for code in CODES[name]]


def write_column(file: h5py.File, path: str, values: Any) -> None:
    """A dataset that does not grow, along its group's own dimension."""
    dataset = file.create_dataset(path, data=values)
    describe(dataset)
    dataset.dims[0].attach_scale(dimension(dataset.parent, AXES[path.partition("/")[0]], len(values)))


def dimension(group: h5py.Group, name: str, length: int) -> h5py.Dataset:
    """A dimension scale that holds no values, in netCDF's convention. It can be resized at no cost."""
    if name not in group:
        scale = group.create_dataset(name, (length,), np.int8, maxshape=(None,) if name == "row" else None)
        scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{length:10}")
    return group[name]
