"""The reports that come down from the fleet, and what the controllers know because of them."""

from abc import ABC, abstractmethod
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...controllers.observation import Reported
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints, frozen, lengths, to_db
from ...models.support.timeline import Changes, Stretches, Timeline, instant
from ...scenarios.schema import Reports as Settings
from ..storage.codes import MessageType
from .history import History
from .in_force import Course
from .message_queue import ENVELOPE, LinkTerms, MessageQueue, Tally

MEASURED_S, DELIVERED, CNIR, STATUS, DEMAND, ATTENUATION, PERCENT, GIVEN_DB = range(8)
"""The columns of what a beam reports. The last two are its weather, as `Fades` holds it."""
FAILED = STATUS
"""The one column that a satellite's report uses."""
REPORT = np.dtype([*ENVELOPE, ("content", float, GIVEN_DB + 1)])


class Readings(NamedTuple):
    """The truth at the start of a step. Each array has one value for each beam."""

    sky: Sky
    delivered_mbps: Floats
    cnir_db: Floats
    status: Ints
    demand_mbps: Floats
    attenuation_db: Floats

    @classmethod
    def at_start(cls, sky: Sky, demand_mbps: Floats) -> "Readings":
        nothing = Reported.nothing(len(sky.beams))
        return cls(sky, nothing.delivered_mbps, nothing.cnir_db, nothing.status, demand_mbps, nothing.cnir_db)

    def content(self) -> Floats:
        """A row for each beam, and then one for each satellite."""
        sky, fades, beams = self.sky, self.sky.beam_fades, len(self.status)
        table = np.zeros((beams + len(sky.alive), GIVEN_DB + 1))
        table[:, MEASURED_S] = sky.time_s
        for column, values in enumerate((*self[1:], fades.percent, fades.given_db), DELIVERED):
            if values is not None:
                table[:beams, column] = values[:beams]
        table[beams + sky.broken.satellites, FAILED] = True
        return table


class Knowledge(NamedTuple):
    """What a controller is shown."""

    sky: Sky
    demand_mbps: Floats
    reported: Reported
    age_s: Floats
    """[beam]: of what it knows of the beam's fade and demand."""


class Reports(ABC):
    def __init__(self, start: Readings, longest_delay_s: float) -> None:
        self._history = History(start.content(), longest_delay_s)

    @abstractmethod
    def exchange(self, step: int, readings: Readings, course: Course, up: Stretches, on: Ints) -> Tally:
        """Through one step. `up` says when each beam was up, and `on` on which satellite."""

    @abstractmethod
    def known(self, sky: Sky, demand_mbps: Floats, observed_s: float, now_s: float) -> Knowledge:
        """`sky` and `demand_mbps` have the truth of `observed_s`, the latest time that the controller hears of."""

    @staticmethod
    def _reported(table: Floats, now_s: float) -> Reported:
        age_s = np.where(table[:, STATUS] == NONE, np.inf, instant(now_s - table[:, MEASURED_S]))
        return Reported(table[:, DELIVERED].copy(), table[:, CNIR].copy(), table[:, STATUS].astype(np.int64), age_s)


class IdealReports(Reports):
    """Controllers see the present. For the count, each beam reports once a routing period, when it is up."""

    def __init__(self, start: Readings, longest_delay_s: float, routing_period: int) -> None:
        super().__init__(start, longest_delay_s)
        self._period, self._owing = routing_period, np.ones(len(start.status), bool)

    def exchange(self, step: int, readings: Readings, course: Course, up: Stretches, on: Ints) -> Tally:
        self._history.add(course.start_s, Timeline(readings.content()))
        self._owing |= step % self._period == 0
        first = np.full(len(self._owing), NONE)
        first[up.key[::-1]] = np.arange(len(on))[::-1]
        row = first[self._owing & (first != NONE)]
        self._owing[up.key] = False
        station = np.full(len(row), NONE)
        for span, contact in zip(course.spans, course.contacts, strict=True):
            if contact:
                station = np.where(up.start_s[row] >= span.start_s, contact.station[on[row]], station)
        tally = Tally(
            sent=[np.array([np.full(len(row), MessageType.LINK_REPORT), on[row], station])], delivered=len(row)
        )
        tally.issued[MessageType.LINK_REPORT] = len(row)
        return tally

    def known(self, sky: Sky, demand_mbps: Floats, observed_s: float, now_s: float) -> Knowledge:
        reported = self._reported(self._history.at(observed_s)[: len(demand_mbps)], now_s)
        return Knowledge(sky, demand_mbps, reported, np.full(len(demand_mbps), now_s - observed_s))


class RealReports(Reports):
    """Messages that can be late, lost or queued. Controllers know nothing else of beams and failed satellites.

    The fleet measures as often as the quickest controller decides, which is every `check` steps, so that a finer step
    sends the same reports. The beams' periodic reports are spread evenly over those instants.
    """

    def __init__(
        self,
        start: Readings,
        longest_delay_s: float,
        settings: Settings,
        size_bytes: Ints,
        check: int,
        step_s: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(start, longest_delay_s)
        self._settings, self._check, self._beams = settings, check, len(start.status)
        self._queue = MessageQueue(REPORT, LinkTerms(settings.delay, settings.loss, settings.rate_bps), size_bytes, rng)
        self._arrived = self._measured = start.content()
        self._last_sent = self._arrived.copy()
        self._period_s = settings.period_s(check * step_s)
        self._turns = max(1, int(self._period_s / (check * step_s) + 1e-9)) if self._period_s else 0
        self._offsets_s = np.arange(self._turns) * check * step_s
        self._start_s = start.sky.time_s

    def exchange(self, step: int, readings: Readings, course: Course, up: Stretches, on: Ints) -> Tally:
        checking = step % self._check == 0 or course.start_s == self._start_s
        if checking:
            self._measured = readings.content()
        due = self._periodic(course.start_s, course.end_s)
        if checking and self._settings.change_db is not None:
            due[course.start_s] = due.get(course.start_s, False) | self._changed(self._settings.change_db)
        for span, contact in zip(course.spans, course.contacts, strict=True):
            edges_s = sorted({span.start_s, *(each for each in due if span.start_s < each < span.end_s), span.end_s})
            for first_s, last_s in pairwise(edges_s):
                if first_s in due:
                    self._issue(due[first_s], first_s, course.pointing.at(first_s)[:, 0], span.sky, readings.sky)
                self._queue.send(first_s, last_s, contact)
        arrived = self._queue.take(self._queue.sent["next_s"] <= course.end_s)
        self._queue.tally.delivered += int(arrived["counted"].sum())
        timeline = Timeline(self._arrived, [Changes(arrived["target"], arrived["next_s"], arrived["content"])])
        self._history.add(course.start_s, timeline)
        self._arrived = timeline.after
        return self._queue.close_step()

    def known(self, sky: Sky, demand_mbps: Floats, observed_s: float, now_s: float) -> Knowledge:
        beams, satellites = np.split(self._history.at(observed_s), [self._beams])
        fades, weather = sky.beam_fades, beams[:, PERCENT:].T.copy()
        heard = {"percent": weather[0], "given_db": weather[1]}
        fades = replace(fades, **{name: each for name, each in heard.items() if getattr(fades, name) is not None})
        broken = sky.broken._replace(satellites=np.flatnonzero(satellites[:, FAILED]))
        believed = replace(sky, beam_fades=fades, broken=broken)
        return Knowledge(
            believed, frozen(beams[:, DEMAND].copy()), self._reported(beams, now_s), now_s - beams[:, MEASURED_S]
        )

    def _periodic(self, start_s: float, end_s: float) -> dict[float, Bools]:
        """Who is due at each instant of the step."""
        due: dict[float, Bools] = {}
        if self._period_s:
            first, last = (int(each // self._period_s) for each in (start_s, end_s))
            times_s = instant(np.arange(first - 1, last + 2)[:, None] * self._period_s + self._offsets_s)
            for cycle, turn in np.argwhere((start_s <= times_s) & (times_s < end_s)):
                due[float(times_s[cycle, turn])] = np.arange(len(self._measured)) % self._turns == turn
        return due

    def _changed(self, change_db: float) -> Bools:
        """Whose status has changed since its last report, or its C/(N+I), attenuation or demand by this much."""
        now, then = self._measured, self._last_sent
        levels_db = np.abs(now - then)[:, [CNIR, ATTENUATION]]
        demand_db = np.abs(to_db((now[:, DEMAND] + 1e-9) / (then[:, DEMAND] + 1e-9)))
        moved = (levels_db >= change_db).any(axis=1) | (demand_db >= change_db) | (now[:, STATUS] != then[:, STATUS])
        return np.asarray(moved | (np.arange(len(now)) >= self._beams))

    def _issue(self, due: Bools, time_s: float, serving: Ints, sky: Sky, sampled: Sky) -> None:
        """A beam reports through its satellite or, without one, through the highest in view.

        A satellite is reported only while the ground is wrong about it, and a failed one by its nearest neighbour.
        A newer report takes the place in the queue of one that still waits.
        """
        beams, queue = self._beams, self._queue
        beam = np.flatnonzero(due[:beams])
        satellite = np.flatnonzero((due & (self._measured[:, FAILED] != self._arrived[:, FAILED]))[beams:])
        through = serving[beam]
        if (dark := through == NONE).any():
            through[dark] = sampled.visible.satellite[beam[dark], 0]
        target, through = np.append(beam, beams + satellite), np.append(through, _nearest_working(sky, satellite))
        batch = np.zeros((through != NONE).sum(), REPORT)
        batch["target"], batch["satellite"] = target[through != NONE], through[through != NONE]
        batch["kind"], batch["next_s"], batch["counted"] = MessageType.LINK_REPORT, time_s, time_s >= 0
        batch["content"] = self._last_sent[batch["target"]] = self._measured[batch["target"]]
        _, older, newer = np.intersect1d(queue.waiting["target"], batch["target"], True, return_indices=True)
        batch["next_s"][newer] = queue.waiting["next_s"][older].clip(max=time_s)
        queue.tally.superseded += int(queue.waiting["counted"][older].sum())
        queue.waiting = np.delete(queue.waiting, older)
        queue.add(batch)


def _nearest_working(sky: Sky, satellite: Ints) -> Ints:
    """Each satellite itself, if it works."""
    working = np.flatnonzero(sky.alive)
    if not len(working):
        return np.full(len(satellite), NONE)
    nearest = [lengths(sky.position_km[working] - sky.position_km[each]).argmin() for each in satellite]
    return working[np.array(nearest, np.int64)]
