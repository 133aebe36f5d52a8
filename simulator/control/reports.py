"""The reports that come down from the fleet, and what the controllers know because of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...controllers.observation import Reported
from ...models.sky import Conditions, Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints, frozen
from ...models.support.kernels import lean_kernel
from ...models.support.tables import Table, copy_of, joined
from ...models.support.ticks import TICK_S, round_to_tick
from ...scenarios.schema import Reports
from ..fleet.onboard import Span
from ..referee.intervals import Interval
from ..storage.codes import MessageType, Status
from .contact import Contact
from .delayed import Delayed, News
from .message_queue import LinkTerms, MessageQueue, QueueStats, clear, count_transmission
from .reporting import NOBODY, Report, Reporting, issue_reports, take_arrivals


@dataclass(slots=True)
class Knowledge:
    """What a controller is shown."""

    sky: Sky
    demand_mbps: Floats
    reported: Reported
    age_s: float
    """The mean age of what it knows of the fades and the demand of the beams that have a satellite in view."""


@dataclass(slots=True)
class Exchange:
    """What the report link needs to know of one step."""

    step: int
    spans: Sequence[Span]
    contacts: Sequence[Contact]
    """[span]"""
    intervals: Table[Interval]
    readings: Table[Report]
    """[beam]: the truth at the step's start."""


class ReportLink(ABC):
    def __init__(self, start: Table[Report], delays_s: Collection[float]) -> None:
        """`start` is what the ground knows before any report. `delays_s` are the controllers' observation delays."""
        self._heard = Delayed(start, delays_s)

    @abstractmethod
    def exchange(self, facts: Exchange) -> QueueStats:
        """Sends the reports of one step. The next call overwrites what it returns."""

    @abstractmethod
    def known(self, sky: Sky, demand_mbps: Floats, delay_s: float, observed_s: float, now_s: float) -> Knowledge:
        """`sky` and `demand_mbps` have the truth of `observed_s`, the latest time that the controller hears of."""


def _reported(reports: Table[Report], now_s: float) -> Reported:
    age_s = round_to_tick(now_s - reports["measured_s"])
    age_s[reports["status"] == NONE] = math.inf
    return Reported(
        delivered_mbps=reports["delivered_mbps"].copy(),
        cnir_db=reports["cnir_db"].copy(),
        status=reports["status"].copy(),
        age_s=age_s,
    )


class IdealReports(ReportLink):
    """Controllers see the present. For the count, each beam reports once in a routing period, when it is up."""

    def __init__(
        self, start: Table[Report], delays_s: Collection[float], stats: QueueStats, size_bytes: int, routing_period: int
    ) -> None:
        super().__init__(start, delays_s)
        self._stats = stats
        self._size_bytes = size_bytes
        self._period = routing_period
        self._owing: Bools = np.ones(len(start), bool)

    def exchange(self, facts: Exchange) -> QueueStats:
        readings, stats = facts.readings, self._stats
        self._heard.tell(News(readings["measured_s"] + TICK_S / 2, readings["target"], readings))
        if facts.step % self._period == 0:
            self._owing[:] = True
        for span, contact in zip(facts.spans, facts.contacts, strict=True):
            _count_reports(
                facts.intervals, span is facts.spans[0], span.end_s, contact, self._size_bytes, self._owing, stats
            )
        return stats

    def known(self, sky: Sky, demand_mbps: Floats, delay_s: float, observed_s: float, now_s: float) -> Knowledge:
        return Knowledge(sky, demand_mbps, _reported(self._heard.at(delay_s, observed_s), now_s), now_s - observed_s)


@lean_kernel
def _count_reports(
    intervals: Table[Interval],
    is_first_span: bool,
    until_s: float,
    contact: Contact,
    size_bytes: int,
    owing: Bools,
    stats: QueueStats,
) -> None:
    if is_first_span:
        clear(stats)
    for interval in intervals:
        if owing[interval.beam] and interval.status == Status.UP and interval.start_s < until_s:
            owing[interval.beam] = False
            count_transmission(stats, contact, MessageType.LINK_REPORT, interval.link.satellite, size_bytes)
            stats.counts[0].issued[MessageType.LINK_REPORT] += 1
            stats.counts[0].delivered += 1


class RealReports(ReportLink):
    """Messages that can be late, lost or queued. Controllers know nothing else of beams and failed satellites.

    The fleet measures as often as the quickest controller decides, so that a finer step sends the same reports. The
    beams' periodic reports are spread evenly over those instants.
    """

    def __init__(
        self,
        start: Table[Report],
        delays_s: Collection[float],
        queue: MessageQueue[Report],
        settings: Reports,
        steps_between_checks: int,
        step_s: float,
    ) -> None:
        satellites = queue.stats.satellite_bytes.size
        start = joined(start, _of_satellites(len(start), satellites, start["measured_s"][0], np.empty(0, np.int64)))
        super().__init__(start, delays_s)
        self._queue = queue
        self._beams = len(start) - satellites
        self._steps_between_checks = steps_between_checks
        self._check_s = steps_between_checks * step_s
        self._period_s = settings.period_s(self._check_s)
        self._start_s = float(start["measured_s"][0])
        self._reporting = Reporting(
            measured=copy_of(start),
            last_sent=copy_of(start),
            arrived=copy_of(start),
            turns=max(1, int(self._period_s / self._check_s + 1e-9)) if self._period_s else 1,
            change_db=float(settings.change_db or math.inf),
        )

    @staticmethod
    def terms(settings: Reports, size_bytes: Ints) -> LinkTerms:
        rate_bps = float(settings.rate_bps or math.inf)
        return LinkTerms(
            delay_s=float(settings.delay), loss=float(settings.loss), rate_bps=rate_bps, size_bytes=size_bytes
        )

    def exchange(self, facts: Exchange) -> QueueStats:
        sky, end_s, queue = facts.spans[0].sky, facts.spans[-1].end_s, self._queue
        turn_at = self._periodic_turns(sky.time_s, end_s)
        checks = facts.step % self._steps_between_checks == 0 or sky.time_s == self._start_s
        if checks:
            failed = _of_satellites(self._beams, sky.alive.size, sky.time_s, sky.broken.satellites)
            self._reporting = self._reporting._replace(measured=joined(facts.readings, failed))
        on_change = checks and self._reporting.change_db < math.inf
        if on_change:
            turn_at.setdefault(sky.time_s, NOBODY)
        for span, contact in zip(facts.spans, facts.contacts, strict=True):
            within_s = sorted(each for each in turn_at if span.sky.time_s < each < span.end_s)
            for first_s, last_s in pairwise([span.sky.time_s, *within_s, span.end_s]):
                if first_s in turn_at:
                    due = turn_at[first_s], on_change and first_s == sky.time_s
                    issue_reports(self._reporting, queue, due, first_s, facts.intervals, (sky, span.sky))
                queue.send(first_s, last_s, contact)
        self._heard.tell(take_arrivals(self._reporting, queue, sky.time_s, end_s))
        return queue.close_step()

    def known(self, sky: Sky, demand_mbps: Floats, delay_s: float, observed_s: float, now_s: float) -> Knowledge:
        heard = self._heard.at(delay_s, observed_s)
        beams, fades = heard[: self._beams], sky.beam_fades
        if fades.percent is not None:
            fades = replace(fades, percent=beams["percent"].copy())
        if fades.given_db is not None:
            fades = replace(fades, given_db=beams["given_db"].copy())
        broken = sky.broken._replace(satellites=heard[self._beams :]["failed"].nonzero()[0])
        believed = sky.under(Conditions(broken=broken, beam_fades=fades, station_fades=sky.station_fades))
        measured_s = beams["measured_s"][believed.visible.count > 0]
        age_s = now_s - measured_s.sum() / measured_s.size if measured_s.size else math.nan
        return Knowledge(believed, frozen(beams["demand_mbps"].copy()), _reported(beams, now_s), age_s)

    def _periodic_turns(self, start_s: float, end_s: float) -> dict[float, int]:
        """Returns whose turn it is to report at each instant of the step."""
        if not self._period_s:
            return {}
        cycles = np.arange(start_s // self._period_s - 1, end_s // self._period_s + 2)
        times_s = round_to_tick(cycles[:, None] * self._period_s + np.arange(self._reporting.turns) * self._check_s)
        within = (start_s <= times_s) & (times_s < end_s)
        return dict(zip(times_s[within].tolist(), within.nonzero()[1].tolist(), strict=True))


def _of_satellites(beams: int, satellites: int, time_s: float, failed: Ints) -> Table[Report]:
    reports = Report.table(satellites, target=np.arange(beams, beams + satellites), measured_s=time_s)
    reports["failed"][failed] = True
    return reports
