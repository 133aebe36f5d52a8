"""A run for Cesium: its satellites and stations, and the links of some users."""

import json
import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

import h5py
import numpy as np

from ...models.geometry.earth import ground_km, up_vectors
from ...models.support.arrays import NONE, Floats
from ...models.support.errors import InputError
from .arguments import name_of, start_of, track_of
from .trace import trace_of

LONGEST_STRIDE_S = 60
"""Cesium's interpolation follows a low orbit to about a metre from samples this far apart."""
SATELLITE, STATION, USER = [200, 200, 200, 255], [255, 170, 0, 255], [0, 200, 255, 255]

Packet = dict[str, Any]


def czml(file: h5py.File, locations: Sequence[int], start_s: float, end_s: float) -> Iterator[str]:
    if "satellites/position_km" not in file:
        raise InputError(
            'this run does not record the satellites\' positions; run it again with record.detail = "full"'
        )
    packets = _Scene(file, start_s, end_s).packets(locations)
    return (f"{',' if at else '['}\n{json.dumps(each)}" if each else "\n]\n" for at, each in enumerate([*packets, {}]))


class _Scene:
    """It ends at the last step's start, which is the last time at which the satellites' positions are stored."""

    def __init__(self, file: h5py.File, start_s: float, end_s: float) -> None:
        self._file, self._epoch, time_s = file, start_of(file), file["time_s"][:]
        self._start_s, self._end_s = min(start_s, time_s[-1]), min(end_s, time_s[-1])
        first, last = np.searchsorted(time_s, self._start_s, side="right") - 1, np.searchsorted(time_s, self._end_s)
        stride = max(1, min(math.floor(LONGEST_STRIDE_S / file.attrs["step_s"]), (last - first) // 5))
        self._steps = np.unique(np.append(np.arange(first, last, stride), last))
        self._time_s = time_s[self._steps]

    def packets(self, locations: Sequence[int]) -> Iterator[Packet]:
        file, clock = self._file, {"interval": self._interval(self._start_s, self._end_s), "multiplier": 10}
        yield {
            "id": "document",
            "name": "beamloop",
            "version": "1.0",
            "clock": clock | {"currentTime": self._at(self._start_s)},
        }
        position_km = np.stack([file["satellites/position_km"][step] for step in self._steps], axis=1)
        for satellite, name in enumerate(file["satellites/name"].asstr()[:]):
            yield _point(f"satellite-{satellite}", name, SATELLITE, 3) | self._moving(position_km[satellite], 5)
        stations = file["stations"]
        for station, at_km in enumerate(ground_km(stations["lat_deg"][:], stations["lon_deg"][:])):
            yield _point(f"station-{station}", name_of(file, "stations", station), STATION, 7) | _fixed(at_km)
        for location in locations:
            yield _point(f"user-{location}", name_of(file, "users", location), USER, 8) | self._user(location)
            yield from self._links(location)

    def _user(self, location: int) -> Packet:
        users = self._file["users"]
        if (track := track_of(self._file, location)) is not None:
            names = "lat_deg", "lon_deg", "altitude_km"
            lat_deg, lon_deg, altitude_km = (
                self._file["moving"][name][:, track][self._steps].astype(float) for name in names
            )
            return self._moving(ground_km(lat_deg, lon_deg) + altitude_km[:, None] * up_vectors(lat_deg, lon_deg), 1)
        return _fixed(ground_km(users["lat_deg"][location], users["lon_deg"][location]))

    def _links(self, location: int) -> Iterator[Packet]:
        """One line for each stay on a satellite, which an outage ends."""
        trace = trace_of(self._file, location).between(self._start_s, self._end_s)
        user, first = name_of(self._file, "users", location), np.flatnonzero(np.diff(trace.satellite, prepend=NONE - 1))
        for row, after in zip(first, [*first[1:], len(trace.satellite)], strict=False):
            if (satellite := trace.satellite[row]) != NONE:
                ends = {"references": [f"user-{location}#position", f"satellite-{satellite}#position"]}
                colour = {"solidColor": {"color": {"rgba": USER}}}
                yield {
                    "id": f"link-{location}-{row}",
                    "name": f"{user} on {name_of(self._file, 'satellites', satellite)}",
                    "availability": self._interval(trace.start_s[row], trace.end_s[after - 1]),
                    "polyline": {"positions": ends, "arcType": "NONE", "width": 2, "material": colour},
                }

    def _moving(self, position_km: Floats, degree: int) -> Packet:
        """It is shown only while its position is known."""
        known = ~np.isnan(position_km[:, 0])
        if not known.any():
            return {}
        time_s, metres = self._time_s[known], np.rint(1000 * position_km[known].astype(float))
        samples = {"epoch": self._at(0), "cartesian": np.column_stack([time_s, metres]).ravel().tolist()}
        how = {"referenceFrame": "FIXED", "interpolationAlgorithm": "LAGRANGE", "interpolationDegree": degree}
        return {"availability": self._interval(time_s[0], time_s[-1]), "position": how | samples}

    def _at(self, time_s: float) -> str:
        return f"{self._epoch + timedelta(seconds=float(time_s)):%Y-%m-%dT%H:%M:%S.%f}Z"

    def _interval(self, start_s: float, end_s: float) -> str:
        return f"{self._at(start_s)}/{self._at(end_s)}"


def _point(key: str, name: str, rgba: list[int], pixels: int) -> Packet:
    """Cesium shows a name as plain text. It would take a description for HTML, so there is none."""
    return {"id": key, "name": name, "point": {"color": {"rgba": rgba}, "pixelSize": pixels}}


def _fixed(position_km: Floats) -> Packet:
    return {"position": {"cartesian": np.rint(1000 * position_km).tolist()}}
