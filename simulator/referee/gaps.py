"""Gaps in service: the times in which a beam has demand and gets nothing."""

from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Bools, Floats, Ints, concatenated
from ...models.support.timeline import Changes, Timeline, instant
from ..storage.codes import Status
from .outcome import Outcome

WAITING = np.isin(list(Status), [Status.UNASSIGNED, Status.STALE, Status.SATELLITE_FAILED])
"""[status]: whether it is a wait for a satellite."""


class Gaps(NamedTuple):
    """The columns of the run file's table."""

    beam: Ints
    start_s: Floats
    duration_s: Floats
    status: Ints
    """Why it began; but NOTHING_IN_VIEW if it began as a wait for a satellite, and coverage was lost in it."""
    ended: Bools


class GapLog:
    def __init__(self, beams: int) -> None:
        self._now: Ints = np.full(beams, Status.UP)
        self._status, self._since_s = self._now.copy(), np.zeros(beams)

    def enter(self, outcome: Outcome, last: bool) -> Gaps:
        """The gaps that end in this step and, in the run's last, those that are still open."""
        service, start_s = outcome.service, outcome.course.start_s
        status = np.where(outcome.sample.demand_mbps[service.beam] > 0, service.status, Status.UP)
        news = (service.start_s > start_s) | (status != self._now[service.beam])
        timeline = Timeline(self._now, [Changes(service.beam[news], service.start_s[news], status[news])])
        found = []
        for rows in timeline.rounds():
            beam, time_s, now = timeline.key[rows], timeline.time_s[rows], timeline.value[rows]
            found.append(self._gaps(beam[now == Status.UP], time_s[now == Status.UP], True))
            begins = timeline.previous[rows] == Status.UP
            renamed = begins | ((now == Status.NOTHING_IN_VIEW) & WAITING[self._status[beam]])
            self._since_s[beam[begins]], self._status[beam[renamed]] = time_s[begins], now[renamed]
        self._now = timeline.after
        still_open = np.flatnonzero((self._now != Status.UP) & last)
        return concatenated([*found, self._gaps(still_open, outcome.course.end_s, False)])

    def _gaps(self, beam: Ints, end_s: Floats | float, ended: bool) -> Gaps:
        since_s = self._since_s[beam]
        return Gaps(beam, since_s, instant(end_s - since_s), self._status[beam], np.full(len(beam), ended))
