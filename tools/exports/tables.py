"""`beamloop export`: one table of a run as CSV or Parquet, a block at a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

from ...models.support.arrays import Floats, Ints
from ...models.support.durations import seconds
from ...models.support.errors import InputError, suggest
from ...models.support.safe_text import for_spreadsheet
from ...simulator.storage.blocks import BLOCK_ROWS, blocks
from ...simulator.storage.reader import run_file
from .destinations import check_replaceable

TABLES = "kpi", "handovers", "telemetry", "feeders", "links"

Columns = dict[str, Any]


def export(
    run: Path, table: str, output: Path | BinaryIO, start: str | None, end: str | None, beams: str | None
) -> None:
    """The rows from `start` to `end`, both included. A stream takes CSV."""
    if table not in TABLES:
        raise InputError(f'there is no table "{table}"; {suggest(table, TABLES)}')
    if beams and table not in ("links", "handovers"):
        raise InputError(f"--beams filters links and handovers; {table} has no beams")
    if isinstance(output, Path):
        check_replaceable(output)
    with run_file(run, detail=table == "links") as file:
        time_s = file["time_s"][:]
        steps = range(
            np.searchsorted(time_s, _time_s(start, 0) - 1e-9), np.searchsorted(time_s, _time_s(end, np.inf) + 1e-9)
        )
        if not steps:
            raise InputError(f"{run}: no step is between those times; it runs from 0 to {time_s[-1]:g} s")
        chosen = parse_beams(beams, len(file["beams/lat_deg"]))
        parts = _links(file, steps, chosen) if table == "links" else _rows(file[table], steps, chosen)
        group, names = "beams" if table == "links" else table, file["stations/name"].asstr()[:]
        names = pyarrow.array(names if _is_parquet(output) else map(for_spreadsheet, names), pyarrow.string())
        _write((pyarrow.table(_readable(file[group], block, time_s, names)) for block in parts), output)


def parse_beams(text: str | None, count: int) -> Ints:
    """Such as "3,10-19". All of them by default."""
    spans = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part) for part in (text or f"0-{count - 1}").split(",")]
    if not all(span and int(span[1]) <= int(span[2] or span[1]) < count for span in spans):
        raise InputError(f"--beams {text} should be beams or ranges from 0 to {count - 1}, such as 3,10-19")
    return np.unique(np.concatenate([np.arange(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]))


def _time_s(text: str | None, default: float) -> float:
    try:
        return default if text is None else float(seconds(text))
    except ValueError as error:
        raise InputError(f'the time "{text}" {error}') from None


def _rows(group: h5py.Group, steps: range, beams: Ints) -> Iterator[Columns]:
    names = [name for name in group if name != "row"]
    for index, columns in enumerate(blocks(group, *names)):
        block = dict(zip(names, columns, strict=True))
        step = block.setdefault("step", index * BLOCK_ROWS + np.arange(len(columns[0])))
        keep = (steps.start <= step) & (step < steps.stop)
        if "beam" in block:
            keep &= np.isin(block["beam"], beams)
        yield {name: values[keep] for name, values in block.items()}


def _links(file: h5py.File, steps: range, beams: Ints) -> Iterator[Columns]:
    if "beams/status" not in file:
        raise InputError('this run has no links table; run it again with record.detail = "full"')
    arrays = {name: each for name, each in file["beams"].items() if each.ndim == 2}
    stride = max(1, BLOCK_ROWS // len(file["beams/lat_deg"]))
    for first in steps[::stride]:
        own = np.arange(first, min(first + stride, steps.stop))
        values = {name: each[own[0] : own[-1] + 1][:, beams].ravel() for name, each in arrays.items()}
        yield {"step": own.repeat(len(beams)), "beam": np.tile(beams, len(own)), **values}


def _readable(group: h5py.Group, block: Columns, time_s: Floats, station_names: Any) -> Columns:
    """Time first, codes as their labels, and stations by name too."""
    for name in block:
        if name in group and "names" in group[name].attrs:
            block[name] = pyarrow.array(group[name].attrs["names"]).take(block[name])
    if "station" in block:
        block["station_name"] = station_names.take(block["station"])
    return {"step": block["step"], "time_s": time_s[block["step"]]} | block


def _is_parquet(output: Path | BinaryIO) -> bool:
    return isinstance(output, Path) and output.suffix.lower() in (".parquet", ".pq")


def _write(tables: Iterator[Any], output: Path | BinaryIO) -> None:
    first, kind = next(tables), pyarrow.parquet.ParquetWriter if _is_parquet(output) else pyarrow.csv.CSVWriter
    with kind(output, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
