"""Reads a run's tables a block at a time, with labels in place of codes and names beside indices.

Both `beamloop export` and `Run.table` read through here. pyarrow and pandas are slow to import, so they are imported
only when a table is read.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py
import numpy as np

from ...models.support.arrays import Bools, Floats, Ints, group_by
from ...models.support.errors import InputError, suggest
from ..storage.blocks import BLOCK_ROWS, blocks
from ..storage.file_format import AXES, CODES, TEXTS
from . import format_1

if TYPE_CHECKING:
    import pandas
    import pyarrow

TABLES = {
    "kpi": "kpi",
    "handovers": "handovers",
    "telemetry": "telemetry",
    "feeders": "feeders",
    "links": "beams",
    "users": "users",
    "gaps": "gaps",
    "isls": "isl_flows",
    "station_load": "station_load",
}
"""The group of the run file that holds each table."""

INDICES = {
    "station": "stations",
    "satellite": "satellites",
    "from_satellite": "satellites",
    "to_satellite": "satellites",
    "modcod": "modcods",
}
"""The columns that are indices, and the group that holds their names. The names are added in this order."""

ROUNDING_S = 1e-9
USERS_FIRST = "location", "name", "availability", "longest_outage_s", "main_cause", "delivered_mbps", "mean_demand_mbps"

Columns = dict[str, Any]


class Selection(NamedTuple):
    """The rows to read. Both times are included, and a table ignores a limit that it has no column for."""

    start_s: float = -np.inf
    end_s: float = np.inf
    beams: Ints | None = None
    location: int | None = None
    station: int | None = None

    def covers(self, time_s: Floats, lasting_s: Floats | float = 0) -> Bools:
        return (self.start_s - ROUNDING_S <= time_s + lasting_s) & (time_s <= self.end_s + ROUNDING_S)

    def keeps(self, block: Columns) -> Bools:
        keep = np.ones(len(next(iter(block.values()))), bool)
        if "start_s" in block:
            keep &= self.covers(block["start_s"], block["duration_s"])
        elif "time_s" in block:
            keep &= self.covers(block["time_s"])
        for column, wanted in ("beam", self.beams), ("location", self.location), ("station", self.station):
            if column in block and wanted is not None:
                keep &= np.isin(block[column], wanted)
        return keep


def check_name(name: str) -> None:
    if name not in list(TABLES):
        raise InputError(f'there is no table "{name}"; {suggest(str(name), TABLES)}')


def needs_detail(name: str) -> bool:
    """Whether the table may be made of the bulky datasets that have a value for every beam at every step."""
    return name in ("links", "users")


def data_frame(file: h5py.File, name: str) -> "pandas.DataFrame":
    """Everything that `export` writes of a table. Labels and names are categoricals, and `modcod` is a label too."""
    import pyarrow

    frame = pyarrow.concat_tables(read_blocks(file, name, Selection())).to_pandas()
    return frame.assign(modcod=frame["modcod_name"]) if "modcod" in frame else frame


def read_blocks(file: h5py.File, name: str, selection: Selection) -> Iterator["pyarrow.Table"]:
    """The selected rows of a table. Labels and names are dictionary columns, which are null for an index of -1."""
    import pyarrow

    check_name(name)
    labels = cache(lambda column: _texts([code.label for code in CODES[column]]))
    names = cache(lambda group: _texts(file[group]["name"].asstr()[:]))
    users = cache(lambda: _texts(_users_of_beams(file)))
    for block in _blocks(file, name, selection):
        keep = selection.keeps(block)
        block = {column: values[keep] for column, values in block.items()}
        labelled = {column: _looked_up(labels(column), block[column]) for column in block if column in CODES}
        named = {
            f"{column}_name": _looked_up(names(INDICES[column]), block[column]) for column in INDICES if column in block
        }
        if "name" in block:
            labelled |= {column: _texts(block[column]) for column in TEXTS & block.keys()}
        elif "beam" in block and "users/name" in file:
            named["user_name"] = _looked_up(users(), block["beam"])
        yield pyarrow.table(block | labelled | named)


def _blocks(file: h5py.File, name: str, selection: Selection) -> Iterable[Columns]:
    if name == "links":
        return _links(file, selection)
    if name == "users":
        return [users_of(file)]
    if file.attrs["format_version"] == 1 and name in format_1.TABLES:
        return format_1.TABLES[name](file)
    if TABLES[name] not in file:
        raise InputError(f'this run has no {name} table; run it again with record.detail = "full"')
    return _rows(file[TABLES[name]])


def _rows(group: h5py.Group) -> Iterator[Columns]:
    """A group that has no dimension of its own has a row for each step. A row without a time gets its step's."""
    names, time_s = [name for name, each in group.items() if not each.is_scale], group.file["time_s"][:]
    for index, columns in enumerate(blocks(group, *names)):
        block = dict(zip(names, columns, strict=True))
        if group.name.lstrip("/") not in AXES:
            block["step"] = index * BLOCK_ROWS + np.arange(len(columns[0]))
        when = "start_s" if "start_s" in block else "time_s"
        yield {"step": block["step"], when: time_s[block["step"]]} | block


def users_of(file: h5py.File) -> Columns:
    """A row for each location."""
    group = file["users"]
    columns = {name: (each.asstr() if name in TEXTS else each)[:] for name, each in group.items() if not each.is_scale}
    columns |= {"location": np.arange(len(group["beam"]))} | (
        format_1.users(file) if file.attrs["format_version"] == 1 else {}
    )
    return {name: columns[name] for name in USERS_FIRST if name in columns} | columns


def _links(file: h5py.File, selection: Selection) -> Iterator[Columns]:
    """A row for each beam at each step."""
    if "beams/status" not in file:
        raise InputError('this run has no links table; run it again with record.detail = "full"')
    arrays = {name: each for name, each in file["beams"].items() if each.ndim == 2}
    time_s, count = file["time_s"][:], len(file["beams/lat_deg"])
    steps, stride = np.flatnonzero(selection.covers(time_s)), max(1, BLOCK_ROWS // count)
    beams = np.arange(count) if selection.beams is None else selection.beams
    for first in range(0, len(steps), stride):
        own = steps[first : first + stride]
        step = own.repeat(len(beams))
        values = {name: each[own[0] : own[-1] + 1][:, beams].ravel() for name, each in arrays.items()}
        yield {"step": step, "time_s": time_s[step], "beam": np.tile(beams, len(own)), **values}


def _users_of_beams(file: h5py.File) -> list[str]:
    """[beam]: the names of its users."""
    names, (start, members) = file["users/name"].asstr()[:], group_by(file["users/beam"][:], len(file["beams/lat_deg"]))
    return ["; ".join(names[members[first:last]]) for first, last in pairwise(start)]


def _texts(values: Any) -> "pyarrow.DictionaryArray":
    """Two satellites or stations may have the same name, and then they share one entry of the dictionary."""
    import pyarrow

    return pyarrow.array(values, pyarrow.string()).dictionary_encode()


def _looked_up(texts: "pyarrow.DictionaryArray", indices: Ints) -> "pyarrow.DictionaryArray":
    import pyarrow

    return texts.take(pyarrow.array(indices, mask=indices < 0))
