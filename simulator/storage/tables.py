"""Reads a run's tables a block at a time, with labels in place of codes and names beside indices.

Both `beamloop export` and `Run.table` read through here. pyarrow and pandas are slow to import, so they are imported
only when a table is read.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py
import numpy as np

from ...models.support.arrays import Bools, Floats, Ints
from ...models.support.errors import InputError, suggest
from .blocks import BLOCK_ROWS, blocks
from .file_format import AXES

if TYPE_CHECKING:
    import pandas
    import pyarrow

TABLES = {
    "kpi": "kpi",
    "handovers": "handovers",
    "telemetry": "telemetry",
    "feeders": "feeders",
    "links": "beams",
    "gaps": "gaps",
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

Columns = dict[str, Any]


class Selection(NamedTuple):
    """The rows to read. Both times are included, and a table that has no times or no beams ignores those limits."""

    start_s: float = -np.inf
    end_s: float = np.inf
    beams: Ints | None = None

    def covers(self, time_s: Floats) -> Bools:
        return (self.start_s - ROUNDING_S <= time_s) & (time_s <= self.end_s + ROUNDING_S)


def check_name(name: str) -> None:
    if name not in list(TABLES):
        raise InputError(f'there is no table "{name}"; {suggest(str(name), TABLES)}')


def needs_detail(name: str) -> bool:
    """Whether the table is made of the bulky datasets that have a value for every beam at every step."""
    return name == "links"


def data_frame(file: h5py.File, name: str) -> "pandas.DataFrame":
    """Everything that `export` writes of a table. Labels and names are categoricals, and `modcod` is a label too."""
    import pyarrow

    frame = pyarrow.concat_tables(read_blocks(file, name, Selection())).to_pandas()
    return frame.assign(modcod=frame["modcod_name"]) if "modcod" in frame else frame


def read_blocks(file: h5py.File, name: str, selection: Selection) -> Iterator["pyarrow.Table"]:
    """The selected rows of a table. Labels and names are dictionary columns, which are null for an index of -1."""
    import pyarrow

    check_name(name)
    group = file[TABLES[name]]
    labels = {column: _texts(each.attrs["names"]) for column, each in group.items() if "names" in each.attrs}
    names = {column: _texts(file[held]["name"].asstr()[:]) for column, held in INDICES.items() if column in group}
    for block in _links(file, selection) if needs_detail(name) else _rows(group, selection):
        labelled = {column: _looked_up(texts, block[column]) for column, texts in labels.items()}
        named = {f"{column}_name": _looked_up(texts, block[column]) for column, texts in names.items()}
        yield pyarrow.table(block | labelled | named)


def _rows(group: h5py.Group, selection: Selection) -> Iterator[Columns]:
    """A group that has no dimension of its own has a row for each step."""
    names, time_s = [name for name, each in group.items() if not each.is_scale], group.file["time_s"][:]
    for index, columns in enumerate(blocks(group, *names)):
        block, keep = dict(zip(names, columns, strict=True)), np.ones(len(columns[0]), bool)
        if group.name.lstrip("/") not in AXES:
            block["step"] = index * BLOCK_ROWS + np.arange(len(keep))
        if "step" in block:  # A row's own time, if it has one, replaces that of its step.
            block = {"step": block["step"], "time_s": time_s[block["step"]]} | block
            keep &= selection.covers(block["time_s"])
        if "beam" in block and selection.beams is not None:
            keep &= np.isin(block["beam"], selection.beams)
        yield {name: values[keep] for name, values in block.items()}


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


def _texts(values: Any) -> "pyarrow.DictionaryArray":
    """Two satellites or stations may have the same name, and then they share one entry of the dictionary."""
    import pyarrow

    return pyarrow.array(values, pyarrow.string()).dictionary_encode()


def _looked_up(texts: "pyarrow.DictionaryArray", indices: Ints) -> "pyarrow.DictionaryArray":
    import pyarrow

    return texts.take(pyarrow.array(indices, mask=indices < 0))
