"""What each beam has been through: how long it stayed on a satellite, whether it came back, and its gaps in service."""

from typing import Any

import numpy as np

from ...models.support.arrays import NONE, Ints
from ..storage.codes import Status
from .verdict import Verdict

Columns = dict[str, Any]


class ServiceLog:
    def __init__(self, beams: int, ping_pong_s: float) -> None:
        self._ping_pong_s = ping_pong_s
        self._satellite: Ints = np.full(beams, NONE)
        self._previous = np.full(beams, NONE)
        self._status: Ints = np.full(beams, NONE)
        self._gap_status = np.zeros(beams, np.int64)
        # NaN for what began before the run, whose length is not known.
        self._joined_s, self._down_since_s = np.full((2, beams), np.nan)

    def handovers(self, verdict: Verdict) -> Columns:
        beam, left, joined, _ = verdict.handovers
        now_s, satellite = verdict.sky.time_s, verdict.pointing.beams
        stay_s = now_s - self._joined_s[beam]
        ping_pong = (joined == self._previous[beam]) & (stay_s <= self._ping_pong_s)
        changed = satellite != self._satellite
        self._joined_s[changed], self._previous[changed] = now_s or np.nan, NONE
        self._previous[beam], self._satellite = left, satellite
        return verdict.handovers._asdict() | {"stay_s": stay_s, "ping_pong": ping_pong}

    def gaps(self, verdict: Verdict, end_s: float | None) -> Columns:
        """Those that end now, and at the last step, whose end is given, those that are still open."""
        now_s, up = verdict.sky.time_s, verdict.status == Status.UP
        begins = ~up & (self._status == Status.UP)
        self._down_since_s[begins] = now_s
        self._gap_status[begins] = verdict.status[begins]
        self._status = verdict.status
        beam = np.flatnonzero(~np.isnan(self._down_since_s) & (up | (end_s is not None)))
        duration_s = np.where(up[beam], now_s, end_s or now_s) - self._down_since_s[beam]
        self._down_since_s[beam] = np.nan
        return {"beam": beam, "duration_s": duration_s, "status": self._gap_status[beam], "ended": up[beam]}
