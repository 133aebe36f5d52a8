"""The one way that a user's file becomes a table."""

import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...models.support.angles import ANGLE, DECIMAL, degrees, plain
from ...models.support.arrays import Floats
from ...models.support.errors import InputError, InputWarning, suggest
from ..limits import MOST_LOCATIONS
from .numbers import GROUPED, number
from .records import Row, readings

HEADER_SEARCH_ROWS = 50
TOTALS = "total", "totals", "sum", "grand total"

Aliases = Mapping[str, Collection[str]]
"""Each column that a reader wants, and the headings that mean it, best first: lower case, letters and digits only."""


@dataclass(frozen=True)
class Source:
    """A file, and what the scenario says about reading it. Columns are headings, or numbers from 1."""

    path: Path
    columns: Mapping[str, str | int] = field(default_factory=dict)
    where: Mapping[str, Collection[str]] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, int]
    rows: list[Row]

    def texts(self, column: str) -> list[str]:
        """Empty where the cell, or the whole column, is absent."""
        return [_cell(row, self.columns.get(column)) for row in self.rows]

    def numbers(self, column: str, low: float, high: float = math.inf, default: float | None = None) -> Floats:
        """Within limits. Empty cells take the default, if there is one."""
        return self._parsed(
            column, partial(number, decimal_mark=self._decimal_mark if high >= 1000 else None), low, high, default
        )

    def angles(self, column: str, low: float, high: float, hemispheres: str) -> Floats:
        return self._parsed(column, partial(degrees, hemispheres=hemispheres), low, high, None)

    def require_filled(self, column: str) -> None:
        if "" in (texts := self.texts(column)):
            raise self.error(texts.index(""), f"{column} is empty; fill it in or remove the row")

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.rows[index].place}: {message}")

    def _parsed(
        self, column: str, parse: Callable[[str], float], low: float, high: float, default: float | None
    ) -> Floats:
        if default is None:
            self.require_filled(column)
        values = np.empty(len(self.rows))
        for index, text in enumerate(self.texts(column)):
            try:
                values[index] = value = parse(text) if text else default
            except ValueError as error:
                raise self.error(index, f'{column} = "{text}" {error}') from None
            if value is not None and text and not (low <= value <= high and math.isfinite(value)):
                limits = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
                raise self.error(index, f"{column} = {text} should be {limits}")
        return values

    @cached_property
    def _decimal_mark(self) -> str:
        cells = (cell for column in self.columns for cell in self.texts(column))
        commas = any("," in cell and DECIMAL.fullmatch(cell) and not GROUPED.fullmatch(cell) for cell in cells)
        return "," if commas else "."


def read_table(source: Source, aliases: Aliases, required: Collection[str]) -> Table:
    """From the first reading of the file that has the required columns. Titles above and empty rows are passed over."""
    path, sheets = source.path, readings(source.path, source.encoding)
    if stranger := next((column for column in source.columns if column not in aliases), None):
        raise InputError(f"{path}: columns.{stranger} is not one that is read; {suggest(stranger, aliases)}")
    if source.sheet is not None and not (sheets := [each for each in sheets if each[0] == source.sheet]):
        raise InputError(f'{path}: there is no sheet named "{source.sheet}"')
    found = {}
    for name, rows in sheets:
        if name not in found and (table := table_of(source, rows, aliases, required)):
            found[name] = table
    if len(found) > 1:
        raise InputError(f"{path}: several sheets have such a table ({', '.join(found)}); name one with the key sheet")
    if not found:
        wanted = ",".join(str(source.columns.get(column, column)) for column in required)
        raise InputError(
            f"{path}: found no header with the columns {wanted}; add one, or say which they are with the key columns"
        )
    return next(iter(found.values()))


def table_of(source: Source, rows: Iterator[Row], aliases: Aliases, required: Collection[str]) -> Table | None:
    numbered = {column: at - 1 for column, at in source.columns.items() if isinstance(at, int)}
    named = {**aliases, **{column: [_key(at)] for column, at in source.columns.items() if isinstance(at, str)}}
    above = None
    for row in islice(rows, HEADER_SEARCH_ROWS):
        headings = [_key(cell) for cell in row.cells]
        if set(required) <= set(numbered):  # the table begins with its first row of numbers
            texts = (plain(_cell(row, numbered[column])) for column in required)
            if all(ANGLE.fullmatch(text) or DECIMAL.fullmatch(text) for text in texts):
                header = above if above and len(above.cells) >= len(row.cells) else None
                return _finished(source, header, chain([row], rows), named, numbered)
        elif all(column in numbered or set(headings) & set(named[column]) for column in required):
            return _finished(source, row, rows, named, numbered)
        above = row
    return None


def _finished(
    source: Source, header: Row | None, rows: Iterator[Row], aliases: Aliases, numbered: dict[str, int]
) -> Table:
    path, headings = source.path, [_key(cell) for cell in header.cells] if header else []
    columns = {
        column: at
        for column in aliases
        if (at := numbered.get(column, _find(path, headings, aliases[column]))) is not None
    }
    if missing := next((at for column, at in source.columns.items() if column not in columns), None):
        raise InputError(f'{path}: no column is named "{missing}"')
    rows = (row for row in rows if any(row.cells[1:]) or not row.cells[0].startswith("#"))
    table = Table(path, columns, list(islice(rows, MOST_LOCATIONS + 1)))
    if len(table.rows) > MOST_LOCATIONS:
        raise InputError(f"{path}: has over {MOST_LOCATIONS:,} rows, which is past the limit")
    if not table.rows:
        raise InputError(f"{path}: there are no rows under the header")
    width = len((header or table.rows[0]).cells)
    if (widest := max(columns.values()) + 1) > width:
        raise InputError(f"{path}: there is no column {widest}; they are counted from 1")
    for index, (_, cells) in enumerate(table.rows):
        if any(cells[width:]):
            raise table.error(index, f"{len(cells)} cells under {width} headings; quote cells with commas")
    if table.rows[-1].cells[0].lower().rstrip(":") in TOTALS:
        raise table.error(-1, "this looks like a row of totals; remove it, or give it another name")
    unused = {_key(cell): cell for at, cell in enumerate(header.cells if header else []) if at not in columns.values()}
    _warn_of_near_misses(path, unused, {key: names for key, names in aliases.items() if key not in columns})
    return _filtered(table, source.where, headings)


def _find(path: Path, headings: list[str], names: Collection[str]) -> int | None:
    if (found := next((name for name in names if name in headings), None)) is None:
        return None
    if headings.count(found) > 1:
        raise InputError(f"{path}: two columns are named {found}; rename one")
    return headings.index(found)


def _warn_of_near_misses(path: Path, unused: Mapping[str, str], absent: Aliases) -> None:
    """`unused` maps each unread heading to how it was written."""
    for column, names in absent.items():
        best = next(iter(names))
        near = get_close_matches(best, unused, 1, 0.8) or [each for each in unused if each.startswith(best[:6])]
        if near and column != "name":
            cure = f"if it is {column}, rename it or say so with the key columns"
            warnings.warn(f'{path}: the column "{unused[near[0]]}" is not read; {cure}', InputWarning, stacklevel=2)


def _filtered(table: Table, where: Mapping[str, Collection[str]], headings: list[str]) -> Table:
    rows = table.rows
    for column, values in where.items():
        if column.isdecimal():
            at: int | None = int(column) - 1
        else:
            at = table.columns.get(column, _find(table.path, headings, [_key(column)]))
        if at is None:
            raise InputError(f"{table.path}: where.{column} is no column of the file; {suggest(column, headings)}")
        held = sorted({_cell(row, at) for row in rows})
        if unknown := next((value for value in values if value.lower() not in map(str.lower, held)), None):
            raise InputError(f'{table.path}: no row left has {column} = "{unknown}"; {suggest(unknown, held[:20])}')
        rows = [row for row in rows if _cell(row, at).lower() in map(str.lower, values)]
    return Table(table.path, table.columns, rows)


def _cell(row: Row, at: int | None) -> str:
    return unicodedata.normalize("NFC", row.cells[at]) if at is not None and 0 <= at < len(row.cells) else ""


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())
