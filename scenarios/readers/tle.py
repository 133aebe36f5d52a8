"""Two-line element sets, checked column by column: SGP4's own reader takes any junk."""

import re
from collections.abc import Iterator
from pathlib import Path

from sgp4.api import Satrec

from ...models.geometry.orbits import ElementSet
from ...models.support.errors import InputError

LENGTH = 69
NUMBER = r"[ \dA-Z][ \d]{3}\d"
ANGLE = r"[ \d]{3}\.\d{4}"
POWER = r"[ +-][ \d]{5}[ +-]\d"
LAYOUT = {
    "1": re.compile(rf"1 {NUMBER}.{{11}}[ \d]{{5}}\.\d{{8}} [ +0-]\.\d{{8}} {POWER} {POWER} [ \d]{{6}}\d", re.ASCII),
    "2": re.compile(
        rf"2 {NUMBER} {ANGLE} {ANGLE} [ \d]{{7}} {ANGLE} {ANGLE} [ \d]{{2}}\.\d{{8}}[ \d]{{5}}\d", re.ASCII
    ),
}
LOOKS_LIKE_A_LINE = re.compile(rf"[12] {NUMBER}[UCS ]?( .*)?|[12]( [ \d]*)?|.*\d\.\d{{8}}.*")


def parse_tles(path: Path, text: str) -> Iterator[ElementSet]:
    """With or without names. Of the text before a set, the last line is its name."""
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    name, named_at, all_named = "", 0, None
    for number, line in lines:
        if line.startswith("#"):
            continue
        if not LOOKS_LIKE_A_LINE.fullmatch(line):
            name, named_at = line.removeprefix("0 "), number
            continue
        first = _checked(path, number, line, "1")
        second_at, second = next(lines, (number, ""))
        if not second:
            raise InputError(f"{path}, line {number}: the element set is truncated: its line 2 is missing")
        if _checked(path, second_at, second, "2")[2:7].lstrip(" 0") != first[2:7].lstrip(" 0"):
            raise InputError(f"{path}, line {second_at}: the two lines are of different objects; one is missing")
        model = Satrec.twoline2rv(first, second)
        yield ElementSet(name or str(model.satnum), str(model.satnum), model)
        name, all_named = "", bool(name) and all_named is not False
    if name and all_named and re.fullmatch(r"[A-Z\d ()/\[\].+-]{1,24}", name):
        raise InputError(f'{path}, line {named_at}: the file is truncated: "{name}" has no element set')


def _checked(path: Path, number: int, line: str, kind: str) -> str:
    where = f"{path}, line {number}"
    if line[0] != kind:
        raise InputError(f"{where}: line {kind} of an element set should be here; the set is truncated or out of order")
    if len(line) < LENGTH:
        raise InputError(
            f"{where}: the element set is truncated, at {len(line)} of {LENGTH} characters; fetch it again"
        )
    line = line[:LENGTH]
    if not LAYOUT[kind].fullmatch(line):
        raise InputError(f"{where}: the columns are not those of a two-line element set; fetch it again")
    if checksum(line) != int(line[-1]):
        raise InputError(f"{where}: the checksum is {line[-1]} but the line adds up to {checksum(line)}; it is damaged")
    return line


def checksum(line: str) -> int:
    body = line[: LENGTH - 1]
    return (body.count("-") + sum(digit * body.count(str(digit)) for digit in range(1, 10))) % 10
