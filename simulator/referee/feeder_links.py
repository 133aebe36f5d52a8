"""Which feeder links are up from instant to instant, and which satellites traffic can reach through them."""

from collections.abc import Sequence

import numpy as np

from ...models.radio.feeders import Feeders
from ...models.support.arrays import NONE, Bools, Ints, rows_of
from ...models.support.timeline import Changes, Timeline
from ...models.traffic import reachable
from ..control.in_force import Course
from .verdict import Verdict


def accepted_links(course: Course) -> Timeline:
    """[gateway]: its satellite, or -1.

    Commands that arrive out of step can aim more gateways at a satellite than it has antennas, or two of one station.
    The first gateways in order then have it.
    """
    linked, antennas = course.linked, course.spans[0].sky.world.feeder_antennas
    aims = np.append(linked.at(course.start_s), linked.value[linked.time_s > course.start_s])
    crowded = np.bincount(aims[aims != NONE], minlength=len(antennas)) > np.minimum(antennas, 1)
    if not crowded.any():
        return linked
    links, satellite = linked.stretches(course.start_s, course.end_s)
    doubt = (satellite != NONE) & crowded[satellite]
    link, part, slices = rows_of(links._replace(key=satellite), doubt).sliced(links.key[:0], links.start_s[:0])
    gateway = links.key[doubt][link]
    _, once = np.unique(part * len(course.station) + course.station[gateway], return_index=True)
    rank = np.arange(len(once)) - np.searchsorted(part[once], part[once])
    accepted = np.zeros(len(part), bool)
    accepted[once] = rank < antennas[slices.key[part[once]]]
    settled = Changes(gateway, slices.start_s[part], np.where(accepted, slices.key[part], NONE))
    return Timeline(linked.before, [Changes(links.key, links.start_s, satellite), settled])


def feeders_of(course: Course, satellite: Ints) -> Feeders:
    """From each gateway's satellite."""
    return Feeders(course.station[satellite != NONE], satellite[satellite != NONE])


def paths(course: Course, links: Timeline, slewing: Timeline, verdicts: Sequence[Verdict]) -> Timeline:
    """[source x satellite], flattened: whether traffic can get there. The first verdict is the step's sample.

    A link that the weather silences in any of the verdicts is taken to be silent for the whole step.
    """
    sample = verdicts[0].reached.ravel()
    instants_s = np.append(links.time_s[links.time_s > course.start_s], slewing.time_s)
    if not len(instants_s) and len(course.spans) == 1:
        return Timeline(sample)
    satellites = len(verdicts[0].sky.alive)
    silent = np.concatenate(
        [(each.feeders.station * satellites + each.feeders.satellite)[each.faded] for each in verdicts]
    )

    def working(time_s: float) -> Ints:
        satellite = links.at(time_s)
        faded = np.isin(course.station * satellites + satellite, silent) if len(silent) else False
        return np.where(slewing.at(time_s) | faded, NONE, satellite)

    changes, last = [], sample
    for span in course.spans:
        within_s = np.unique(
            np.append(span.start_s, instants_s[(span.start_s < instants_s) & (instants_s < span.end_s)])
        )
        steady = working(span.start_s)
        for each in links, slewing:
            steady[each.key[(span.start_s < each.time_s) & (each.time_s < span.end_s)]] = NONE
        always = reachable(span.sky, feeders_of(course, steady))
        for time_s in within_s[:1] if _is_enough(always, links, steady) else within_s:
            now = reachable(span.sky, feeders_of(course, working(time_s))).ravel()
            changed, last = np.flatnonzero(now != last), now
            changes.append(Changes(changed, np.full(len(changed), time_s), now[changed]))
    return Timeline(sample, changes)


def _is_enough(always: Bools, links: Timeline, steady: Ints) -> bool:
    """Whether the steady links reach every satellite that the others ever feed, so that those make no difference."""
    unsteady = np.append(links.before[steady == NONE], links.value[steady[links.key] == NONE])
    return bool(always[:, unsteady[unsteady != NONE]].all())
