"""Rows from text whose cells are set apart by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...models.support.angles import DECIMAL
from ...models.support.errors import InputError
from ..limits import MOST_CELLS, MOST_LOCATIONS
from .rows import Row, Sheet, too_many_cells, too_many_rows
from .text import lines_of, tidy

DELIMITERS = ",;\t| "
FILLED_LINE = re.compile(r"\w[^\n]*")


def delimited_sheets(path: Path, text: str) -> list[Sheet]:
    """One reading for each delimiter."""
    most_lines = MOST_LOCATIONS + MOST_LOCATIONS // 100
    if text.count("\n") > most_lines and next(islice(FILLED_LINE.finditer(text), most_lines, None), None):
        raise too_many_rows(path)
    if len(text) > MOST_CELLS and max(map(text.count, DELIMITERS[:-1])) > MOST_CELLS:
        raise too_many_cells(path)
    return [Sheet("", _rows(path, text, each), typed=True, spaced=each == " ") for each in DELIMITERS]


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines, unclosed = lines_of(text), text.count('"') % 2 == 1
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader, line, apart = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1, False
    try:
        for cells in reader:
            spans_lines = reader.line_num > line or (cells and cells[-1].endswith("\n"))
            if spans_lines and any(_swallows_rows(cell, delimiter, len(cells), unclosed) for cell in cells):
                raise InputError(f"{path}, line {line}: a quotation mark is never closed")
            if filled := any(cells := [tidy(cell) for cell in cells]):
                yield Row(f"line {line}", _with_units_joined(cells) if delimiter == " " else cells, apart)
            line, apart = reader.line_num + 1, not filled
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; look for an unclosed quotation mark") from None


def _swallows_rows(cell: str, delimiter: str, width: int, unclosed: bool) -> bool:
    """A cell may span lines, unless its quotation mark is never closed, or its first line looks like a whole record."""
    first, spans_lines, _ = cell.partition("\n")
    if not spans_lines or cell.count(delimiter) < 2:
        return False
    pair = rf"\d\.\d{{1,20}}[{delimiter}]-?\d{{1,3}}\.\d"
    return unclosed or (delimiter != " " and first.count(delimiter) == width - 1 > 1 and bool(re.search(pair, first)))


def _with_units_joined(cells: list[str]) -> list[str]:
    """In "lat (deg) lon (deg)" there are two headings."""
    cells = cells if cells[-1] else cells[:-1]  # a space may end the line
    if any(map(DECIMAL.fullmatch, cells)):
        return cells
    joined: list[str] = []
    for cell in cells:
        if joined and (cell.startswith(("(", "[")) or re.search(r"[(\[][^)\]]{0,20}$", joined[-1][-22:])):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
