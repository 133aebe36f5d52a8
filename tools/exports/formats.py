"""Writes a table, a block at a time, in the format that its file's name asks for. Any other name gets CSV."""

import json
import math
import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow
import pyarrow.csv
import pyarrow.parquet

from ...models.support.errors import InputError
from ...models.support.safe_text import for_terminal

SHEET_ROWS = 1_048_576
Blocks = Iterator[pyarrow.Table]
"""At least one, all with the same columns."""


def is_csv(output: Path | BinaryIO) -> bool:
    return not isinstance(output, Path) or output.suffix.lower() not in WRITERS


def write_table(blocks: Blocks, output: Path | BinaryIO) -> None:
    if isinstance(output, Path) and not is_csv(output):
        WRITERS[output.suffix.lower()](blocks, output)
    else:
        _with_arrow(pyarrow.csv.CSVWriter, blocks, output)


def _with_arrow(kind: Any, blocks: Blocks, output: Path | BinaryIO) -> None:
    first = next(blocks)
    with kind(output, first.schema) as writer:
        for block in chain([first], blocks):
            writer.write_table(block)


def _parquet(blocks: Blocks, path: Path) -> None:
    _with_arrow(pyarrow.parquet.ParquetWriter, blocks, path)


def _json(blocks: Blocks, path: Path) -> None:
    """A list of objects, one on each line. JSON has no NaN or infinity, so they are null."""
    with path.open("w", encoding="utf-8") as file:
        file.write("[")
        records = (dict(zip(block.column_names, row, strict=True)) for block in blocks for row in _rows(block))
        for number, record in enumerate(records):
            record |= {key: None for key, value in record.items() if _is_not_finite(value)}
            file.write(f"{',' * (number > 0)}\n{json.dumps(record, ensure_ascii=False)}")
        file.write("\n]\n")


def _workbook(blocks: Blocks, path: Path) -> None:
    import openpyxl  # slow to import

    held, count = [], 1
    for block in blocks:
        held.append(block)
        if (count := count + len(block)) > SHEET_ROWS:
            raise InputError(
                f"{path}: a sheet holds only {SHEET_ROWS:,} rows; filter the table, or write .csv or .parquet"
            )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: Any) -> Any:
        """A name stays text, even if it looks like a formula. NaN is an empty cell, and infinity a word."""
        if not isinstance(value, str):
            return value if not _is_not_finite(value) else None if math.isnan(value) else str(value)
        text = openpyxl.cell.WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "", for_terminal(value)))
        text.data_type = "s"
        return text

    for row in chain([held[0].column_names], *map(_rows, held)):
        sheet.append([cell(value) for value in row])
    book.save(path)


def _rows(block: pyarrow.Table) -> Iterator[tuple[Any, ...]]:
    """Single-precision numbers go by way of their shortest text, so that 0.1 is not written as 0.10000000149."""
    for batch in block.to_batches(10_000):
        columns = (
            each.cast(pyarrow.string()).cast(pyarrow.float64()) if pyarrow.types.is_float32(each.type) else each
            for each in batch.columns
        )
        yield from zip(*(column.to_pylist() for column in columns), strict=True)


def _is_not_finite(value: Any) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


WRITERS: dict[str, Callable[[Blocks, Path], None]] = {
    ".parquet": _parquet,
    ".pq": _parquet,
    ".json": _json,
    ".xlsx": _workbook,
}
