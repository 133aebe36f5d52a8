"""`beamloop export RUN trace` and `czml`: a run in the forms that other programs replay."""

from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
import pyarrow

from ...models.support.arrays import NONE
from ...models.support.errors import InputError, suggest
from ...models.support.safe_text import for_spreadsheet
from ...simulator.results.reader import run_file
from ...simulator.storage.codes import Status
from . import emulators
from .arguments import Filters, find, name_of, parse_beams, parse_time
from .czml import czml
from .destinations import check_replaceable
from .formats import is_csv, write_table
from .trace import Trace, trace_of

KINDS = "trace", "czml"
FORMS = "csv", *emulators.WRITERS


def export_replay(run: Path, kind: str, output: Path | BinaryIO, filters: Filters, form: str | None) -> None:
    if filters.station or (kind == "trace" and (filters.beams or len(filters.users) != 1)):
        wanted = "one user, so give --user NAME once" if kind == "trace" else "the users of --user and --beams"
        raise InputError(f"{kind} is of {wanted}, and takes no other filter but --from and --to")
    if form not in (None, *FORMS):
        raise InputError(f'--format "{form}" is unknown; {suggest(str(form), FORMS)}')
    if isinstance(output, Path):
        check_replaceable(output)
    with run_file(run) as file:
        locations, period_s = [find(file, "users", each) for each in filters.users], _period_s(file, filters)
        if kind == "czml":
            beams = parse_beams(filters.beams, len(file["beams/lat_deg"])) if filters.beams else np.empty(0)
            locations += np.flatnonzero(np.isin(file["users/beam"][:], beams)).tolist()
            _write_text(czml(file, sorted(set(locations)), *period_s), output)
            return
        trace, name = trace_of(file, locations[0]).between(*period_s), name_of(file, "users", locations[0])
        if form in emulators.WRITERS:
            _write_text(emulators.WRITERS[form](trace, name), output)
        else:
            write_table(iter([_table(file, trace, name, is_csv(output))]), output)


def _period_s(file: h5py.File, filters: Filters) -> tuple[float, float]:
    last_s = file["time_s"][-1] + file.attrs["step_s"]
    start_s = 0 if filters.start is None else max(0, parse_time(file, filters.start))
    end_s = last_s if filters.end is None else min(last_s, parse_time(file, filters.end))
    if start_s >= end_s:
        raise InputError(f"none of the run is between those times; it lasts from 0 to {last_s:g} s")
    return start_s, end_s


def _table(file: h5py.File, trace: Trace, name: str, as_csv: bool) -> pyarrow.Table:
    text, satellites = for_spreadsheet if as_csv else str, file["satellites/name"].asstr()[:]
    return pyarrow.table(
        {
            "user_name": [text(name)] * len(trace.start_s),
            "time_s": trace.start_s,
            "duration_s": np.round(trace.end_s - trace.start_s, 6),
            "rate_mbps": trace.rate_mbps.astype(np.float32),
            "delay_ms": pyarrow.array(trace.delay_ms.astype(np.float32), from_pandas=True),
            "status": [Status(each).label for each in trace.status],
            "satellite_name": pyarrow.array(
                [None if each == NONE else text(satellites[each]) for each in trace.satellite], pyarrow.string()
            ),
        }
    )


def _write_text(parts: Iterable[str], output: Path | BinaryIO) -> None:
    with output.open("wb") if isinstance(output, Path) else nullcontext(output) as stream:
        stream.writelines(part.encode() for part in parts)
