"""Times from a table. Every column that bears on them is used, or named in a warning."""

import re
from datetime import UTC, datetime, time
from functools import partial
from typing import NamedTuple

import numpy as np

from ...models.geometry.orbits import DAY_S
from ...models.support.angles import DECIMAL
from ...models.support.arrays import Floats
from ...models.support.durations import CLOCK, UNIT_S, seconds
from ...models.support.errors import some_of
from .headings import by_name, last_key, words_of
from .notices import warn
from .numbers import number
from .tables import Table
from .times import is_dated, parse_datetime

UNITS = {name: size_s for name, size_s in UNIT_S.items() if name not in ("w", "us")}
TIME_KEYS = (
    *("times", "time", "seconds", "t", "timestamp", "datetime"),
    *(name + unit for name in ("time", "t", "elapsed", "elapsedtime", "timestamp") for unit in UNITS),
    *(name + zone for name in ("time", "timestamp", "datetime", "date") for zone in ("utc", "gmt", "z", "iso")),
    *("utc", "utctime", "unixtime", "epoch", "elapsed", "elapsedtime", "minutes", "hours", "dateandtime"),
    *("unixtimestamp", "unix", "epochs", "epochms", "unixms", "date"),
)
ZONE_KEYS = "timezone", "tz", "utcoffset"
OTHER_ZONE = re.compile(r"(?i:\blocal\b|(utc|gmt) ?[+-])|\b(?!UTC|GMT)[A-Z]{1,3}[SDE]T\b")
BEARS_ON_TIME = {
    *("time", "timestamp", "datetime", "date", "year", "month", "day", "hour", "minute", "second", "epoch"),
    *("timezone", "tz", "utc", "offset", "start", "end", "until", "duration", "unit", "units"),
}
SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
UNIX_FROM = 1e9


TIME = {"time_s": by_name(TIME_KEYS)}


class Period(NamedTuple):
    """That of the run."""

    start: datetime
    duration_s: float


def read_times(table: Table, run: Period) -> Floats:
    """As seconds into the run, from lengths of time, dates and times, Unix times or a spreadsheet's days."""
    table.require_filled("time_s")
    texts, heading = table.texts("time_s"), table.headings[table.columns["time_s"]]
    key, words = last_key(heading), words_of(heading)
    if len(words) > 1 and words[-1] in UNITS and _unit_s(key) is None:  # a heading that the key columns has named
        key = f"time{words[-1]}"
    if OTHER_ZONE.search(heading.replace("_", " ")):
        warn(table.path, f'the zone in the heading "{heading}" is not read; give it in each value or a column timezone')
    if all(CLOCK.match(text) for text in texts) and _also_read(table, "date", ("date", "day", "dateutc")):
        days = (re.sub(r"[ T]00:00:00$", "", text) for text in table.texts("date"))
        texts = [f"{day} {text}" for day, text in zip(days, texts, strict=True)]
    if all(DECIMAL.fullmatch(text) for text in texts) and not (key.startswith("date") or _are_dates(texts, run)):
        time_s = _from_numbers(table, texts, key, run)
    elif is_dated(texts[0]) or key.startswith("date"):
        time_s = _from_dates(table, texts, run)
    else:
        time_s = _from_lengths(table, texts, key, run)
    unread = (at for at in table.unread() if BEARS_ON_TIME & set(words_of(table.headings[at])))
    if leftovers := [f'"{table.heading(at)}"' for at in unread if any(table.cells(at))]:
        read = table.heading(table.columns["time_s"])
        cure = "if that is wrong, give each time whole in one column"
        warn(table.path, f'times are read from "{read}", without {some_of(leftovers, 6)}; {cure}')
    return time_s


def _also_read(table: Table, column: str, keys: tuple[str, ...]) -> bool:
    found = [at for at in by_name(keys)(table.headings) if at in table.unread()]
    if len(found) == 1:
        table.columns[column] = found[0]
    return len(found) == 1


def _are_dates(texts: list[str], run: Period) -> bool:
    """Such as 20260304, which as seconds would be long after the run."""
    return run.duration_s < 1e7 and all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", text) for text in texts)


def _unit_s(key: str) -> float | None:
    """The unit that a heading names, as time_min does."""
    return UNITS.get(re.sub("^(timestamp|elapsedtime|elapsed|time|t)", "", key))


def _from_numbers(table: Table, texts: list[str], key: str, run: Period) -> Floats:
    parse, unit_s = partial(number, decimal_mark=table.decimal_mark), _unit_s(key)
    values = np.minimum(table.parsed("time_s", texts, parse, 0), 1e20)
    if values.min() >= UNIX_FROM and values.min() * (unit_s or 1) > run.duration_s:
        return _from_instants(table, [f"{value:.6f}" for value in values], run)
    as_days_s = _from_spreadsheet_days(values, run)
    meets_the_run = as_days_s.min() <= run.duration_s + DAY_S and as_days_s.max() >= -DAY_S
    if unit_s is None and meets_the_run and values.min() > 20_000:
        if values.min() > run.duration_s:
            return as_days_s
        if (values % 1).any():
            raise table.error(0, f"{texts[0]} may be seconds or a spreadsheet's date; head the column time_s or date")
    return values * (unit_s or 1)


def _from_spreadsheet_days(days: Floats, run: Period) -> Floats:
    """To the millisecond, which is all that a spreadsheet keeps."""
    return np.round((days * DAY_S - (run.start - SPREADSHEET_EPOCH).total_seconds()), 3)


def _from_dates(table: Table, texts: list[str], run: Period) -> Floats:
    if all(re.fullmatch(r"\d{5}([.,]\d+)?", text) for text in texts):
        return _from_spreadsheet_days(table.parsed("time_s", texts, number), run)
    if _also_read(table, "zone", ZONE_KEYS):
        zones = (f"+{zone}" if zone[:1].isdecimal() else zone for zone in table.texts("zone"))
        stated = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|[+-][\d:]+)$")
        texts = [
            text if stated.search(text) else f"{text}{'' if ':' in text else ' 00:00'} {zone}"
            for text, zone in zip(texts, zones, strict=True)
        ]
    return _from_instants(table, texts, run)


def _from_instants(table: Table, texts: list[str], run: Period) -> Floats:
    return table.parsed("time_s", texts, lambda text: (parse_datetime(text) - run.start).total_seconds())


def _from_lengths(table: Table, texts: list[str], key: str, run: Period) -> Floats:
    unit_s, midnight = _unit_s(key), run.start.time() == time()
    if key.endswith(("utc", "gmt")) and all(map(CLOCK.fullmatch, texts)):
        return _from_instants(table, [f"{run.start:%Y-%m-%d} {text}" for text in texts], run)
    if not (midnight or unit_s or key.startswith("elapsed")) and (clock := next(filter(CLOCK.fullmatch, texts), None)):
        problem = "is ambiguous, since it may be a time of day or a time into the run"
        raise table.error(texts.index(clock), f'"{clock}" {problem}; add a column date, or head this one elapsed')

    def parse(text: str) -> float:
        return number(text, table.decimal_mark) * (unit_s or 1) if DECIMAL.fullmatch(text) else float(seconds(text))

    return table.parsed("time_s", texts, parse, 0)
