"""Orbit Mean-Elements Messages (CCSDS 502.0) as CSV, JSON, XML or KVN, with catalogue numbers of any length."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from sgp4.api import WGS72, Satrec

from ...models.geometry.orbits import ElementSet
from ...models.support.errors import InputError
from .nested import parse_xml
from .records import from_records
from .tables import Source, Table, read_table, table_of

LIMITS = {
    "MEAN_MOTION": (1e-3, 20),
    "ECCENTRICITY": (0, 0.999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-999, 999),
}
ACCEPTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
REQUIRED = "EPOCH", *LIMITS
ALIASES = {
    key: [key.lower().replace("_", "")] for key in (*REQUIRED, *ACCEPTED, "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID")
}
SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
KVN_LINE = re.compile(r"\s*([A-Z_\d]+)\s*=\s*(.*?)\s*(\[[^\]]*\])?\s*")

Record = tuple[str, dict[str, str]]


def is_omm(text: str) -> bool:
    return bool(re.search(r"mean.?motion", text[:100_000], re.IGNORECASE))


def parse_omm(path: Path, text: str) -> Iterator[ElementSet]:
    table = _table(path, text)
    for key, values in ACCEPTED.items():
        for index, value in enumerate(table.texts(key)):
            if value and value.upper() not in values:
                raise table.error(index, f"{key} = {value}, but SGP4 needs {values[0]}")
    numbers = zip(*(table.numbers(key, *limits) for key, limits in LIMITS.items()), strict=True)
    labels = zip(*map(table.texts, ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID", "EPOCH")), strict=True)
    for index, ((motion, eccentricity, *angles, drag), (name, number, designator, epoch)) in enumerate(
        zip(numbers, labels, strict=True)
    ):
        model, (inclination, node, perigee, anomaly) = Satrec(), np.radians(angles)
        day = (_epoch(table, index, epoch) - SGP4_EPOCH) / timedelta(days=1)
        model.sgp4init(
            WGS72, "i", 0, day, drag, 0, 0, eccentricity, perigee, inclination, anomaly, motion * 2 * np.pi / 1440, node
        )
        # Without a catalogue number nothing says that two sets are of one object.
        yield ElementSet(name or number or designator or f"satellite{index}", number.lstrip("0") or f"#{index}", model)


def _table(path: Path, text: str) -> Table:
    if text.lstrip().startswith("<"):
        segments = enumerate(parse_xml(path, text).iter("segment"), 1)
        records = [
            (f"segment {n}", {each.tag: (each.text or "").strip() for each in segment.iter()})
            for n, segment in segments
        ]
    elif re.search(r"^\s*MEAN_MOTION\s*=", text, re.MULTILINE):
        records = list(_kvn(path, text))
    else:
        return read_table(Source(path), ALIASES, REQUIRED)
    rows = from_records((at, dict.fromkeys(REQUIRED, "") | each) for at, each in records)
    if not (table := table_of(Source(path), rows, ALIASES, REQUIRED)):
        raise InputError(f"{path}: found no element sets")
    return table


def _kvn(path: Path, text: str) -> Iterator[Record]:
    """A message ends where a key comes again."""
    record: dict[str, str] = {}
    first = 1
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("COMMENT", "#")):
            continue
        if not (found := KVN_LINE.fullmatch(line)):
            raise InputError(f"{path}, line {number}: should be KEY = VALUE")
        if found[1] in record:
            yield f"the message at line {first}", record
            record, first = {}, number
        record[found[1]] = f"{found[2]} {found[3] or ''}".strip() if found[1] == "OBJECT_NAME" else found[2]
    yield f"the message at line {first}", record


def _epoch(table: Table, index: int, text: str) -> datetime:
    """By month and day, or by day of the year."""
    try:
        if found := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
            text = f"{datetime(int(found[1]), 1, 1) + timedelta(int(found[2]) - 1):%Y-%m-%d}{found[3]}"
        moment = datetime.fromisoformat(text)
        if 1957 <= moment.year <= 2200:
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        pass
    raise table.error(index, f'EPOCH = "{text}" should be a time such as 2026-01-13T08:00:00')
