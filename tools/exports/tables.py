"""`beamloop export`: one table of a run as a file or a stream, a block at a time."""

from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
import pyarrow

from ...models.support.arrays import NONE
from ...models.support.errors import InputError
from ...models.support.safe_text import for_spreadsheet
from ...simulator.results.reader import run_file
from ...simulator.results.tables import Selection, check_name, needs_detail, read_blocks
from .arguments import Filters, find, parse_beams, parse_time
from .destinations import check_replaceable
from .formats import is_csv, write_table

FILTERS = {
    "--beams": ("links", "handovers", "gaps", "users"),
    "--user": ("links", "handovers", "gaps", "users"),
    "--station": ("links", "feeders", "station_load"),
}
"""The tables that each flag can filter."""
SAMPLED = "kpi", "telemetry", "feeders", "links", "isls", "station_load"


def export(run: Path, table: str, output: Path | BinaryIO, filters: Filters) -> None:
    """The rows from `start` to `end`, both included. A stream takes CSV."""
    check_name(table)
    for (flag, tables), given in zip(FILTERS.items(), filters[2:], strict=True):
        if given and table not in tables:
            raise InputError(f"{flag} filters {', '.join(tables)}; {table} has no {flag.strip('-s')}s")
    if len(filters.users) > 1:
        raise InputError(f"{table} is filtered by one --user; for several, give their --beams")
    if table == "users" and (filters.start or filters.end):
        raise InputError("the table users covers the whole run; for a part of it, export gaps or links")
    if isinstance(output, Path):
        check_replaceable(output)
    with run_file(run, detail=needs_detail(table)) as file:
        blocks = read_blocks(file, table, _selection(file, table, filters))
        write_table((_with_plain_text(each, is_csv(output)) for each in blocks), output)


def _selection(file: h5py.File, table: str, filters: Filters) -> Selection:
    start, end, beams, users, station = filters
    user = users[0] if users else None
    chosen = parse_beams(beams, len(file["beams/lat_deg"])) if beams else None
    location = None if user is None else find(file, "users", user)
    if location is not None and table != "users":
        if (beam := file["users/beam"][location]) == NONE:
            raise InputError(f"{user} has no beam, and so no {table}; it was never served")
        chosen = np.array([beam]) if chosen is None else chosen[chosen == beam]
    times_s = 0 if start is None else parse_time(file, start), np.inf if end is None else parse_time(file, end)
    selection = Selection(*times_s, chosen, location, None if station is None else find(file, "stations", station))
    if table == "links" and station and "beams/station" not in file:
        raise InputError("this run does not record which station fed each beam")
    time_s = file["time_s"][:]
    if not selection.covers(time_s, 0 if table in SAMPLED else file.attrs["step_s"]).any() or times_s[0] > times_s[1]:
        raise InputError(f"no step is between those times; the steps are from 0 to {time_s[-1]:g} s")
    return selection


def _with_plain_text(table: pyarrow.Table, as_csv: bool) -> pyarrow.Table:
    """Dictionary columns become strings. In CSV, a name that a spreadsheet would take for a formula is escaped."""

    def plain(column: pyarrow.Array) -> pyarrow.Array:
        if not pyarrow.types.is_dictionary(column.type):
            return column
        texts = column.dictionary.to_pylist()
        return pyarrow.array(map(for_spreadsheet, texts) if as_csv else texts, pyarrow.string()).take(column.indices)

    return pyarrow.table([plain(column.combine_chunks()) for column in table.columns], table.column_names)
