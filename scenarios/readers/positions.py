"""Latitudes and longitudes from a table. Every column that bears on them is used, or named in a warning."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ...models.support.angles import ANGLE, DECIMAL, degrees, plain
from ...models.support.arrays import Floats
from ...models.support.errors import some_of
from .angle_parts import HEMISPHERES, LETTERS, add_other_parts, could_be_minutes
from .headings import AXES, coordinate_of, last_key, latitude, longitude, words_of
from .notices import extent, warn
from .numbers import number
from .rows import EACH
from .tables import Table

POSITION = {"lat": latitude, "lon": longitude}
LIMITS_DEG = {"lat": (-90, 90), "lon": (-180, 360)}
FRAMES = "crs", "srs", "srid", "epsg", "datum", "projection", "coordinatesystem", "unit", "units"
IN_DEGREES = re.compile(
    r"|.*(84|83|89|4326|4269|4258|deg|°|mbps|mbit).*|dd|m|ft|km|meters?|metres?|feet", re.IGNORECASE
)
"""What such a column may hold without changing what a position means."""
PACKED = re.compile(r"[+-]?\d+[.,]\d+ ?[NSEW]?")
SAME_DEG = 1e-3


def coordinates(table: Table) -> tuple[Floats, Floats]:
    add_other_parts(table)
    lat_deg, lon_deg = (_axis_deg(table, axis) for axis in AXES)
    if leftovers := [f'"{table.heading(at)}"' for at in sorted({*_leftovers(table, {"lat": lat_deg, "lon": lon_deg})})]:
        read = " and ".join(f'"{table.heading(table.columns[axis])}"' for axis in AXES)
        cure = "if that is wrong, rename the columns or say which to read with the key columns"
        warn(table.path, f"positions are read from {read}, without {some_of(leftovers, 6)}; {cure}")
    return lat_deg, np.where(lon_deg > 180, np.round(lon_deg - 360, 10), lon_deg)


def extent_of(lat_deg: Floats, lon_deg: Floats) -> str:
    return extent(lat_deg.min(), lat_deg.max(), lon_deg.min(), lon_deg.max())


def _axis_deg(table: Table, axis: str) -> Floats:
    meaning, texts = coordinate_of(table.headings[table.columns[axis]]), table.texts(axis)
    low, high = LIMITS_DEG[axis]
    if meaning and meaning.part == "radians":
        angle_rad = table.parsed(axis, texts, number, math.radians(low) - 1e-6, math.radians(high) + 1e-6)
        return np.asarray(np.degrees(angle_rad).clip(low, high))
    if "dms" in words_of(table.headings[table.columns[axis]]) and (packed := [*filter(PACKED.fullmatch, texts)]):
        problem = "is ambiguous, since it may be decimal degrees or degrees, minutes and seconds run together"
        raise table.error(texts.index(packed[0]), f"{axis} = {packed[0]} {problem}")
    if f"{axis} minutes" in table.columns:
        parts = zip(texts, table.texts(f"{axis} minutes"), table.texts(f"{axis} seconds"), strict=True)
        texts = [_joined(*each) for each in parts]
    angle_deg = table.parsed(axis, texts, partial(degrees, hemispheres=LETTERS[axis]), low, high)
    letters = [HEMISPHERES.get(text.lower().rstrip("."), text) for text in table.texts(f"{axis} hemisphere")]
    if meaning and meaning.counts_backward:
        if (angle_deg < 0).any() and not any(text[-1].isalpha() for text in texts):
            problem = f'is negative under "{table.headings[table.columns[axis]]}", which is ambiguous'
            raise table.error(int(angle_deg.argmin()), f"{axis} {problem}; head the column {axis}, with signs")
        letters = [letter or LETTERS[axis][1] for letter in letters]
    return _signed(table, axis, angle_deg, texts, letters) if any(letters) else angle_deg


def _joined(whole: str, minutes: str, seconds: str) -> str:
    """As one text, which keeps the sign of "-0"."""
    if not (minutes or seconds) or not whole:
        return whole
    parts = (
        f"{number(text):.12f}" if DECIMAL.fullmatch(text) and "e" in text.lower() else text
        for text in (whole, minutes or "0", seconds)
    )
    return re.sub(r" 0*[.,]?0*$", "", " ".join(parts))  # so that the minutes may have a fraction


def _signed(table: Table, axis: str, angle_deg: Floats, texts: list[str], letters: list[str]) -> Floats:
    """A negative angle may have the letter that agrees with it."""
    positive, negative = LETTERS[axis][0], LETTERS[axis][1]
    for index, (letter, text) in enumerate(zip(letters, texts, strict=True)):
        if letter not in (positive, negative) and (letter or angle_deg[index] > 0):
            raise table.error(index, f'the hemisphere of {axis} is "{letter}", but should be {positive} or {negative}')
        lettered = positive in text.upper()[:1] + text.upper()[-1:]
        if (letter == positive and angle_deg[index] < 0) or (letter == negative and lettered):
            raise table.error(index, f"{axis} = {text} contradicts its hemisphere, {letter}")
    angle_deg = np.where(np.array(letters) == negative, -abs(angle_deg), angle_deg)
    return np.where(angle_deg < -180, np.round(angle_deg + 360, 10), angle_deg)


def _leftovers(table: Table, angles_deg: dict[str, Floats]) -> Iterator[int]:
    """The unread columns that could change what the positions mean."""
    unread, chosen = table.unread(), set(AXES) <= set(table.source.columns)
    after = {table.columns[axis]: table.columns[axis] + 1 for axis in AXES}
    if all(at in unread and could_be_minutes(table, whole, at) for whole, at in after.items()):
        yield from after.values()
    for at in unread:
        heading = table.headings[at]
        if (meaning := coordinate_of(heading)) and not (chosen and meaning.part == "degrees"):
            if EACH in heading or _says_otherwise(table.cells(at), angles_deg[meaning.axis], meaning.axis):
                yield at
        elif last_key(heading) in FRAMES:
            if not all(map(IN_DEGREES.fullmatch, set(table.cells(at)))):
                yield at
        elif _could_be_hemispheres(table, at, angles_deg):
            yield at


def _says_otherwise(cells: list[str], angle_deg: Floats, axis: str) -> bool:
    """Whether a column that names an axis holds any part of an angle, other than the angle that was read."""
    for cell, read_deg in zip(cells, angle_deg.tolist(), strict=True):
        with suppress(ValueError):
            if abs((degrees(cell, LETTERS[axis]) - read_deg + 180) % 360 - 180) < SAME_DEG:
                continue
        if cell.lower() in HEMISPHERES or cell.lower().startswith(("rad", "grad", "gon")) or cell in ("+", "-"):
            return True
        if ANGLE.fullmatch(plain(cell)) or DECIMAL.fullmatch(cell):
            return True
    return False


def _could_be_hemispheres(table: Table, at: int, angles_deg: dict[str, Floats]) -> bool:
    """Whether it holds only letters such as S or NW, of which some would turn a positive angle round."""
    if not re.fullmatch("[NSEW]{0,2}", (table.rows[0].cells[at : at + 1] or [""])[0].upper()):
        return last_key(table.headings[at]).startswith("hemis")
    held = {cell.upper() for cell in table.cells(at)}
    return any(
        all(re.fullmatch(pattern, cell) for cell in held) and any(LETTERS[axis][1] in cell for cell in held)
        for axis, pattern in (("lat", "|[NS][EW]?"), ("lon", "|[NS]?[EW]"))
        if (angles_deg[axis] >= 0).all()
    )
