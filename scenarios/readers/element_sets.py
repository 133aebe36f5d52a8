"""A file of element sets, in any format. A rare odd set is left out and counted; a truncated file is refused."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

from ...models.geometry.orbits import ElementSet
from ...models.support.errors import InputError, some_of
from ..limits import MOST_SATELLITES
from . import omm, tle
from .files import ZIP_MARK, read_bytes
from .mean_elements import OddSet
from .notices import announce, counted, span, warn
from .records import JSON_START, readings, text_sheets
from .tables import NoTable, Source, Table, read_table
from .text import decode
from .workbooks import PARQUET_MARK

FORMATS = "two-line elements (TLE), or OMM as CSV, JSON, XML or KVN"
ODD_SHARE = 0.05
"""Past one set, and this share of them, the fault is the file's."""
TLE_LINE = re.compile(r"^[ \t]*[12] [ \dA-Z]{5}[^,;\n]{20}", re.MULTILINE)
TLE_HEADINGS = re.compile(r"(tle|line)_?[12][,;\t|].{0,200}(tle|line)_?[12]\b", re.IGNORECASE)
ONE_A_SET = re.compile(r"\n[ \t]*(?:1 |MEAN_MOTION[ \t]*=)|<MEAN_MOTION\W|\"MEAN_MOTION\"")
PLACEHOLDER = re.compile(r"0|9{5,}|12345")
APART_KM = 500
"""Two sets of one object, whose epochs are within a day, put it nearer than this."""


def read_elements(path: Path) -> list[ElementSet]:
    form, each = _parsed(path)
    found = list(islice(each, MOST_SATELLITES + 1))
    if len(found) > MOST_SATELLITES:
        raise _too_many(path)
    sets = [each for each in found if isinstance(each, ElementSet)]
    if odd := [each for each in found if isinstance(each, OddSet)]:
        if len(odd) >= len(sets) or len(odd) > max(1, ODD_SHARE * len(found)):
            count = f" ({len(odd):,} of {len(found):,} sets cannot be used)" if len(odd) > 1 else ""
            raise InputError(f"{path}, {odd[0].place}: {odd[0].problem}{count}")
        listed = some_of((f"{each.place} ({each.problem})" for each in odd), 2)
        warn(path, f"left out {len(odd):,} of {len(found):,} element sets, which cannot be used: {listed}")
    if not sets:
        raise _neither(path)
    epochs = [each.epoch for each in sets]
    announce(
        path, f"{counted(len(sets), 'element set')} as {form}; epochs {span(min(epochs).date(), max(epochs).date())}"
    )
    return _told_apart(sets)


def _parsed(path: Path) -> tuple[str, Iterator[ElementSet | OddSet]]:
    data, source = read_bytes(path, FORMATS), Source(path)
    if data.startswith((ZIP_MARK, PARQUET_MARK)):
        as_omm = as_tle = partial(readings, path)
    else:
        text = decode(path, data)
        del data
        if next(islice(ONE_A_SET.finditer(text), MOST_SATELLITES, None), None):
            raise _too_many(path)
        if _is_bare_tle(text):
            return "TLE", tle.parse_tles(path, text)
        as_omm, as_tle = partial(omm.omm_sheets, path, text), partial(text_sheets, path, text)
    try:
        return "OMM", omm.messages_in(_within_limit(read_table(source, omm.ALIASES, omm.REQUIRED, as_omm)))
    except NoTable:
        pass
    try:
        return "TLE", tle.tles_in(_within_limit(read_table(source, tle.IN_A_TABLE, ["line1"], as_tle)))
    except NoTable:
        raise _neither(path) from None


def _is_bare_tle(text: str) -> bool:
    """Rather than a document or a table, which may hold such lines too."""
    if not (first := TLE_LINE.search(text)):
        return False
    is_document = JSON_START.match(text) or re.match(r"\s*<", text)
    return not (
        TLE_HEADINGS.search(text, 0, min(first.start(), 10_000)) or (is_document and text.rstrip()[-1] in "]}>")
    )


def _neither(path: Path) -> InputError:
    return InputError(
        f"{path}: found no element sets: it is neither TLE nor OMM; give {FORMATS}, with {', '.join(omm.REQUIRED)}"
    )


def _within_limit(table: Table) -> Table:
    if len(table.rows) > MOST_SATELLITES:
        raise _too_many(table.path)
    return table


def _too_many(path: Path) -> InputError:
    return InputError(f"{path}: has over {MOST_SATELLITES:,} element sets, which is past the limit")


def _told_apart(sets: list[ElementSet]) -> list[ElementSet]:
    """Planned fleets often give every satellite one number. There, an object is known by its name and its orbit."""
    by_number = defaultdict(list)
    for each in sets:
        by_number[each.number].append(each)
    shared = {number for number, group in by_number.items() if len(group) > 1 and _are_several(group)}
    orbits: dict[tuple[object, ...], int] = {}
    seen: Counter[tuple[object, ...]] = Counter()
    for index, each in enumerate(sets):
        if each.number in shared:
            label = each.number, each.name, each.epoch
            if (orbit := (*label, *_position_km(each, each))) not in orbits:
                orbits[orbit] = seen[label]
                seen[label] += 1
            sets[index] = each._replace(number=f"{each.number} {each.name} {orbits[orbit]}")
    return sets


def _are_several(group: Sequence[ElementSet]) -> bool:
    if PLACEHOLDER.fullmatch(group[0].number) and len({each.name for each in group}) > 1:
        return True
    return any(
        math.dist(_position_km(one, other), _position_km(other, other)) > APART_KM
        if (other.epoch - one.epoch).days < 1
        else one.name != other.name and abs(one.model.inclo - other.model.inclo) > math.radians(20)
        for one, other in pairwise(sorted(group, key=lambda each: each.epoch))
        if one.name != other.name or one.epoch == other.epoch
    )


def _position_km(element: ElementSet, at: ElementSet) -> tuple[float, float, float]:
    """At the other set's epoch."""
    _, (x, y, z), _ = element.model.sgp4(at.model.jdsatepoch, at.model.jdsatepochF)
    return x, y, z
