"""A run file as the explanations read it, and the words in which they give its times, rates and names."""

import tomllib
from datetime import timedelta
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from ...simulator.results.summary import Summary, summarise
from ...simulator.results.summary_table import rounded
from ...simulator.storage.blocks import blocks
from ..exports.arguments import name_of, start_of

Row = dict[str, Any]


class RunRecord:
    def __init__(self, file: h5py.File) -> None:
        self.file, self.step_s = file, float(file.attrs["step_s"])
        self.end_s = len(file["time_s"]) * self.step_s
        self.exact, self.detailed = bool(file.attrs["format_version"] > 1), "beams/status" in file
        self._scenario = tomllib.loads(file.attrs["scenario"])

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.file)

    def setting(self, key: str) -> Any:
        """The scenario's value, or None."""
        value: Any = self._scenario
        for part in key.split("."):
            value = (value or {}).get(part)
        return value

    def step_at(self, time_s: float) -> int:
        return min(int(time_s / self.step_s + 1e-9), len(self.file["time_s"]) - 1)

    def rows(self, table: str, column: str, value: int) -> list[Row]:
        """Those of a table that have this value in this column."""
        group, found = self.file[table], []
        names = [name for name, each in group.items() if not each.is_scale]
        first = 0
        for (keys,) in blocks(group, column):
            if len(at := np.flatnonzero(keys == value)):
                columns = (group[name][first : first + len(keys)][at].tolist() for name in names)
                found += [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
            first += len(keys)
        return found

    def name(self, group: str, index: int) -> str:
        return name_of(self.file, group, index)

    def moment(self, time_s: float) -> str:
        return f"{clock(time_s)} into the run ({start_of(self.file) + timedelta(seconds=time_s):%Y-%m-%d %H:%M:%S} UTC)"


def clock(time_s: float) -> str:
    """Hours, minutes and seconds, as `--at` reads them."""
    minutes, milliseconds = divmod(round(1000 * time_s), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".rstrip("0").removesuffix(".")


def span(length_s: float) -> str:
    if length_s < 120:
        return f"{rounded(1000 * length_s)} ms" if 0 < length_s < 1 else f"{rounded(length_s)} s"
    return f"{rounded(length_s / 60)} min" if length_s < 7200 else f"{rounded(length_s / 3600)} h"


def rate(mbps: float) -> str:
    return f"{rounded(mbps / 1000)} Gbps" if mbps >= 1000 else f"{rounded(mbps)} Mbps"


def percent(share: float) -> str:
    """A share that falls short of the whole is never rounded up to it."""
    return f"{min(100 * share, 99.999):.3f}%" if 0.9995 <= share < 1 - 1e-7 else f"{rounded(100 * share)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
