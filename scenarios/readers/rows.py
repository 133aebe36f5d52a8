"""Rows of text cells, which is what every format of table is turned into. The header, if any, is one of the rows."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...models.support.errors import InputError
from ..limits import MOST_CELLS, MOST_LOCATIONS
from .nested import unmarked
from .numbers import GROUPED
from .text import tidy

WITHIN = " > "
"""Joins the keys that lead to a nested value."""
EACH = "[]"
"""Ends the key of a list inside a record. Its values are not read, but their headings are accounted for."""


class Row(NamedTuple):
    place: str
    """Such as "line 3"."""
    cells: list[str]
    apart: bool = False
    """Whether an empty row is above it."""


class Sheet(NamedTuple):
    """A workbook's sheet or a document's list, with its name; or, with no name, one way to read the file."""

    name: str
    rows: Iterator[Row]
    remarks: Sequence[str] = ()
    """Warnings to give if it is the one that is read."""
    typed: bool = False
    """Whether it is laid out for people, and so may have titles, comments and footnotes."""
    spaced: bool = False
    """Whether its cells are told apart by spaces alone."""
    minor: bool = False
    """Whether it gives way to any other sheet that holds a table."""
    with_lines: "Sheet | None" = None
    """The same with a row for each point of its timed lines too, if it has any."""


Record = tuple[str, Mapping[str, Any]]
"""Its place in the file, and its values by heading."""
Fits = Callable[[tuple[str, ...]], bool]
"""Whether these headings include the columns that a reader needs."""


def too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: has over {MOST_LOCATIONS:,} rows, which is past the limit")


def too_many_cells(path: Path) -> InputError:
    return InputError(f"{path}: spans over {MOST_CELLS:,} cells, which is past the limit; delete stray ones")


def from_records(path: Path, records: Sequence[Record]) -> Iterator[Row]:
    columns = _columns(dict.fromkeys(tuple(record) for _, record in records))
    if len(columns) * len(records) > MOST_CELLS:
        raise too_many_cells(path)
    yield Row("the first record", [unmarked(heading) for heading in columns])
    at = {key: index for index, keys in enumerate(columns.values()) for key in keys}
    for place, record in records:
        cells = [""] * len(columns)
        for key, value in record.items():
            cells[at[key]] = as_cell(value)
        yield Row(place, cells)


def _columns(shapes: Collection[tuple[str, ...]]) -> dict[str, list[str]]:
    """Each heading and its keys. Keys that end alike make one column if no record has, or has room for, two of them."""
    alike: dict[str, dict[str, None]] = defaultdict(dict)
    clashing, every_key = set(), {key for shape in shapes for key in shape}
    for shape in shapes:
        seen = set()
        for key in shape:
            above, _, last = ("", "", key) if EACH in key else key.rpartition(WITHIN)
            alike[last := last.lower()][key] = None
            if last in seen or (above and above in every_key):
                clashing.add(last)
            seen.add(last)
    columns: dict[str, list[str]] = {}
    for last, keys in alike.items():
        columns |= {key: [key] for key in keys} if last in clashing or len(keys) == 1 else {last: list(keys)}
    return columns


def flat(record: Mapping[str, Any], above: str = "") -> dict[str, Any]:
    """Each nested value under the keys that lead to it, so that none can overwrite another."""
    values: dict[str, Any] = {}
    match record:
        case {"type": "Point", "coordinates": [lon, lat, *_]} if above and len(record) == 2:
            record = {"lat": lat, "lon": lon}
    for key, value in record.items():
        heading = above + key.replace(WITHIN, ">") if key else above.removesuffix(WITHIN)
        if isinstance(value, dict):
            values |= flat(value, heading + WITHIN)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            values |= flat(value[0], heading + EACH + WITHIN)
        else:
            values[heading] = value
    return values


def as_cell(value: Any) -> str:
    """A number is written so that it cannot be taken for one with a thousands mark."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value}0" if GROUPED.fullmatch(str(value)) else str(value)
    return "" if value is None else json.dumps(value) if isinstance(value, bool) else tidy(str(value))
