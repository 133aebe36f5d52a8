"""Where each satellite's traffic has come from, and how far.

A flow says what each link carries, and not whose it is. What leaves a satellite is taken to be an even mix of all that
enters it, so a satellite that is fed along one path has that path's length.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Floats, Ints, group_by
from ..support.kernels import kernel


class Legs(NamedTuple):
    """Links that carry traffic: from stations, or from other satellites."""

    source: Ints
    satellite: Ints
    mbps: Floats
    length_km: Floats


class Origins(NamedTuple):
    """Means over the traffic, which are NaN where there is none."""

    feeder_km: Floats
    isl_km: Floats
    hops: Floats
    station: Ints
    """The one that sends the most, or -1."""

    @classmethod
    def nowhere(cls, count: int) -> "Origins":
        feeder_km, isl_km, hops = np.full((3, count), np.nan)
        return cls(feeder_km, isl_km, hops, np.full(count, NONE))


def origins(feeders: Legs, isls: Legs, satellites: int) -> Origins:
    """One value for each satellite. The flow has no cycles, since it takes the fewest hops."""
    active, place = np.unique(np.concatenate([feeders.satellite, isls.source, isls.satellite]), return_inverse=True)
    fed, tail, head = np.split(place, np.cumsum([len(feeders.mbps), len(isls.mbps)]))
    stations, station = np.unique(feeders.source, return_inverse=True)
    sums, by_station = np.zeros((len(active), 4)), np.zeros((len(active), max(1, len(stations))), np.float32)
    sums[:, 0], sums[:, 1] = (np.bincount(fed, feeders.mbps * each, len(active)) for each in (1, feeders.length_km))
    by_station[fed, station] = feeders.mbps
    _mix(*group_by(tail, len(active)), head.copy(), isls.mbps, isls.length_km, sums, by_station)
    found = Origins.nowhere(satellites)
    has = sums[:, 0] > 0
    for column, values in zip(
        found, (*(sums[has, 1:] / sums[has, :1]).T, stations[by_station[has].argmax(axis=1)]), strict=True
    ):
        column[active[has]] = values
    return found


@kernel
def _mix(
    start: Ints, leaving: Ints, head: Ints, mbps: Floats, length_km: Floats, sums: Floats, by_station: Floats
) -> None:
    """Take each satellite after all that feed it. `sums` are of Mbps, times 1, feeder km, ISL km and hops."""
    unmixed = np.zeros(len(sums), np.int64)
    for node in head:
        unmixed[node] += 1
    ready = [node for node in range(len(sums)) if unmixed[node] == 0]
    while ready:
        node = ready.pop()
        for link in leaving[start[node] : start[node + 1]]:
            to, share = head[link], mbps[link] / max(sums[node, 0], 1e-12)
            for column in range(4):
                sums[to, column] += share * sums[node, column]
            sums[to, 2] += mbps[link] * length_km[link]
            sums[to, 3] += mbps[link]
            for station in range(by_station.shape[1]):
                by_station[to, station] += share * by_station[node, station]
            unmixed[to] -= 1
            if unmixed[to] == 0:
                ready.append(to)
