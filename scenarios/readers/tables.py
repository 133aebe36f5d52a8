"""The one way that a user's file becomes a table, whose every row is read, refused or counted in a warning."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache, partial
from pathlib import Path

import numpy as np

from ...models.support.angles import DECIMAL
from ...models.support.arrays import Floats
from ...models.support.errors import InputError, some_of, suggest
from .headings import Finder, Headings, by_name, key_of, last_key
from .layout import Columns, Layout, find_layout, rows_under
from .notices import announce, warn
from .numbers import GROUPED, number
from .records import readings
from .rows import Fits, Row, Sheet

Aliases = Mapping[str, Collection[str] | Finder]
"""Each column that a reader wants, and the headings that mean it, best first: lower case, letters and digits only."""


class NoTable(InputError):
    """The file has no table with the columns that were asked for."""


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
    source: Source
    headings: Headings
    """Empty texts if the table has no header."""
    columns: dict[str, int]
    """Where each wanted column is. A reader adds those that it goes on to use, such as the minutes of a latitude."""
    rows: list[Row]

    @property
    def path(self) -> Path:
        return self.source.path

    def texts(self, column: str) -> list[str]:
        """Empty where the cell, or the whole column, is absent."""
        return self.cells(self.columns[column]) if column in self.columns else [""] * len(self.rows)

    def cells(self, at: int) -> list[str]:
        return [cells[at] if at < len(cells) else "" for _, cells, _ in self.rows]

    def unread(self) -> list[int]:
        read = set(self.columns.values())
        return [at for at in range(len(self.headings)) if at not in read]

    def heading(self, at: int) -> str:
        return self.headings[at] or f"column {at + 1}"

    def numbers(self, column: str, low: float, high: float = math.inf, default: float | None = None) -> Floats:
        """Within limits. Empty cells take the default, if there is one."""
        parse = partial(number, decimal_mark=self.decimal_mark if high >= 1000 else None)
        return self.parsed(column, self.texts(column), parse, low, high, default)

    def parsed(
        self,
        column: str,
        texts: list[str],
        parse: Callable[[str], float],
        low: float = -math.inf,
        high: float = math.inf,
        default: float | None = None,
    ) -> Floats:
        if default is None:
            self.require_filled(column)
        values = np.empty(len(texts))
        for index, text in enumerate(texts):
            try:
                values[index] = value = parse(text) if text else default
            except ValueError as error:
                raise self.error(index, f'{column} = "{text}" {error}') from None
            if value is not None and text and not (low <= value <= high and math.isfinite(value)):
                limits = f"at least {low:g}, and finite" if high == math.inf else f"between {low:g} and {high:g}"
                raise self.error(index, f"{column} = {text} should be {limits}")
        return values

    def require_filled(self, column: str) -> None:
        if "" in (texts := self.texts(column)):
            raise self.error(texts.index(""), f"{column} is empty; fill it in or remove the row")

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"{self.path}, {self.rows[index].place}: {message}")

    def announce(self, what: str, extent: str) -> None:
        read = ", ".join(self.heading(at) for at in sorted(set(self.columns.values())))
        unread = [self.heading(at) for at in self.unread() if self.headings[at] or any(self.cells(at))]
        announce(self.path, f"{what} from {read}; {extent}" + (f"; not read: {some_of(unread, 4)}" if unread else ""))

    @cached_property
    def decimal_mark(self) -> str:
        cells = (cell for column in self.columns for cell in self.texts(column))
        commas = any("," in cell and DECIMAL.fullmatch(cell) and not GROUPED.fullmatch(cell) for cell in cells)
        return "," if commas else "."


def read_table(
    source: Source, aliases: Aliases, required: Collection[str], sheets: Callable[[Fits], list[Sheet]] | None = None
) -> Table:
    """From the one reading of the file that has the required columns. `sheets` stands in for reading the file."""
    path = source.path
    if stranger := next((column for column in source.columns if column not in aliases), None):
        raise InputError(f"{path}: columns.{stranger} is not one that is read; {suggest(stranger, aliases)}")
    wanted = Columns(_finders(source, aliases), _numbered(source), required)
    fits = lru_cache(maxsize=1024)(wanted.fit)
    layout = _chosen(source, sheets(fits) if sheets else readings(path, fits, source.encoding), wanted)
    table = Table(source, layout.headings, _located(source, layout.headings, wanted), [])
    table.rows.extend(rows_under(path, layout, [table.columns[column] for column in required]))
    for remark in layout.sheet.remarks:
        warn(path, remark)
    _warn_of_near_misses(table, aliases)
    return _filtered(table)


def _numbered(source: Source) -> dict[str, int]:
    return {column: at - 1 for column, at in source.columns.items() if isinstance(at, int)}


def _finders(source: Source, aliases: Aliases) -> dict[str, Finder]:
    finders = {column: each if callable(each) else by_name(each) for column, each in aliases.items()}
    return finders | {column: by_name([key_of(at)]) for column, at in source.columns.items() if isinstance(at, str)}


def _chosen(source: Source, sheets: list[Sheet], wanted: Columns) -> Layout:
    path, names = source.path, [sheet.name for sheet in sheets if sheet.name]
    if source.sheet is not None and not (sheets := [each for each in sheets if each.name == source.sheet]):
        cure = f"; {suggest(source.sheet, names)}" if names else ""
        raise InputError(f'{path}: there is no sheet named "{source.sheet}"{cure}')
    found: dict[tuple[str, bool], Layout] = {}
    for sheet in sheets:
        earlier = found.get(key := (sheet.name, sheet.minor))
        if not (earlier and earlier.sure) and (layout := find_layout(sheet, wanted)) and (layout.sure or not earlier):
            found[key] = layout
    layouts = [each for each in found.values() if not each.sheet.minor] or [*found.values()]
    if len(layouts) > 1:
        listed = some_of((each.sheet.name or "the top" for each in layouts), 8)
        raise InputError(f"{path}: several sheets or lists have such a table ({listed}); name one with the key sheet")
    if not layouts:
        if remarks := [remark for sheet in sheets if not sheet.typed for remark in sheet.remarks[:1]]:
            raise InputError(f"{path}: {remarks[0]}")
        columns = ",".join(str(source.columns.get(column, column)) for column in wanted.required)
        raise NoTable(
            f"{path}: found no header with the columns {columns}; add one, or say which they are with the key columns"
        )
    if others := [each.sheet.name or "the top" for each in found.values() if each is not layouts[0]]:
        warn(path, f"read the list {layouts[0].sheet.name}, and not the records under {some_of(others)}")
    return layouts[0]


def _located(source: Source, headings: Headings, wanted: Columns) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, find in wanted.finders.items():
        found = [wanted.numbered[column]] if column in wanted.numbered else find(headings)
        if len(found) > 1:
            _refuse_doubt(source.path, column, [headings[at] for at in found])
        if found and found[0] >= len(headings):
            raise InputError(f"{source.path}: there is no column {found[0] + 1}; they are counted from 1")
        if not found and column in source.columns:
            raise InputError(f'{source.path}: no column is named "{source.columns[column]}"')
        columns |= {column: found[0]} if found else {}
    return columns


def _refuse_doubt(path: Path, column: str, headings: list[str]) -> None:
    if len({key_of(heading) for heading in headings}) == 1:
        raise InputError(f"{path}: two columns are named {key_of(headings[0])}; rename one")
    raise InputError(
        f"{path}: {column} is ambiguous, since it may be any of {some_of(headings)}; say which with the key columns"
    )


def _warn_of_near_misses(table: Table, aliases: Aliases) -> None:
    unused = {last_key(table.headings[at])[:50]: table.headings[at] for at in table.unread()}
    for column, names in aliases.items():
        if column not in table.columns and not callable(names):
            best = next(iter(names))
            if near := get_close_matches(best, unused, 1, 0.8) or [
                each for each in unused if each.startswith(best[:6])
            ]:
                cure = f"if it is {column}, rename it or say so with the key columns"
                warn(table.path, f'the column "{unused[near[0]]}" is not read; {cure}')


def _filtered(table: Table) -> Table:
    for column, values in table.source.where.items():
        if column.isdecimal() or column in table.columns:
            found = [int(column) - 1 if column.isdecimal() else table.columns[column]]
        else:
            found = by_name([key_of(column)])(table.headings)
        if len(found) > 1:
            _refuse_doubt(table.path, f"where.{column}", [table.headings[at] for at in found])
        if not found or found[0] < 0:
            cure = suggest(column, map(last_key, table.headings))
            raise InputError(f"{table.path}: where.{column} is no column of the file; {cure}")
        cells, kept = table.cells(found[0]), {value.lower() for value in values}
        held = sorted(set(cells))
        if unknown := next((value for value in values if value.lower() not in map(str.lower, held)), None):
            raise InputError(f'{table.path}: no row left has {column} = "{unknown}"; {suggest(unknown, held[:20])}')
        rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell.lower() in kept]
        if not rows:
            raise InputError(f"{table.path}: where.{column} leaves no rows")
        table = replace(table, rows=rows, columns=table.columns | {f"where.{column}": found[0]})
    return table
