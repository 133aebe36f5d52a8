"""A run file as the summary reads it."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import h5py
import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.ticks import TICK_S
from ..storage.blocks import blocks


class Histogram(NamedTuple):
    values: Floats
    """In rising order."""
    counts: Ints

    def percentile(self, share: float) -> float | None:
        if not len(self.values):
            return None
        return float(self.values[np.searchsorted(np.cumsum(self.counts), share * self.counts.sum())])


class StoredRun:
    """Reads each part of the file once, when a figure first needs it."""

    def __init__(self, file: h5py.File) -> None:
        self.file = file
        self.format_version: int = file.attrs["format_version"]
        self.step_s: float = file.attrs["step_s"]
        self.steps = len(file["time_s"])
        self.duration_s = self.steps * self.step_s
        self.kpi: dict[str, Any] = {name: series[:] for name, series in file["kpi"].items()}

    @cached_property
    def stays(self) -> Histogram:
        return histogram(self.file, "handovers/stay_s")

    @cached_property
    def gaps(self) -> Histogram:
        return histogram(self.file, "gaps/duration_s")

    @cached_property
    def recovery_s(self) -> Floats:
        return np.asarray(self.file["recoveries/recovery_s"][:])

    @cached_property
    def failures(self) -> int:
        """How many began. In format 1 they began only at the start of a step."""
        last_s = self.duration_s - TICK_S / 2 if self.format_version > 1 else self.file["time_s"][-1]
        return int((self.file["failures/start_s"][:] <= last_s).sum())

    @cached_property
    def availability(self) -> Floats:
        return self._of_locations_with_demand("availability")

    @cached_property
    def demand_met(self) -> Floats:
        return self._of_locations_with_demand("delivered_mbps") / self._of_locations_with_demand("mean_demand_mbps")

    def _of_locations_with_demand(self, name: str) -> Floats:
        users = self.file["users"]
        return np.asarray(users[name][:][users["mean_demand_mbps"][:] > 0], float)


def histogram(file: h5py.File, durations_s: str) -> Histogram:
    """Rounds that dataset so that a long run needs little memory: to four figures, or in format 1 to steps."""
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


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole and math.isfinite(part) else None
