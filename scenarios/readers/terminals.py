"""Turns the rows of a file of tracks into terminals: moving ones, and fixed ones where a row has no time."""

import math
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...models.geometry.earth import ground_distance_km, up_vectors
from ...models.geometry.orbits import SHELL_EPOCH
from ...models.geometry.tracks import Tracks
from ...models.support.angles import DECIMAL
from ...models.support.arrays import Bools, Floats, Ints
from ...models.support.errors import InputError, some_of
from .altitudes import read_altitudes_km
from .headings import by_name, last_key
from .notices import counted, warn
from .tables import Table
from .time_columns import TIME_KEYS, UNIX_FROM, Period, read_times
from .times import is_dated, parse_datetime
from .tracks import FASTEST_KM_S, identity_columns, time_columns

SHIP_KM_S = 0.06
"""About 120 knots."""
SLACK_S, SLACK_KM = 2.0, 0.2
"""How wrong a sound report's time and position may be."""
NAME_KEYS = "name", "vesselname", "shipname", "callsign", "flight", "flightnumber", "registration"


class Motion(NamedTuple):
    """What the scenario says that bears on tracks."""

    moving: bool | None = None
    altitude_unit: str | None = None
    start: datetime | None = None
    """None if the run may start with the tracks."""
    duration_s: float = 1000.0
    step_s: float = 10.0


class Terminals(NamedTuple):
    rows: list[Ints]
    """[terminal]: its rows of the table."""
    names: list[str]
    ids: list[str]
    moving: Ints
    """[track]: its terminal."""
    tracks: Tracks
    start: datetime | None
    """Of the run, if the tracks have set it."""


def with_positions(table: Table) -> Table:
    """Without the timed rows whose position is empty, or is AIS's 91 or 181 degrees for "not available"."""
    if not (columns := time_columns(table)):
        return table
    absent = {"", "nan", "null"}
    of_ships = "mmsi" in map(last_key, table.headings)
    lat, lon = (
        [each.lower().rstrip("0").rstrip(".,") or each for each in table.texts(axis)] for axis in ("lat", "lon")
    )
    known = [
        not (time and (y in absent or x in absent or y == "91" or (of_ships and x == "181")))
        for time, y, x in zip(table.cells(columns[0]), lat, lon, strict=True)
    ]
    return replace(table, rows=list(compress(table.rows, known))) if any(known) and not all(known) else table


def read_terminals(table: Table, lat_deg: Floats, lon_deg: Floats, motion: Motion) -> Terminals:
    time_s, dated = _times_s(table, motion)
    altitude_km, up = read_altitudes_km(table, motion.altitude_unit), up_vectors(lat_deg, lon_deg)
    keys, kind = _identities(table, ~np.isnan(time_s))
    fixed: list[int] = []
    groups: dict[str, list[int]] = defaultdict(list)
    for row, (key, untimed) in enumerate(zip(keys, np.isnan(time_s).tolist(), strict=True)):
        (fixed if untimed else groups[key]).append(row)
    left_out = Counter({"with no name": len(groups.pop("", ()))})
    left_out["with no time"], fixed = (
        sum(keys[row] in groups for row in fixed),
        [r for r in fixed if keys[r] not in groups],
    )
    found: dict[int, Ints] = {row: np.array([row]) for row in fixed}
    lone = []
    for key, listed in groups.items():
        rows = np.array(listed)[np.argsort(time_s[listed], kind="stable")]
        of_ship = kind == "mmsi" and not key.startswith("111")  # 111 begins the number of a rescue aircraft
        sound = rows[_plausible(time_s[rows], up[rows], SHIP_KM_S if of_ship else FASTEST_KM_S)]
        again = np.diff(time_s[sound], prepend=-np.inf) < 1e-3
        left_out["that would be impossible jumps"] += len(rows) - len(sound)
        left_out["that give another position for the same time"] += (
            again & (up[sound] != np.roll(up[sound], 1, 0)).any(axis=1)
        ).sum()
        lone += [key] * bool(again[1:].all())
        if not again[1:].all() or (kind in ("name", "id") and len(listed) == 1):
            found[listed[0]] = sound[~again]
    _warn_of_losses(table, left_out, lone, kept=kind in ("name", "id"))

    terminals = [found[first] for first in sorted(found)]
    moving = np.flatnonzero([len(rows) > 1 for rows in terminals])
    if not len(moving):
        raise InputError(
            f"{table.path}: no terminal has sound positions at two times; for fixed places, set users.moving = false"
        )
    first_s = math.floor(min(time_s[terminals[each][0]] for each in moving)) if dated and not motion.start else 0
    points = [
        (time_s[rows] - first_s, up[rows], _filled(time_s[rows], altitude_km[rows]))
        for rows in map(terminals.__getitem__, moving)
    ]
    start = SHELL_EPOCH + timedelta(seconds=first_s) if dated and not motion.start else None
    ids = [keys[rows[0]] for rows in terminals]
    return Terminals(
        terminals, _names(table, terminals, ids), ids, moving, Tracks.through(points, motion.step_s), start
    )


def _times_s(table: Table, motion: Motion) -> tuple[Floats, bool]:
    """NaN for a row without one; and whether they are instants, as against times into the run."""
    if not (columns := time_columns(table)):
        raise InputError(f"{table.path}: found no column of times for its tracks; name one with columns.time_s")
    usual = [at for at in by_name(TIME_KEYS)(table.headings) if at in columns]
    table.columns["time_s"] = at = (usual or columns)[0]
    texts = table.cells(at)
    for other in set(columns) - {at}:  # a column that says the same in another form needs no warning
        with suppress(ValueError):
            pairs = zip(texts[:: 1 + len(texts) // 50], table.cells(other)[:: 1 + len(texts) // 50], strict=True)
            if all(abs((parse_datetime(one) - parse_datetime(two)).total_seconds()) <= 1 for one, two in pairs):
                table.columns[f"time {other}"] = other
    timed = replace(table, rows=list(compress(table.rows, texts)))
    if not timed.rows:
        raise InputError(f'{table.path}: "{table.heading(at)}" holds no times')
    time_s, first = np.full(len(texts), np.nan), timed.texts("time_s")[0]
    time_s[np.flatnonzero(texts)] = read_times(timed, Period(motion.start or SHELL_EPOCH, motion.duration_s))
    unix = bool(DECIMAL.fullmatch(first)) and abs(float(first.replace(",", "."))) >= UNIX_FROM
    return time_s, unix or is_dated(first) or "date" in table.columns or last_key(table.headings[at]).startswith("date")


def _identities(table: Table, timed: Bools) -> tuple[list[str], str]:
    """Which terminal each row is of, and the kind of column that says so. Names that never repeat are of points."""
    columns = identity_columns(table)
    repeating = [
        at for at in columns if len(set(names := list(filter(None, compress(table.cells(at), timed))))) < len(names)
    ]
    if not repeating:
        names = table.texts("name")
        return [table.path.stem if has_time else name for name, has_time in zip(names, timed, strict=True)], "file"
    table.columns["terminal"], cells = repeating[0], [table.cells(at) for at in dict.fromkeys([repeating[0], *columns])]
    named = set(compress(cells[0], timed)) - {""}
    if len(named) == 1:  # one flight, whose call sign was not heard at first
        cells[0] = [next(iter(named)) if has_time else each for each, has_time in zip(cells[0], timed, strict=True)]
    keys = [
        next(filter(None, each[:1] if has_time else each), "") for *each, has_time in zip(*cells, timed, strict=True)
    ]
    kind = next((each for each in ("name", "id") if table.columns.get(each) == repeating[0]), "")
    return keys, "mmsi" if last_key(table.headings[repeating[0]]) == "mmsi" else kind


def _names(table: Table, terminals: list[Ints], ids: list[str]) -> list[str]:
    """A terminal's own name or call sign, if no other has the same; else what it was told by."""
    found = [table.columns["name"]] if "name" in table.columns else by_name(NAME_KEYS, any_one=True)(table.headings)
    if not found or "terminal" not in table.columns:
        return ids
    table.columns["name"], cells = found[0], table.cells(found[0])
    names = [next(filter(None, (cells[row] for row in rows)), "") for rows in terminals]
    uses = Counter(names)
    return [name if name and (uses[name] == 1 or not key) else key for name, key in zip(names, ids, strict=True)]


def _plausible(time_s: Floats, up: Floats, fastest_km_s: float) -> Bools:
    """The longest stretch without a jump is trusted, and the others are held to it, outward in both directions."""

    def reaches(one: Ints | int, other: Ints | int) -> Bools:
        allowed_km = fastest_km_s * (np.abs(time_s[one] - time_s[other]) + SLACK_S) + SLACK_KM
        return np.asarray(ground_distance_km(up[one], up[other]) <= allowed_km)

    every = np.arange(len(time_s))
    stretch = np.cumsum(np.append(0, ~reaches(every[:-1], every[1:])))
    sound: Bools = stretch == np.bincount(stretch).argmax()
    first, last = np.flatnonzero(sound)[[0, -1]]
    for anchor, outward in (last, every[last + 1 :]), (first, every[:first][::-1]):
        for point in outward:
            sound[point] = reaches(anchor, point)
            anchor = point if sound[point] else anchor
    return sound


def _filled(time_s: Floats, altitude_km: Floats) -> Floats:
    known = ~np.isnan(altitude_km)
    return np.interp(time_s, time_s[known], altitude_km[known]) if known.any() else np.zeros(len(time_s))


def _warn_of_losses(table: Table, left_out: Counter[str], lone: list[str], kept: bool) -> None:
    for why, count in left_out.items():
        if count:
            warn(table.path, f"left out {count:,} of {counted(len(table.rows), 'row')} {why}")
    if lone:
        fate = "one that has a single row is a fixed user, and any other is left out" if kept else "they are left out"
        warn(table.path, f"{counted(len(lone), 'terminal')} had a position at only one time ({some_of(lone)}); {fate}")
