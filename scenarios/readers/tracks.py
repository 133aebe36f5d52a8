"""Tells a track, which is one thing at several times, from a list of fixed places that happens to have dates."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...models.geometry.earth import EQUATOR_KM, up_vectors
from ...models.support.arrays import Floats, lengths
from ...models.support.durations import seconds
from ...models.support.errors import InputError, some_of
from .headings import last_key
from .notices import warn
from .tables import Table
from .times import instant, is_dated

TIME_KEY = re.compile(
    r"(base|gps|fix|position|pos|report|event|sample|obs|record|utc|unix|epoch|elapsed|local|iso)?"
    r"(t|ts|when|utc|epoch|elapsed|seconds|minutes|hours|date|day|(date)?time(stamp)?|postime)"
    r"(s|secs?|seconds|ms|min|minutes|h|hours|utc|gmt|z|iso|local|unix|position)?"
)
IDENTITY_KEY = re.compile(
    r"mmsi|imo|icao(24)?|hex|callsign|tail(number)?|registration"
    r"|(vessel|ship|flight|aircraft|vehicle|track|trip|device|terminal|user|object)(name|id|number|no)?"
)
TIME_OF_DAY = re.compile(r"[1-9]\d?:\d|:\d?[1-9]|^\d{9}|T\d{4}")
"""Other than midnight, which a spreadsheet adds to a bare date."""
FASTEST_KM_S = 1.0
LONGEST_GAP_S = 6 * 3600
CURE = "moving terminals are not simulated, so give each one position; if these are fixed places, rename the column"


def refuse_tracks(table: Table, lat_deg: Floats, lon_deg: Floats) -> None:
    columns = [at for at in table.unread() if TIME_KEY.fullmatch(last_key(table.headings[at]))]
    columns = [at for at in columns if re.search(r"\d", "".join(table.cells(at)[:100]))]
    if len(table.rows) < 2 or not columns:
        return
    times = [" ".join(cells).strip() for cells in zip(*map(table.cells, columns), strict=True)]
    dated = all(last_key(table.headings[at]).endswith("date") for at in columns) or any(map(is_dated, times[:100]))
    of_day = not dated or any(map(TIME_OF_DAY.search, times))
    heading, places = f'"{table.heading(columns[0])}"', list(zip(lat_deg.tolist(), lon_deg.tolist(), strict=True))
    identities = list(_identities(table))
    for names in identities:
        rows = defaultdict(list)
        for index, name in enumerate(names):
            rows[name].append(index)
        repeated = {name: each for name, each in rows.items() if name and len({times[at] for at in each} - {""}) > 1}
        moving = {name: len(each) for name, each in repeated.items() if len({places[at] for at in each}) > 1}
        # Two towns of one name, or a chain's shops, may each have a date without being a track.
        most_move = 2 * sum(moving.values()) > len(names)
        by_the_day = len(moving) == len(rows) and min(moving.values()) > 2
        if moving and (not dated or by_the_day or (of_day and (most_move or max(moving.values()) > 2))):
            raise InputError(f"{table.path}: the position of {some_of(moving)} changes with {heading}; {CURE}")
        if repeated and (of_day or len(repeated) == len(rows) or max(map(len, repeated.values())) > 2):
            warn(table.path, f"each row is read as a fixed place, though {some_of(repeated)} repeats with {heading}")
            return
    if of_day and _is_one_journey(times, lat_deg, lon_deg):
        if not any(map(any, identities)):
            raise InputError(f"{table.path}: this is a track, whose position changes with {heading}; {CURE}")
        warn(table.path, f"each row is read as a fixed place, though together they look like a track along {heading}")
    elif not any(map(any, identities)) and len(set(times)) > 1 and not dated:
        warn(table.path, f"each row is read as a fixed place for the whole run, whatever its {heading}")


def _identities(table: Table) -> Iterator[list[str]]:
    """The columns that may say which thing a row is of."""
    for at, heading in enumerate(table.headings):
        named = at in (table.columns.get("name"), table.columns.get("id")) and last_key(heading) != "city"
        if named or IDENTITY_KEY.fullmatch(last_key(heading)):
            yield table.cells(at)


def _is_one_journey(times: list[str], lat_deg: Floats, lon_deg: Floats) -> bool:
    """Whether, in order of time, the rows follow closely on each other at a speed that a vehicle could keep."""
    with suppress(ValueError):
        time_s = np.array([instant(time).timestamp() if is_dated(time) else seconds(time) for time in times])
        if np.isfinite(time_s).all():
            order = np.argsort(time_s, kind="stable")
            gap_s, up = np.diff(time_s[order]), up_vectors(lat_deg[order], lon_deg[order])
            step_km = lengths(np.diff(up, axis=0)) * EQUATOR_KM
            close = (gap_s > 0) & (gap_s <= LONGEST_GAP_S) & (step_km <= FASTEST_KM_S * gap_s)
            return bool(close.mean() > 0.8 and step_km.any())
    return False
