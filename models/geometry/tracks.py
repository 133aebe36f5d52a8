"""Terminals that move. Each goes from one known position to the next along the great circle, at a steady speed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, frozen, lengths, runs
from ..support.kernels import inner_kernel, kernel
from ..support.tables import Row, Table
from .earth import EQUATOR_KM
from .vectors import Vector, store, unit

LONGEST_LEG_RAD = 0.008
"""Longer legs are cut up. Within one so short, a straight line follows the great circle's pace to 0.1 m."""


class TrackPoint(Row):
    time_s: float
    up_x: float
    up_y: float
    up_z: float
    """With `up_x` and `up_y`, the geodetic vertical."""
    altitude_km: float


class Tracks(NamedTuple):
    """Track t has the points from `start[t]` to just before `start[t + 1]`. Outside their times it rests at an end."""

    start: Ints
    points: Table[TrackPoint]
    fastest_km_s: Floats
    """[track]"""
    from_s: Floats
    """[track]: the terminal is present from this time until just before `until_s`."""
    until_s: Floats

    @classmethod
    def through(cls, points: Sequence[tuple[Floats, Floats, Floats]], step_s: float) -> "Tracks":
        """Each track has two or more rising times, their verticals and their altitudes.

        Like demand, presence is sampled at the start of each step, and holds through it.
        """
        legs = [_in_short_legs(*each) for each in points]
        time_s, up, altitude_km = (np.concatenate(column) for column in zip(_NO_POINTS, *legs, strict=True))
        x, y, z = up.T
        first_s, last_s = (np.array([each[0][end] for each in legs]) for end in (0, -1))
        first_step = np.ceil(np.round(first_s / step_s, 6))
        last_step = np.floor(np.round(last_s / step_s, 6))
        tracks = cls(
            start=np.cumsum([0, *(len(each[0]) for each in legs)]),
            points=TrackPoint.table(len(time_s), time_s=time_s, up_x=x, up_y=y, up_z=z, altitude_km=altitude_km),
            fastest_km_s=np.array([_fastest_km_s(*each) for each in legs]),
            from_s=np.round(first_step * step_s, 6),
            until_s=np.round((last_step + 1) * step_s, 6),
        )
        return frozen(tracks)

    @property
    def time_s(self) -> Floats:
        """[point]"""
        return np.asarray(self.points["time_s"])

    @property
    def up(self) -> Floats:
        """[point, 3]"""
        return np.stack([self.points[f"up_{axis}"] for axis in "xyz"], axis=1)

    @property
    def size(self) -> int:
        return len(self.from_s)

    def present(self, time_s: float) -> Bools:
        return (self.from_s <= time_s) & (time_s < self.until_s)

    def at(self, time_s: Floats | float, track: Ints | None = None) -> tuple[Floats, Floats, Floats]:
        """The latitudes, longitudes and altitudes of these tracks, by default all, each at its own time."""
        track = np.arange(self.size) if track is None else track
        up, altitude_km = _places(self.points, self.start, track.astype(np.int64), np.full(len(track), time_s, float))
        x, y, z = up.T
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)), altitude_km


_NO_POINTS = np.empty(0), np.empty((0, 3)), np.empty(0)


def _in_short_legs(time_s: Floats, up: Floats, altitude_km: Floats) -> tuple[Floats, Floats, Floats]:
    angle = 2 * np.arcsin(np.minimum(1, lengths(np.diff(up, axis=0)) / 2))
    parts = np.ceil(angle / LONGEST_LEG_RAD).clip(1).astype(np.int64)
    leg, part = runs(parts)
    share, turn = part / parts[leg], angle[leg].clip(1e-9)
    between = np.sin((1 - share) * turn)[:, None] * up[leg] + np.sin(share * turn)[:, None] * up[leg + 1]
    cut_s = np.append(time_s[leg] + share * np.diff(time_s)[leg], time_s[-1])
    return cut_s, np.vstack([between / lengths(between)[:, None], up[-1:]]), np.interp(cut_s, time_s, altitude_km)


def _fastest_km_s(time_s: Floats, up: Floats, altitude_km: Floats) -> float:
    way_km = 1.01 * EQUATOR_KM * lengths(np.diff(up, axis=0)) + np.abs(np.diff(altitude_km))
    return float((way_km / np.diff(time_s)).max())


NO_TRACKS = Tracks.through([], 1.0)


@inner_kernel
def point_at(points: Table[TrackPoint], first: int, last: int, time_s: float) -> tuple[Vector, float]:
    """Returns the vertical and the altitude in km of the terminal whose track runs between these two points."""
    while last - first > 1:
        middle = (first + last) // 2
        if points[middle].time_s <= time_s:
            first = middle
        else:
            last = middle
    before, after = points[first], points[last]
    share = min(1.0, max(0.0, (time_s - before.time_s) / (after.time_s - before.time_s)))
    x = before.up_x + share * (after.up_x - before.up_x)
    y = before.up_y + share * (after.up_y - before.up_y)
    z = before.up_z + share * (after.up_z - before.up_z)
    return unit((x, y, z)), before.altitude_km + share * (after.altitude_km - before.altitude_km)


@kernel
def _places(points: Table[TrackPoint], start: Ints, tracks: Ints, time_s: Floats) -> tuple[Floats, Floats]:
    up, altitude_km = np.empty((len(tracks), 3)), np.empty(len(tracks))
    for row, track in enumerate(tracks):
        vertical, altitude_km[row] = point_at(points, start[track], start[track + 1] - 1, time_s[row])
        store(up, row, vertical)
    return up, altitude_km
