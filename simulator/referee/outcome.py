"""The referee's work in one step: from the course that the fleet took to what each beam got, and when."""

from collections.abc import Callable
from itertools import compress
from operator import ne
from typing import NamedTuple

import numpy as np

from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints, sum_by
from ...models.support.timeline import Timeline
from ..bridge import from_rows
from ..control.in_force import Course
from ..storage.codes import Status
from .feeder_links import accepted_links, feeders_of, paths
from .handovers import Switching
from .pieces import Piece, pieces_of
from .stretches import beam_stretches, interruption
from .valuation import Service, valued
from .verdict import Configuration, Verdict, judge

FAILURE_WEIGHT = 0.05
"""A failure or repair may move traffic anywhere, so it counts as a change of this share of the links."""


class Outcome(NamedTuple):
    course: Course
    switching: Switching
    sample: Verdict
    """At the step's first instant. An interruption that begins at that very instant is not in it yet."""
    pieces: list[Piece]
    verdicts: list[Verdict]
    """For each piece."""
    service: Service
    unmet_mbps: Floats
    """[beam, cause]: means over the step."""

    @property
    def length_s(self) -> float:
        return self.course.end_s - self.course.start_s

    def mean(self, values: Floats | Bools) -> Floats:
        """[beam]: the mean over the step of a value for each of the service's stretches."""
        return sum_by(self.service.beam, values * (self.service.length_s / self.length_s), 0)


def outcome_of(course: Course, switching: Switching, demand_mbps: Floats, view: Callable[[float], Sky]) -> Outcome:
    """`view` gives the sky of any instant of the step, under the step's weather."""
    links, slewing = accepted_links(course), switching.slewing

    def verdict(time_s: float, interrupted: Ints, slews: Bools) -> Verdict:
        (satellite, status), gateways = course.pointing.at(time_s).T.copy(), links.at(time_s)
        channels, feeders = from_rows(course.channels.at(time_s)), feeders_of(course, gateways)
        state = Configuration(
            satellite, status, channels, interrupted, feeders, slews[gateways != NONE], course.overdue
        )
        return judge(view(time_s), state, demand_mbps)

    def uninterrupted(time_s: float) -> Verdict:
        if time_s == course.start_s and not interrupted.any() and (slewing.at(time_s) == slewing.before).all():
            return sample
        return verdict(time_s, np.full(len(interrupted), Status.UP), slewing.at(time_s))

    interrupted = interruption(switching.handing_over.before, switching.retuning.before)
    sample = verdict(course.start_s, interrupted, slewing.before)
    pieces = pieces_of(course.start_s, course.end_s, *_events(course, links, slewing))
    verdicts = [uninterrupted(piece.judged_s) for piece in pieces]
    stretches = beam_stretches(course, switching, links, paths(course, links, slewing, [sample, *verdicts]), sample)
    return Outcome(course, switching, sample, pieces, verdicts, *valued(stretches, pieces, verdicts, course))


def _events(course: Course, links: Timeline, slewing: Timeline) -> tuple[Floats, Floats]:
    """The time of each change, and the share of the beams or of the feeder links that it touches."""
    pointing = course.pointing
    beams, feeders = len(pointing.before), max(1, (links.before != NONE).sum(), (links.after != NONE).sum())
    broken = [np.concatenate([each.ravel() for each in span.sky.broken]).tolist() for span in course.spans]
    failures_s = [span.start_s for span in compress(course.spans[1:], map(ne, broken, broken[1:]))]
    kinds = (
        (pointing.time_s[pointing.value[:, 0] != pointing.previous[:, 0]], 1 / beams),
        (course.channels.time_s, 1 / beams),
        (np.append(links.time_s, slewing.time_s), 1 / feeders),
        (failures_s, FAILURE_WEIGHT),
    )
    return np.concatenate([time_s for time_s, _ in kinds]), np.concatenate([np.full(len(t), w) for t, w in kinds])
