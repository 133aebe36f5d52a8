"""Tells a table's header and records from what people put around them: titles, comments, units and footnotes."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from ...models.support.angles import ANGLE, DECIMAL, plain
from ...models.support.durations import UNIT_S
from ...models.support.errors import InputError, some_of
from ..limits import MOST_LOCATIONS
from .headings import Finder, Headings
from .notices import counted, warn
from .rows import Row, Sheet, too_many_rows
from .times import is_dated

HEADER_SEARCH_ROWS = 200
TOTALS = "total", "totals", "sum", "grand total", "average", "mean"
COMMENT_MARK = re.compile(r"(#+|%+|//+)\s*")
FOOTNOTE = re.compile(
    r"[*†‡©^¹²³]|[(\[]\w+[)\] ]|(notes?|sources?|n\.?b\.?)\b.{0,20}:|\d[.)]? \D|\S+( \S+){3}", re.IGNORECASE
)
"""How a note begins: with a mark, a label or a number, or as a sentence."""
LENGTH = re.compile(rf"(\d[\d.]{{0,20}} ?({'|'.join(UNIT_S)}),? ?){{1,4}}[\d:]*", re.IGNORECASE)
DEGREES = re.compile(r"[(\[]?(°|(decimal )?deg(rees?)?)[ _]?(n|e|north|east)?[)\]]?", re.IGNORECASE)


class Columns(NamedTuple):
    """How to find the columns that a reader wants."""

    finders: Mapping[str, Finder]
    numbered: Mapping[str, int]
    required: Collection[str]

    def fit(self, headings: Headings) -> bool:
        return bool(headings) and all(self.found(headings))

    def found(self, headings: Headings) -> Iterator[list[int]]:
        """Where each required column may be."""
        for column in self.required:
            yield [self.numbered[column]] if column in self.numbered else self.finders[column](headings)


class Layout(NamedTuple):
    sheet: Sheet
    headings: Headings
    above: list[Row]
    rows: Iterator[Row]
    """Those under the header."""
    sure: bool
    """Whether a record follows the header. A title that mentions the columns looks like a header too."""


def find_layout(sheet: Sheet, wanted: Columns) -> Layout | None:
    if set(wanted.required) <= set(wanted.numbered):
        return _by_numbers(sheet, [wanted.numbered[column] for column in wanted.required])
    head: list[Row] = []
    first = last = None
    for row in islice(sheet.rows, HEADER_SEARCH_ROWS):
        head.append(row)
        if wanted.fit(headings := _uncommented(row.cells, sheet)):
            last = len(head), headings, [found[0] for found in wanted.found(headings)]
            first = first or last
            if not sheet.typed:
                break
        elif last and not _is_comment(row) and not _gives_units(row, last[2]):
            if any(re.search(r"\d", _cell(row, at)) for at in last[2]):
                break
            last = None
    if not (best := last or first):
        return None
    count, headings, _ = best
    return Layout(sheet, headings, head[: count - 1], chain(head[count:], sheet.rows), last is not None)


def _by_numbers(sheet: Sheet, needed: Sequence[int]) -> Layout | None:
    """The table begins with its first row of numbers. The row above is its header, if it is wide enough."""
    above: list[Row] = []
    for row in islice(sheet.rows, HEADER_SEARCH_ROWS):
        if not _is_comment(row) and _is_record(row, needed):
            headings = _uncommented(above[-1].cells, sheet) if above else ()
            if len(headings) < len(row.cells) or any(_is_value(_cell(above[-1], at)) for at in needed):
                headings = ("",) * len(row.cells)
            return Layout(sheet, headings, above, chain([row], sheet.rows), True)
        above.append(row)
    return None


def rows_under(path: Path, layout: Layout, needed: Sequence[int]) -> list[Row]:
    """The records. `needed` are the columns that each must fill."""
    rows = list(islice(layout.rows, MOST_LOCATIONS + 1))
    if len(rows) > MOST_LOCATIONS:
        raise too_many_rows(path)
    if lost := [row.place for row in layout.above if not _is_comment(row) and _is_record(row, needed)]:
        warn(path, f"left out {counted(len(lost), 'row')} above the table's start: {some_of(lost)}")
    if layout.sheet.typed:
        rows = _without_notes(path, rows, layout, needed)
    if not rows:
        raise InputError(f"{path}: there are no rows under the header")
    width = len(layout.headings)
    for place, cells, _ in rows:
        if len(cells) > width and any(cells[width:]):
            cure = "quote cells with spaces" if layout.sheet.spaced else "quote cells with commas"
            raise InputError(f"{path}, {place}: {len(cells)} cells under {width} headings; {cure}")
    only_a_mark = COMMENT_MARK.fullmatch(layout.headings[0]) and all(len(row.cells) < width for row in rows)
    if layout.sheet.spaced or (only_a_mark and rows[0].place.startswith("line")):
        _check_alignment(path, rows, width, needed)
    if _cell(rows[-1], 0).lower().rstrip(":") in TOTALS:
        raise InputError(
            f"{path}, {rows[-1].place}: this looks like a row of totals; remove it, or give it another name"
        )
    return rows


def _without_notes(path: Path, rows: list[Row], layout: Layout, needed: Sequence[int]) -> list[Row]:
    header = list(layout.headings)
    if rows and _gives_units(rows[0], needed):
        rows = rows[1:]
    rows = [row for row in rows if row.cells != header]  # as where files were joined
    if marked := [row for row in rows if _is_comment(row)]:
        rows = _without_comments(path, rows, marked, needed)
    end = len(rows)
    while end and not _is_record(rows[end - 1], needed):
        end -= 1
    if not end:  # a table of text, such as element sets, where only a mark tells a note
        end = len(rows) - (len(rows) > 1 and rows[-1].cells[0].startswith("*"))
    end = next((at for at in range(end, len(rows)) if _begins_notes(rows[at], layout.sheet)), len(rows))
    if notes := [f'{row.place} ("{" ".join(filter(None, row.cells))[:30]}")' for row in rows[end:]]:
        warn(path, f"left out {counted(len(notes), 'note')} under the table: {some_of(notes)}")
    return rows[:end]


def _without_comments(path: Path, rows: list[Row], marked: list[Row], needed: Sequence[int]) -> list[Row]:
    """A whole record whose name begins with a comment's mark is kept, since the name may be "#1"."""
    kept = [row for row in marked if _is_record(row, needed) and not COMMENT_MARK.fullmatch(row.cells[0])]
    kept += [row for row in marked if len(row.cells) > 1 and re.fullmatch(r"#\d+", row.cells[0])]
    if doubtful := [row.place for row in kept if not re.match(r"#\d", row.cells[0])]:
        cure = "delete any that is meant as a comment"
        warn(path, f"read {counted(len(doubtful), 'row')} in spite of a comment's mark: {some_of(doubtful)}; {cure}")
    comments = {row.place for row in marked} - {row.place for row in kept}
    return [row for row in rows if row.place not in comments]


def _begins_notes(row: Row, sheet: Sheet) -> bool:
    text = " ".join(row.cells) if sheet.spaced else next(filter(None, row.cells))
    is_prose = sheet.spaced or sum(map(bool, row.cells)) == 1 or ": " in text or text.startswith(("*", "†"))
    return is_prose and bool(FOOTNOTE.match(text) or (row.apart and " " in text))


def _check_alignment(path: Path, rows: Sequence[Row], width: int, needed: Sequence[int]) -> None:
    """With spaces alone between cells, a missing cell or a heading of two words moves every later one along."""
    if max(needed) < len(needed) or not (short := [row for row in rows if len(row.cells) < width]):
        return
    problem = f"{len(short[0].cells)} cells under {width} headings, so they may not line up"
    if any(_is_value(_cell(row, at)) for row in short for at in range(max(needed)) if at not in needed):
        raise InputError(f"{path}, {short[0].place}: {problem}; give each heading and each row as many cells")
    warn(path, f"{short[0].place} has {problem} ({counted(len(short), 'such row')})")


def _uncommented(cells: list[str], sheet: Sheet) -> Headings:
    """NumPy and gnuplot write a header as a comment. In a CSV, "#" alone heads a column of numbers."""
    if sheet.typed and (mark := COMMENT_MARK.match(cells[0])) and (sheet.spaced or mark.end() < len(cells[0])):
        return (*filter(None, [cells[0][mark.end() :]]), *cells[1:])
    return tuple(cells)


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def _is_comment(row: Row) -> bool:
    return bool(row.cells) and row.cells[0].startswith(("#", "%", "//"))


def _is_value(text: str) -> bool:
    """A number, an angle, a date or a length of time."""
    return bool(DECIMAL.fullmatch(text) or ANGLE.fullmatch(plain(text)) or is_dated(text) or LENGTH.fullmatch(text))


def _is_record(row: Row, needed: Sequence[int]) -> bool:
    return sum(_is_value(_cell(row, at)) for at in needed) >= min(len(needed), 2)


def _gives_units(row: Row, needed: Sequence[int]) -> bool:
    return all(DEGREES.fullmatch(_cell(row, at)) for at in needed)
