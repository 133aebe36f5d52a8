"""Two-line element sets, checked column by column: SGP4's own reader takes any junk."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from sgp4.api import Satrec

from ...models.geometry.orbits import ElementSet
from ...models.support.errors import InputError, some_of
from .headings import by_name
from .mean_elements import OddSet, check, model_of
from .notices import counted, warn
from .tables import Table
from .text import lines_of, tidy

LENGTH = 69
NUMBER = r"[ \dA-Z][ \d]{3}\d"
ANGLE = r"[ \d]{3}\.\d{4}"
POWER = r"(?: [ +-][ \d]{5}[ +-]\d|[ +-]\d{5}[+-]\d\d)"
"""With the space before it. A two-digit exponent pushes the sign into that space."""
LAYOUT = {
    "1": re.compile(rf"1 {NUMBER}.{{11}}[ \d]{{5}}\.\d{{8}} [ +0-]\.\d{{8}}{POWER}{POWER} [ \d]{{6}}", re.ASCII),
    "2": re.compile(rf"2 {NUMBER} {ANGLE} {ANGLE} [ \d]{{7}} {ANGLE} {ANGLE} [ \d]{{2}}\.\d{{8}}[ \d]{{5}}", re.ASCII),
}
COLUMNS = {
    "INCLINATION": slice(8, 16),
    "RA_OF_ASC_NODE": slice(17, 25),
    "ARG_OF_PERICENTER": slice(34, 42),
    "MEAN_ANOMALY": slice(43, 51),
    "MEAN_MOTION": slice(52, 63),
}
LOOKS_LIKE_A_LINE = re.compile(rf"[12] {NUMBER}[UCS ]?( .*)?|[12]( [ \d]*)?|.*\d\.\d{{8}}.*")
WHOLE_LINE = re.compile(rf"[12] {NUMBER}.{{50}}")
COUNTS = re.compile(r"(\d{1,4})\s+(\d{1,4})")
"""Planes, and satellites in each, as Hypatia begins its files."""
TRAILER = re.compile(r"/EX|END|EOF|NNNN|\W+")
IN_A_TABLE = {
    "line1": by_name(["tleline1", "tle1", "line1", "l1", "firstline", "tle", "tlelines"]),
    "line2": by_name(["tleline2", "tle2", "line2", "l2", "secondline"]),
    "name": by_name(["objectname", "tleline0", "tle0", "line0", "name", "satname", "satellitename"], any_one=True),
}


class Line(NamedTuple):
    place: str
    text: str


def parse_tles(path: Path, text: str) -> Iterator[ElementSet | OddSet]:
    """With or without names. Of the text before a set, the last line is its name."""
    lines = [Line(f"line {number}", tidy(line)) for number, line in enumerate(lines_of(text), 1) if line.strip()]
    lines = [line for line in lines if line.text and not line.text.startswith("#")]
    counts = COUNTS.fullmatch(lines.pop(0).text) if len(lines) > 2 and COUNTS.fullmatch(lines[0].text) else None
    sets = list(_sets(path, lines))
    if counts and (expected := int(counts[1]) * int(counts[2])) > len(sets):
        warn(path, f"begins with the counts {counts[0]}, but has {len(sets):,} sets of {expected:,}; is it truncated?")
    if sets and isinstance(odd := _element_set(*sets[-1]), OddSet) and "truncated" in odd.problem:
        raise InputError(f"{path}, {odd.place}: {odd.problem}")
    yield from _element_sets(path, sets)


def tles_in(table: Table) -> Iterator[ElementSet | OddSet]:
    """Each row has a set's lines in two cells, or all in one."""
    sets = []
    for row, name, *cells in zip(table.rows, *map(table.texts, ("name", "line1", "line2")), strict=True):
        *above, first, second = [
            "",
            "",
            *filter(None, map(str.strip, re.split(r"\n|', '|^\['|'\]$", "\n".join(cells)))),
        ]
        if len(above) > 3:
            raise InputError(f"{table.path}, {row.place}: should hold one element set")
        sets.append(
            ((name or above[-1] if above else name).removeprefix("0 "), Line(row.place, first), Line(row.place, second))
        )
    return _element_sets(table.path, sets)


def _sets(path: Path, lines: list[Line]) -> Iterator[tuple[str, Line, Line]]:
    """Each set's name and its two lines, or what stands in their place."""
    above: list[Line] = []
    strays: list[Line] = []
    names: list[str] = []
    at = 0
    while at < len(lines):
        line, after = lines[at], lines[at + 1] if at + 1 < len(lines) else Line("", "")
        at += 1
        is_name = len(line.text) < 8 and after.text.startswith("1") and WHOLE_LINE.match(after.text)
        if is_name or not LOOKS_LIKE_A_LINE.fullmatch(line.text):
            above.append(line)
            continue
        if line.text.startswith("2") and not names:
            raise InputError(f"{path}, {line.place}: line 1 of an element set should be here; the file is truncated")
        paired = (
            not line.text.startswith("2") and not after.text.startswith("1") and LOOKS_LIKE_A_LINE.fullmatch(after.text)
        )
        strays += above[:-1] if names else []
        names.append(above[-1].text.removeprefix("0 ") if above else "")
        yield names[-1], line, after
        above, at = [], at + bool(paired)
    if names and above and not TRAILER.fullmatch(last := above[-1].text.removeprefix("0 ")):
        like_a_name = re.fullmatch(r"[A-Z\d ()/\[\].+-]{1,24}", last) or names[-1].startswith(last[:4])
        if like_a_name and all(names):
            raise InputError(f'{path}, {above[-1].place}: the file is truncated: "{last}" has no element set')
    strays += above if names else []
    if strays := [line for line in strays if not TRAILER.fullmatch(line.text)]:
        listed = some_of(f'{line.place} ("{line.text[:30]}")' for line in strays)
        warn(path, f"passed over {counted(len(strays), 'line')} of text with no element set: {listed}")


def _element_sets(path: Path, sets: list[tuple[str, Line, Line]]) -> Iterator[ElementSet | OddSet]:
    unchecked = 0
    for name, first, second in sets:
        yield (found := _element_set(name, first, second))
        unchecked += isinstance(found, ElementSet) and len(first.text) < LENGTH
    if unchecked:
        warn(path, f"no checksums in {unchecked:,} of {len(sets):,} element sets, so damage to those cannot be seen")


def _element_set(name: str, first: Line, second: Line) -> ElementSet | OddSet:
    length = LENGTH - (len(first.text) == len(second.text) == LENGTH - 1)
    for kind, line in ("1", first), ("2", second):
        if problem := _problem(line.text, kind, length):
            return OddSet(line.place or first.place, problem)
    one, two = first.text[:length], second.text[:length]
    if one[2:7].lstrip(" 0") != two[2:7].lstrip(" 0"):
        return OddSet(second.place, "the two lines are of different objects; one is missing")
    try:
        number, model = _parsed(one, two)
    except ValueError as error:
        return OddSet(first.place, str(error))
    return ElementSet(name or number, number, model)


def _problem(line: str, kind: str, length: int) -> str | None:
    if not line:
        return f"the element set is truncated: its line {kind} is missing"
    if line[0] != kind:
        return f"line {kind} of an element set should be here; the set is truncated or out of order"
    if len(line) < length:
        return f"the element set is truncated, at {len(line)} of {LENGTH} characters; fetch it again"
    if not LAYOUT[kind].fullmatch(line[: LENGTH - 1]) or (length == LENGTH and line[LENGTH - 1] not in "0123456789"):
        return "the columns are not those of a two-line element set; fetch it again"
    if length == LENGTH and checksum(line) != int(line[LENGTH - 1]):
        return f"the checksum is {line[LENGTH - 1]} but the line adds up to {checksum(line)}; it is damaged"
    return None


def _parsed(one: str, two: str) -> tuple[str, Satrec]:
    """Each field is read here too, since the library's reader loses its place at a blank or a wide exponent."""
    try:
        elements = {key: float(two[columns]) for key, columns in COLUMNS.items()}
        elements |= {"ECCENTRICITY": float("." + two[26:33].replace(" ", "0")), "BSTAR": _power(one[52:61])}
        year, day = 1957 + (int(one[18:20]) - 57) % 100, float(one[20:32])
        lead = one[2].replace(" ", "0")  # in Alpha-5, a letter from an alphabet without I and O
        number = (int(lead, 36) - (lead > "I") - (lead > "O")) * 10_000 + int(one[3:7])
    except ValueError:
        raise ValueError("the columns are not those of a two-line element set; fetch it again") from None
    check(elements, one[62].strip())
    if day >= 368:
        raise ValueError(f"the epoch is on day {day:.0f} of the year")
    epoch = datetime(year, 1, 1, tzinfo=UTC) + timedelta(day - 1)
    own = model_of(epoch, elements)
    try:
        model = Satrec.twoline2rv(one.ljust(LENGTH, "0"), two.ljust(LENGTH, "0"))
    except ValueError:
        return str(number), own
    fields = "bstar", "ecco", "inclo", "nodeo", "argpo", "mo", "no_kozai", "jdsatepoch", "jdsatepochF"
    agree = all(math.isclose(getattr(model, each), getattr(own, each), rel_tol=1e-7) for each in fields)
    return str(number), model if agree else own


def _power(field: str) -> float:
    """Such as " -12345-6", for -0.12345e-6."""
    digits, exponent = (field[2:7], field[7:]) if field[1] in " +-" else (field[1:6], field[6:])
    sign = "-" * ("-" in field[:2])
    return float(f"{sign}.{digits.replace(' ', '0')}e{exponent.replace(' ', '+')}")


def checksum(line: str) -> int:
    body = line[: LENGTH - 1]
    return (body.count("-") + sum(digit * body.count(str(digit)) for digit in range(1, 10))) % 10
