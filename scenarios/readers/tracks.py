"""Tells tracks, which are things at several times, from a list of fixed places that happens to have dates."""

import re
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...models.geometry.earth import EQUATOR_KM, up_vectors
from ...models.support.arrays import Floats, lengths
from ...models.support.durations import seconds
from ...models.support.errors import some_of
from .headings import last_key
from .tables import Table
from .times import is_dated, parse_datetime

TIME_KEY = re.compile(
    r"(base|gps|fix|position|pos|report|event|sample|obs|record|utc|unix|epoch|elapsed|local|iso)?"
    r"(t|ts|when|utc|epoch|elapsed|seconds|minutes|hours|date|day|(date)?time(stamp)?|postime)"
    r"(s|secs?|seconds|ms|min|minutes|h|hours|utc|gmt|z|iso|local|unix|position)?"
)
_THING = "(vessel|ship|flight|aircraft|vehicle|track|trip|device|terminal|user|object)"
IDENTITIES = [
    re.compile(each)
    for each in (
        "mmsi|icao(24)?|hex",
        f"imo|tail(number)?|registration|{_THING}id",
        f"{_THING}(name|number|no)?|callsign",
    )
]
"""The headings that may say which thing a row is of, the surest first."""
TIME_OF_DAY = re.compile(r"[1-9]\d?:\d|:\d?[1-9]|^\d{9}|T\d{4}")
"""Other than midnight, which a spreadsheet adds to a bare date."""
FASTEST_KM_S = 1.0
LONGEST_GAP_S = 6 * 3600


class Evidence(NamedTuple):
    """With neither, the rows are plainly fixed places."""

    of_tracks: str = ""
    doubt: str = ""
    """A warning to give if they are read as fixed places."""


def time_columns(table: Table) -> list[int]:
    if "time_s" in table.columns:
        return [table.columns["time_s"]]
    columns = (at for at in table.unread() if TIME_KEY.fullmatch(last_key(table.headings[at])))
    return [at for at in columns if any(re.search(r"\d", cell) for cell in table.cells(at))]


def identity_columns(table: Table) -> list[int]:
    """The surest first, unless the user has said which holds the names."""
    keys, named = [last_key(each) for each in table.headings], [table.columns.get(each) for each in ("id", "name")]
    own = [at for at in named if at is not None and keys[at] != "city"]
    surest, sure, others = ([at for at, key in enumerate(keys) if each.fullmatch(key)] for each in IDENTITIES)
    given = [table.columns[each] for each in ("id", "name") if each in table.source.columns]
    return list(dict.fromkeys([*given, *surest, *sure, *own, *others]))


def weigh(table: Table, lat_deg: Floats, lon_deg: Floats, may_stand: bool) -> Evidence:
    """`may_stand` counts a name that repeats at one place as a track."""
    if len(table.rows) < 2 or not (columns := time_columns(table)):
        return Evidence()
    times = [" ".join(cells).strip() for cells in zip(*map(table.cells, columns), strict=True)]
    timed = [each for each in times if each]
    dated = all(last_key(table.headings[at]).endswith("date") for at in columns) or any(map(is_dated, timed[:100]))
    of_day = not dated or any(map(TIME_OF_DAY.search, timed))
    heading, places = f'"{table.heading(columns[0])}"', list(zip(lat_deg.tolist(), lon_deg.tolist(), strict=True))
    identities = [table.cells(at) for at in identity_columns(table)]
    for names in identities:
        rows = defaultdict(list)
        for index, name in enumerate(names):
            rows[name].append(index)
        repeated = {name: each for name, each in rows.items() if name and len({times[at] for at in each} - {""}) > 1}
        moving = {
            name: len(each)
            for name, each in repeated.items()
            if (may_stand and of_day) or len({places[at] for at in each}) > 1
        }
        # Two towns of one name, or a chain's shops, may each have a date without being a track.
        most_move = 2 * sum(moving.values()) > len(timed)
        by_the_day = len(moving) == len(rows) and min(moving.values()) > 2
        if moving and (not dated or by_the_day or (of_day and (most_move or max(moving.values()) > 2))):
            return Evidence(of_tracks=f"the position of {some_of(moving)} changes with {heading}")
        if repeated and (of_day or len(repeated) == len(rows) or max(map(len, repeated.values())) > 2):
            return Evidence(
                doubt=f"each row is read as a fixed place, though {some_of(repeated)} repeats with {heading}"
            )
    nameless = not any(map(any, identities))
    if of_day and _is_one_journey(times, lat_deg, lon_deg):
        if nameless:
            return Evidence(of_tracks=f"this is a track, whose position changes with {heading}")
        return Evidence(
            doubt=f"each row is read as a fixed place, though together they look like a track along {heading}"
        )
    if nameless and len(set(times)) > 1 and not dated:
        return Evidence(doubt=f"each row is read as a fixed place for the whole run, whatever its {heading}")
    return Evidence()


def _is_one_journey(times: list[str], lat_deg: Floats, lon_deg: Floats) -> bool:
    """Whether, in order of time, the rows follow closely on each other at a speed that a vehicle could keep."""
    with suppress(ValueError):
        time_s = np.array([parse_datetime(time).timestamp() if is_dated(time) else seconds(time) for time in times])
        if np.isfinite(time_s).all():
            order = np.argsort(time_s, kind="stable")
            gap_s, up = np.diff(time_s[order]), up_vectors(lat_deg[order], lon_deg[order])
            step_km = lengths(np.diff(up, axis=0)) * EQUATOR_KM
            close = (gap_s > 0) & (gap_s <= LONGEST_GAP_S) & (step_km <= FASTEST_KM_S * gap_s)
            return bool(
                close[(gap_s > 0) | (step_km > 0)].sum() > 0.8 * np.count_nonzero(gap_s + step_km) and step_km.any()
            )
    return False
