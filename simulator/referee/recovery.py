"""How long service takes to come back after each failure."""

from typing import NamedTuple

import numpy as np

from ...models.network.failures import Failures, Part
from ...models.radio.feeders import Feeders
from ...models.support.arrays import Bools, Floats, Ints
from ..storage.codes import Status
from .service import Columns
from .verdict import Verdict

RESTORED = 0.99


class _Service(NamedTuple):
    satellite: Ints
    up: Bools
    offered_mbps: Floats
    delivered_mbps: Floats
    feeders: Feeders

    def share(self, beams: Ints) -> float:
        offered_mbps = self.offered_mbps[beams].sum()
        return float(self.delivered_mbps[beams].sum() / offered_mbps) if offered_mbps else 1.0


class RecoveryLog:
    """A failure touches the beams that were up on the failed satellite, on those that the station fed, or at the
    ISL's ends. It is recovered from when all are up again, and the network carries as much of their traffic as before.
    """

    def __init__(self, failures: Failures) -> None:
        self._failures, self._begun = failures, 0
        self._before: _Service | None = None
        self._open: dict[int, tuple[Ints, float, float]] = {}

    def recoveries(self, verdict: Verdict) -> Columns:
        """The time is from the first step that finds the part down."""
        up, now_s = verdict.status == Status.UP, verdict.sky.time_s
        now = _Service(verdict.pointing.beams, up, verdict.offered_mbps, verdict.traffic.beam_mbps, verdict.feeders)
        before, begun = self._before or now, int(np.searchsorted(self._failures.start_s, now_s, side="right"))
        for failure in range(self._begun, begun):
            beams = np.flatnonzero(before.up & np.isin(before.satellite, self._satellites(failure, before.feeders)))
            self._open[failure] = beams, before.share(beams), now_s
        self._before, self._begun = now, begun
        done = [
            key
            for key, (beams, share, _) in self._open.items()
            if up[beams].all() and now.share(beams) >= RESTORED * share
        ]
        closed = [self._open.pop(failure) for failure in done]
        return {
            "failure": done,
            "beams": [len(each[0]) for each in closed],
            "recovery_s": [now_s - each[2] for each in closed],
        }

    def _satellites(self, failure: int, feeders: Feeders) -> Ints:
        element = self._failures.element[failure]
        if self._failures.part[failure] == Part.STATION:
            return np.asarray(feeders.satellite[feeders.station == element])
        return np.array([element, self._failures.other[failure]])
