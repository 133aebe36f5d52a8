"""How long service takes to come back after each failure."""

from typing import Any, NamedTuple

import numpy as np

from ...models.network.failures import ComponentType, Failures
from ...models.support.arrays import NONE, Ints, rows_of
from ...models.support.timeline import TICK_S, instant
from ..storage.codes import Status
from .outcome import Outcome
from .valuation import Service

RESTORED = 0.99


class _Open(NamedTuple):
    beams: Ints
    share: float
    """Of what those beams offered, the share that the network carried before the failure."""


class RecoveryLog:
    """A failure touches the beams that were up on the failed satellite, on those that the station fed, or at the
    ISL's ends. It is recovered from when all are up again, and the network carries as much of their traffic as before.
    """

    def __init__(self, failures: Failures) -> None:
        self._failures, self._begun = failures, 0
        self._last: Service | None = None
        self._open: dict[int, _Open] = {}

    def recoveries(self, outcome: Outcome) -> dict[str, Any]:
        begun = int(np.searchsorted(self._failures.start_s, outcome.course.end_s))
        for failure in range(self._begun, begun):
            self._open[failure] = self._touched(failure, outcome)
        self._last, self._begun = outcome.service if begun < len(self._failures.start_s) else None, begun
        back_s = {failure: self._back_s(failure, outcome) for failure in self._open}
        done = {failure: time_s for failure, time_s in back_s.items() if time_s is not None}
        return {
            "failure": list(done),
            "beams": [len(self._open.pop(failure).beams) for failure in done],
            "recovery_s": [instant(time_s - self._failures.start_s[failure]) for failure, time_s in done.items()],
        }

    def _touched(self, failure: int, outcome: Outcome) -> _Open:
        course, failures = outcome.course, self._failures
        before_s = failures.start_s[failure] - TICK_S / 2
        before = _at(self._last if self._last and before_s < course.start_s else outcome.service, before_s)
        satellites = np.array([failures.element[failure], failures.other[failure]])
        if failures.part[failure] == ComponentType.STATION:
            satellites = course.linked.at(before_s)[course.station == failures.element[failure]]
        touched = rows_of(
            before, (before.status == Status.UP) & np.isin(before.satellite, satellites[satellites != NONE])
        )
        return _Open(touched.beam, _share(touched))

    def _back_s(self, failure: int, outcome: Outcome) -> float | None:
        beams, share = self._open[failure]
        first_s = max(float(self._failures.start_s[failure]), outcome.course.start_s)
        own = rows_of(outcome.service, np.isin(outcome.service.beam, beams))
        for time_s in np.unique(np.append(own.start_s.clip(first_s), first_s)):
            now = _at(own, time_s)
            if (now.status == Status.UP).all() and _share(now) >= RESTORED * share:
                return float(time_s)
        return None


def _at(service: Service, time_s: float) -> Service:
    return rows_of(service, (service.start_s <= time_s) & (time_s < service.end_s))


def _share(service: Service) -> float:
    offered_mbps = service.offered_mbps.sum()
    return float(service.delivered_mbps.sum() / offered_mbps) if offered_mbps else 1.0
