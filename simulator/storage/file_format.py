"""How each dataset of a run file is stored. Its name gives its units, and the labels of a coded one."""

from typing import Any

import h5py
import numpy as np

from ...controllers.solving.solution import SolverStatus
from ...models.network.failures import ComponentType
from ...models.support.labelled_enum import Code
from .codes import HandoverCause, MessageType, Slot, Status, Unmet

FORMAT_VERSION = 2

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
