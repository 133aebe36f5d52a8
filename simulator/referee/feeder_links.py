"""Which feeder links are up from instant to instant, and which satellites traffic can reach through them."""

from collections.abc import Sequence

import numpy as np

from ...models.radio.feeders import Feeders
from ...models.support.arrays import NONE, Ints, rows_of
from ...models.support.timeline import Changes, Timeline
from ..control.in_force import Course
from ..control.span import Span
from .verdict import Verdict, why_cut_off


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
    """[source x satellite], flattened: -1 while traffic can get there, and otherwise why not.

    The first verdict is the step's sample. A link that the weather silences in any of them is silent all the step.
    """
    sample = verdicts[0].cut_off.ravel()
    instants_s = np.append(links.time_s[links.time_s > course.start_s], slewing.time_s)
    if not len(instants_s) and len(course.spans) == 1:
        return Timeline(sample)
    faded = np.concatenate([_keys(each.feeders)[each.unslewed_mbps == 0] for each in verdicts])

    def cut_off(span: Span, satellite: Ints, time_s: float) -> Ints:
        feeders, slews = feeders_of(course, satellite), slewing.at(time_s)[satellite != NONE]
        return why_cut_off(span.sky, feeders, slews, np.isin(_keys(feeders), faded), course.overdue)

    changes, last = [], sample
    for span in course.spans:
        steady = links.at(span.start_s)
        for each in links, slewing:
            steady[each.key[(span.start_s < each.time_s) & (each.time_s < span.end_s)]] = NONE
        unsteady = np.append(links.before[steady == NONE], links.value[steady[links.key] == NONE])
        unsteady = unsteady[(unsteady != NONE) & span.sky.alive[unsteady]]
        within_s = np.unique(instants_s[(span.start_s < instants_s) & (instants_s < span.end_s)])
        # Most often the steady links reach every satellite that the others ever feed, so those make no difference.
        if len(within_s) and (cut_off(span, steady, span.start_s)[:, unsteady] == NONE).all():
            within_s = within_s[:0]
        for time_s in span.start_s, *within_s:
            now = cut_off(span, links.at(time_s), time_s).ravel()
            changed, last = np.flatnonzero(now != last), now
            changes.append(Changes(changed, np.full(len(changed), time_s), now[changed]))
    return Timeline(sample, changes)


def _keys(feeders: Feeders) -> Ints:
    return np.asarray(feeders.station.astype(np.int64) << 32 | feeders.satellite)
