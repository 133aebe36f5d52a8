"""`beamloop export`: one table of a run as CSV or Parquet, a block at a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

from ...models.support.arrays import Ints
from ...models.support.durations import seconds
from ...models.support.errors import InputError
from ...models.support.safe_text import for_spreadsheet
from ...simulator.storage.reader import run_file
from ...simulator.storage.tables import Selection, check_name, needs_detail, read_blocks
from .destinations import check_replaceable


def export(
    run: Path, table: str, output: Path | BinaryIO, start: str | None, end: str | None, beams: str | None
) -> None:
    """The rows from `start` to `end`, both included. A stream takes CSV."""
    check_name(table)
    if beams and table not in ("links", "handovers"):
        raise InputError(f"--beams filters links and handovers; {table} has no beams")
    if isinstance(output, Path):
        check_replaceable(output)
    with run_file(run, detail=needs_detail(table)) as file:
        time_s, chosen = file["time_s"][:], parse_beams(beams, len(file["beams/lat_deg"]))
        selection = Selection(_time_s(start, 0), _time_s(end, np.inf), chosen)
        if not selection.covers(time_s).any():
            raise InputError(f"{run}: no step is between those times; it runs from 0 to {time_s[-1]:g} s")
        _write(
            (_with_plain_text(each, not _is_parquet(output)) for each in read_blocks(file, table, selection)), output
        )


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


def _with_plain_text(table: pyarrow.Table, as_csv: bool) -> pyarrow.Table:
    """Dictionary columns become strings. In CSV, a name that a spreadsheet would take for a formula is escaped."""

    def plain(column: pyarrow.Array) -> pyarrow.Array:
        if not pyarrow.types.is_dictionary(column.type):
            return column
        texts = column.dictionary.to_pylist()
        return pyarrow.array(map(for_spreadsheet, texts) if as_csv else texts, pyarrow.string()).take(column.indices)

    return pyarrow.table([plain(column.combine_chunks()) for column in table.columns], table.column_names)


def _is_parquet(output: Path | BinaryIO) -> bool:
    return isinstance(output, Path) and output.suffix.lower() in (".parquet", ".pq")


def _write(tables: Iterator[Any], output: Path | BinaryIO) -> None:
    first, kind = next(tables), pyarrow.parquet.ParquetWriter if _is_parquet(output) else pyarrow.csv.CSVWriter
    with kind(output, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
