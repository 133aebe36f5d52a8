"""Handovers, retunes and feeder slews, each at its own instant, and the interruptions that they cause.

A handover is a beam's change from one satellite to another, whether or not it went dark between, so long as some
satellite stayed in view. A retune is a change of channels on the same satellite.
"""

from typing import NamedTuple

import numpy as np

from ...models.geometry.passes import HORIZON_S
from ...models.radio.hardware import LinkRules
from ...models.support.arrays import NONE, Bools, Floats, Ints, concatenated, rows_of
from ...models.support.timeline import NO_STRETCHES, Stretches, Timeline, instant
from ..bridge import watch_pairs
from ..control.in_force import Course
from ..storage.codes import HandoverCause, Status

BURST_S = 1.0


class Handovers(NamedTuple):
    """The columns of the run file's table."""

    time_s: Floats
    """When the beam took up its new satellite."""
    beam: Ints
    from_satellite: Ints
    to_satellite: Ints
    cause: Ints
    interruption_s: Floats
    stay_s: Floats
    ping_pong: Bools


class Switching(NamedTuple):
    """All the switching of one step. The timelines say who is interrupted."""

    handovers: Handovers
    burst: int
    """The most handovers to one satellite within a second."""
    retunes: int
    feeder_handovers: int
    handing_over: Timeline
    retuning: Timeline
    slewing: Timeline
    """[gateway]"""


class _Interruptions:
    """Those of one kind, which may last for many steps."""

    def __init__(self, count: int, length_s: float) -> None:
        self._count, self._length_s, self._open = count, length_s, NO_STRETCHES

    def through(self, course: Course, key: Ints, time_s: Floats) -> Timeline:
        if not self._length_s:
            return Timeline(np.zeros(self._count, bool))
        known = concatenated([self._open, Stretches(key, time_s, instant(time_s + self._length_s))])
        self._open = rows_of(known, known.end_s > course.end_s)
        return Timeline.covered(self._count, known, course.start_s, course.end_s)


class HandoverLog:
    def __init__(self, beams: int, gateways: int, rules: LinkRules, ping_pong_s: float, start_s: float) -> None:
        """What the fleet is loaded with at `start_s` is no switching."""
        self._interruption_s, self._ping_pong_s, self._start_s = rules.handover_interruption, ping_pong_s, start_s
        self._last, self._before_last = np.full((2, beams), NONE)
        """Each beam's latest satellite since it last had nothing in view, and the one before that."""
        self._joined_s, self._left_s = np.full((2, beams), start_s)
        self._cause = np.zeros(beams, np.int64)
        self._recent = np.empty(0, complex)
        self._handing_over = _Interruptions(beams, rules.handover_interruption)
        self._retuning = _Interruptions(beams, rules.retune_interruption)
        self._slewing = _Interruptions(gateways, rules.feeder_interruption)

    def enter(self, course: Course, hold_s: float) -> Switching:
        """A satellite that is left within `hold_s` of its setting counts as left because it set."""
        joined_s, pointing, aimed = self._joined_s.copy(), course.pointing, course.aimed
        rounds = [self._handovers(course, rows, hold_s) for rows in [*pointing.rounds()] or [np.empty(0, np.int64)]]
        found = concatenated(rounds)
        handovers = rows_of(found, np.lexsort((found.beam, found.time_s)))
        retuned = self._retuned(course, joined_s)
        turned = (aimed.value[:, 0] != NONE) & (aimed.time_s > self._start_s)
        return Switching(
            handovers,
            self._burst(handovers, course),
            int(retuned.sum()),
            int((turned & (aimed.previous[:, 0] != NONE)).sum()),
            self._handing_over.through(course, handovers.beam, handovers.time_s),
            self._retuning.through(course, course.channels.key[retuned], course.channels.time_s[retuned]),
            self._slewing.through(course, aimed.key[turned], aimed.time_s[turned]),
        )

    def _handovers(self, course: Course, rows: Ints, hold_s: float) -> Handovers:
        """Among changes of pointing that are each of a different beam."""
        pointing = course.pointing
        beam, time_s, left = pointing.key[rows], pointing.time_s[rows], pointing.previous[rows, 0]
        satellite, status = pointing.value[rows].T
        leaves = left != NONE
        self._left_s[beam[leaves]] = time_s[leaves]
        self._cause[beam[leaves]] = _causes(course, beam[leaves], left[leaves], time_s[leaves], hold_s)
        self._last[beam[status == Status.NOTHING_IN_VIEW]] = NONE

        beam, time_s, satellite = (each[satellite != NONE] for each in (beam, time_s, satellite))
        last, left_s, joined_s = self._last[beam], self._left_s[beam], self._joined_s[beam]
        stay_s = np.where(joined_s > self._start_s, instant(left_s - joined_s), np.nan)
        ping_pong = (satellite == self._before_last[beam]) & (stay_s <= self._ping_pong_s)
        dark_s = instant(time_s - left_s + self._interruption_s)
        moved = (last != NONE) & (last != satellite)
        self._last[beam], self._before_last[beam], self._joined_s[beam] = satellite, np.where(moved, last, NONE), time_s
        return rows_of(Handovers(time_s, beam, last, satellite, self._cause[beam], dark_s, stay_s, ping_pong), moved)

    def _retuned(self, course: Course, joined_s: Floats) -> Bools:
        """[change of channels]. One that was due when the beam joined its satellite is part of that move.

        A new share of the time on the same channels is no retune.
        """
        pointing, channels = course.pointing, course.channels
        if not len(channels.key):
            return np.zeros(0, bool)
        since_s = Timeline(joined_s, [pointing.changes._replace(value=pointing.time_s)]).of(
            channels.key, channels.time_s
        )
        on_satellite = pointing.of(channels.key, channels.time_s)[:, 0] != NONE
        moved = (channels.value != channels.previous)[:, :-1].any(axis=1)
        return np.asarray(on_satellite & moved & (course.channels_due_s > since_s))

    def _burst(self, handovers: Handovers, course: Course) -> int:
        arrivals = np.sort(np.append(self._recent, handovers.to_satellite + 1j * handovers.time_s))
        self._recent = arrivals[arrivals.imag > course.end_s - BURST_S] if course.start_s >= 0 else arrivals[:0]
        earliest = np.searchsorted(arrivals, arrivals.real + 1j * instant(arrivals.imag - BURST_S), side="right")
        return int((np.arange(1, len(arrivals) + 1) - earliest)[arrivals.imag >= course.start_s].max(initial=0))


def _causes(course: Course, beam: Ints, satellite: Ints, time_s: Floats, hold_s: float) -> Ints:
    sky, failed = course.spans[0].sky, np.zeros(len(beam), bool)
    for span in course.spans:
        failed = np.where(time_s >= span.start_s, np.isin(satellite, span.sky.broken.satellites), failed)
    in_view, change_s, _ = watch_pairs(sky, sky.beams, beam, satellite, time_s, time_s + min(hold_s, HORIZON_S))
    return np.select(
        [failed, ~in_view | np.isfinite(change_s)], [HandoverCause.FAILURE, HandoverCause.SET], HandoverCause.POLICY
    )
