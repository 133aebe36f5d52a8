"""Orbit Mean-Elements Messages (CCSDS 502.0) as CSV, JSON, XML or KVN, with catalogue numbers of any length."""

import re
from collections.abc import Iterator
from pathlib import Path

from ...models.geometry.orbits import ElementSet
from ...models.support.errors import InputError
from .headings import by_name, key_of
from .mean_elements import LIMITS, OddSet, check, model_of
from .nested import keyed, parse_xml
from .numbers import number
from .records import text_sheets
from .rows import Fits, Record, Sheet, from_records
from .tables import Table
from .text import lines_of
from .times import parse_datetime

ACCEPTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
REQUIRED = "EPOCH", *LIMITS
LABELS = "OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID"
ALIASES = {key: by_name([key_of(key)]) for key in (*REQUIRED, *ACCEPTED, *LABELS, "EPHEMERIS_TYPE")}
KVN_START = re.compile(r"^[ \t]*MEAN_MOTION[ \t]*=", re.MULTILINE)
KVN_KEY = re.compile(r"[A-Z_\d]+")


def omm_sheets(path: Path, text: str, fits: Fits) -> list[Sheet]:
    if re.match(r"\s*<", text) and "segment" in text:
        segments = enumerate(parse_xml(path, text).iter("segment"), 1)
        records: list[Record] = [
            (f"segment {n}", keyed([(each.tag, each.text) for each in segment.iter() if each.tag in ALIASES]))
            for n, segment in segments
        ]
    elif KVN_START.search(text):
        records = _kvn(path, text)
    else:
        return text_sheets(path, text, fits)
    return [Sheet("", from_records(path, [(at, dict.fromkeys(REQUIRED, "") | dict(each)) for at, each in records]))]


def messages_in(table: Table) -> Iterator[ElementSet | OddSet]:
    *_, before, last = table.rows[0], *table.rows[-2:]
    if len(last.cells) < min(len(before.cells) + (before is last) * len(table.headings), len(table.headings)):
        raise table.error(-1, f"the file is truncated, at {len(last.cells)} of {len(table.headings)} cells")
    for index, (row, *cells) in enumerate(zip(table.rows, *map(table.texts, ALIASES), strict=True)):
        try:
            yield _element_set(dict(zip(ALIASES, cells, strict=True)), index)
        except ValueError as error:
            yield OddSet(row.place, str(error))


def _element_set(message: dict[str, str], index: int) -> ElementSet:
    for key, values in ACCEPTED.items():
        if message[key] and message[key].upper() not in values:
            raise ValueError(f"{key} = {message[key]}, but SGP4 needs {values[0]}")
    elements = {}
    for key in REQUIRED:
        try:
            if key == "EPOCH":
                epoch = parse_datetime(message[key])
            else:
                elements[key] = number(message[key])
        except ValueError as error:
            raise ValueError(f'{key} = "{message[key]}" {error}' if message[key] else f"{key} is empty") from None
    check(elements, message["EPHEMERIS_TYPE"])
    name = next(filter(None, map(message.get, LABELS)), f"satellite{index}")
    # Without a catalogue number nothing says that two sets are of one object.
    return ElementSet(name, message["NORAD_CAT_ID"].lstrip("0") or f"#{index}", model_of(epoch, elements))


def _kvn(path: Path, text: str) -> list[Record]:
    """A message ends where a key comes again."""
    records: list[tuple[str, dict[str, str]]] = []
    for at, line in enumerate(lines_of(text), 1):
        if not line.strip() or line.lstrip().startswith(("COMMENT", "#")):
            continue
        key, equals, value = map(str.strip, line.partition("="))
        if not (equals and KVN_KEY.fullmatch(key)):
            raise InputError(f"{path}, line {at}: should be KEY = VALUE; the file may be truncated")
        if not records or key in records[-1][1]:
            records.append((f"the message at line {at}", {}))
        has_unit = value.endswith("]") and "[" in value and key != "OBJECT_NAME"
        records[-1][1][key] = value.rpartition("[")[0] if has_unit else value
    if len(records) > 1:
        (_, before), (place, last) = records[-2:]
        begins_alike = len(last) < len(before) and list(last) == list(before)[: len(last)]
        if begins_alike and not (text.endswith("\n") and set(REQUIRED) <= set(last)):
            raise InputError(f"{path}, {place}: the file is truncated, at {len(last)} of {len(before)} keys")
    return list(records)
