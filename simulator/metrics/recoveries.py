"""How long service takes to come back after each failure.

A failure touches the beams that were up on the failed satellite, on those that the station fed, or at the ISL's ends.
It is recovered from when all are up again, and the network carries as much of their traffic as before.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.network.failures import ComponentType, Failures
from ...models.support.arrays import NONE, Bools
from ...models.support.kernels import kernel
from ...models.support.tables import Table
from ...models.support.ticks import TICK_S, round_to_tick
from ..referee.intervals import Interval
from ..storage.codes import Status
from ..storage.datasets import RecoveryRow
from .facts import StepFacts

RESTORED = 0.99
NO_RECOVERIES = RecoveryRow.table(0)


class _Open(NamedTuple):
    touched: Bools
    """[beam]"""
    share: float
    """Of what those beams offered, the share that the network carried before the failure."""


class RecoveryAccount:
    def __init__(self, failures: Failures) -> None:
        self._failures = failures
        self._begun = 0
        self._last: Table[Interval] | None = None
        """The intervals of the step before."""
        self._open: dict[int, _Open] = {}

    def enter(self, facts: StepFacts) -> Table[RecoveryRow]:
        failures, intervals = self._failures, facts.service.intervals
        if not failures.start_s.size:
            return NO_RECOVERIES
        begun = int(failures.start_s.searchsorted(facts.end_s))
        for failure in range(self._begun, begun):
            self._open[failure] = self._touched(failure, facts)
        self._last = intervals if begun < failures.start_s.size else None
        self._begun = begun
        rows = []
        for failure, (touched, share) in list(self._open.items()):
            start_s = float(failures.start_s[failure])
            back_s = _back_s(intervals, touched, RESTORED * share, max(start_s, facts.network.sample.sky.time_s))
            if back_s < math.inf:
                del self._open[failure]
                rows.append((facts.step, failure, touched.sum(), round_to_tick(back_s - start_s)))
        return RecoveryRow.from_tuples(rows)

    def _touched(self, failure: int, facts: StepFacts) -> _Open:
        failures, sample = self._failures, facts.network.sample
        before_s = failures.start_s[failure] - TICK_S / 2
        intervals = self._last if self._last is not None and before_s < sample.sky.time_s else facts.service.intervals
        satellites = np.array([failures.element[failure], failures.other[failure]])
        if failures.part[failure] == ComponentType.STATION:
            gateways = facts.links_before.at(facts.events, before_s, as_sample=False).gateways
            satellites = gateways["satellite"][gateways["station"] == failures.element[failure]]
        was_up = (
            (intervals["start_s"] <= before_s) & (before_s < intervals["end_s"]) & (intervals["status"] == Status.UP)
        )
        before = intervals.compress(was_up & np.isin(intervals["link"]["satellite"], satellites[satellites != NONE]))
        touched = np.zeros(sample.status.size, bool)
        touched[before["beam"]] = True
        offered_mbps = before["offered_mbps"].sum()
        return _Open(touched, float(before["delivered_mbps"].sum() / offered_mbps) if offered_mbps else 1.0)


@kernel
def _back_s(intervals: Table[Interval], touched: Bools, least_share: float, time_s: float) -> float:
    """Returns the first instant from `time_s` at which the touched beams are served again, or infinity."""
    while time_s < math.inf:
        all_up, offered_mbps, delivered_mbps, next_s = True, 0.0, 0.0, math.inf
        for interval in intervals:
            if touched[interval.beam] and interval.start_s > time_s:
                next_s = min(next_s, interval.start_s)
            elif touched[interval.beam] and time_s < interval.end_s:
                all_up &= interval.status == Status.UP
                offered_mbps += interval.offered_mbps
                delivered_mbps += interval.delivered_mbps
        if all_up and delivered_mbps >= least_share * offered_mbps:
            break
        time_s = next_s
    return time_s
