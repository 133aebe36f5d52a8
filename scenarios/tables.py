"""The one way that a user's file becomes a table."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats
from ..models.errors import InputError
from .text import read_text

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 50
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")

Aliases = Mapping[str, Collection[str]]
"""Each column that a reader wants, and the headings that mean it: lower case, letters and digits only."""


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, int]
    rows: list[Row]

    def texts(self, column: str) -> list[str]:
        """Empty where the cell, or the whole column, is absent."""
        at = self.columns.get(column)
        return [cells[at] if at is not None and at < len(cells) else "" for _, cells in self.rows]

    def numbers(self, column: str, low: float, high: float = math.inf, default: float | None = None) -> Floats:
        """A column of numbers within limits. Empty cells take the default, if there is one."""
        if default is None:
            self.require_filled(column)
        values = np.empty(len(self.rows))
        for index, text in enumerate(self.texts(column)):
            values[index] = self._number(index, column, text, high) if text else default
            if not (low <= values[index] <= high and math.isfinite(values[index])):
                limits = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
                raise self.error(index, f"{column} = {text} should be {limits}")
        return values

    def require_filled(self, column: str) -> None:
        if "" in (texts := self.texts(column)):
            raise self.error(texts.index(""), f"{column} is empty; fill it in or remove the row")

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.rows[index].line}: {message}")

    def _number(self, index: int, column: str, text: str, high: float) -> float:
        plain = text.replace("\N{MINUS SIGN}", "-")
        if not NUMBER.fullmatch(plain):
            raise self.error(index, f'{column} = "{text}" should be a plain number, such as 12.5')
        grouped = GROUPED.fullmatch(plain)
        if grouped and high >= 1000 and grouped[1] != self._decimal_mark:
            whole, fraction = plain.split(grouped[1])
            cure = f"write {whole}{fraction}, or {whole}.{fraction}0 if it is a decimal"
            raise self.error(index, f'{column} = "{text}" is ambiguous; {cure}')
        return float(plain.replace(",", "."))

    @cached_property
    def _decimal_mark(self) -> str:
        cells = (cell for column in self.columns for cell in self.texts(column))
        plain = (cell for cell in cells if NUMBER.fullmatch(cell) and not GROUPED.fullmatch(cell))
        return "," if any("," in cell for cell in plain) else "."


def read_table(path: Path, aliases: Aliases, required: Collection[str]) -> Table:
    """The rows under the first line that has the required headings. Titles above it and empty rows are passed over."""
    text = read_text(path)
    for delimiter in DELIMITERS:
        rows = _rows(path, text, delimiter)
        for _, header in zip(range(HEADER_SEARCH_ROWS), rows, strict=False):
            headings = [re.sub(r"[\W_]", "", cell.lower()) for cell in header.cells]
            if all(set(headings) & set(aliases[column]) for column in required):
                return _checked(Table(path, _columns(path, header, headings, aliases), list(rows)), header)
    raise InputError(
        f"{path}: found no header line; start the file with the column names, such as {','.join(required)}"
    )


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any("\n" in cell and cell.count(delimiter) > 1 for cell in cells) and text.count('"') % 2:
                raise InputError(f"{path}, line {line}: a quotation mark is never closed")
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; look for an unclosed quotation mark") from None


def _columns(path: Path, header: Row, headings: list[str], aliases: Aliases) -> dict[str, int]:
    """Where several headings mean one column, the earliest alias wins."""
    columns = {}
    for column, names in aliases.items():
        if found := next((name for name in names if name in headings), None):
            if headings.count(found) > 1:
                raise InputError(f"{path}, line {header.line}: two columns are named {found}; rename one")
            columns[column] = headings.index(found)
    return columns


def _checked(table: Table, header: Row) -> Table:
    if not table.rows:
        raise InputError(f"{table.path}: there are no rows under the header")
    for index, (_, cells) in enumerate(table.rows):
        if any(cells[len(header.cells) :]):
            raise table.error(index, f"{len(cells)} cells under {len(header.cells)} headings; quote cells with commas")
    if table.rows[-1].cells[0].lower().rstrip(":") in ("total", "totals", "sum", "grand total"):
        raise table.error(-1, "this looks like a row of totals; remove it, or give it another name")
    return table
