"""Which satellite each beam and each gateway is on, from instant to instant.

A beam is aimed by a command or by a rule on board, and is on its satellite while that is in view and working. Beams do
not affect each other here, so they are followed together, each from one of its own events to the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.network.on_board_rule import ROOT, follow_rule
from ...models.radio.handover_triggers import Trigger
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints, distinct, frozen
from ...models.support.timeline import Changes, Timeline
from ..bridge import firing_times, watch_pairs
from ..storage.codes import Status
from .span import Span

BY_NAME = 0
"""In place of a cluster: the beam was given its satellite, and follows no rule."""
FIRST_TRIGGER = 2
"""From this value of `keep` up, a beam keeps its satellite only until one of the fleet's triggers fires."""


class Steering(NamedTuple):
    """The fleet's tables that steer the beams, through one span."""

    assignments: Timeline
    clusters: Timeline
    rule_due: bool
    """Whether the rules on board are applied at the span's start."""
    triggers: Sequence[Trigger]


class BeamPointing:
    def __init__(self, beams: int, fallback: bool) -> None:
        self._fallback = fallback
        self._aim: Ints = np.full(beams, NONE)
        self.now: Ints = np.tile([NONE, Status.UNASSIGNED], (beams, 1))
        """[beam, 2]: its satellite and UP, or -1 and the reason why it has none."""
        self._joined_s: Floats = np.full(beams, -np.inf)
        """For a beam under a trigger: when it took up its satellite."""

    @classmethod
    def resting_on(cls, satellite: Ints) -> "BeamPointing":
        """Beams that have long been on these satellites, or on none."""
        pointing = cls(len(satellite), fallback=False)
        pointing._aim[:] = pointing.now[:, 0] = satellite
        return pointing

    def follow(self, span: Span, steering: Steering, sampled: Sky) -> list[Changes]:
        """`sampled` is the sky at the start of the step, whose highest satellites are likely to be in view still."""
        beam, changes = np.arange(len(self.now)), []
        time_s = np.full(len(beam), span.start_s)
        table, rule_due = steering.assignments.at(span.start_s), steering.rule_due
        commanded = (table != steering.assignments.before).any(axis=1)
        while len(beam):
            satellite, next_s = self._steer(span, steering.clusters, beam, time_s, table, commanded, rule_due)
            for code, trigger in enumerate(steering.triggers, FIRST_TRIGGER):
                own = np.flatnonzero((table[:, 2] == code) & (satellite != NONE))
                satellite[own], next_s[own] = self._trigger(span, trigger, beam[own], time_s[own])
            status = np.full(len(beam), Status.UP)
            if len(dark := np.flatnonzero(satellite == NONE)):
                status[dark], until_s = self._why_dark(span, beam[dark], time_s[dark], table[dark, 0], sampled)
                next_s[dark] = np.minimum(next_s[dark], until_s)
            new = np.flatnonzero((satellite != self.now[beam, 0]) | (status != self.now[beam, 1]))
            changes.append(Changes(beam[new], time_s[new], np.stack([satellite[new], status[new]], axis=1)))
            self.now[beam[new]] = changes[-1].value
            command_s = steering.assignments.next_s(beam, time_s)
            going = np.minimum(next_s, command_s) < span.end_s
            beam, time_s, commanded = beam[going], np.minimum(next_s, command_s)[going], (command_s <= next_s)[going]
            table, rule_due = steering.assignments.of(beam, time_s), False
        return changes

    def _steer(
        self, span: Span, clusters: Timeline, beam: Ints, time_s: Floats, table: Ints, commanded: Bools, rule_due: bool
    ) -> tuple[Ints, Floats]:
        """Each beam's satellite, or -1; and when its aim next sets or rises."""
        (named, cluster, keep), held = table.T, self.now[beam, 0]
        by_name = cluster == BY_NAME
        afresh = rule_due | (by_name & commanded)
        aim = np.where(afresh, named, self._aim[beam])
        on, next_s, _ = span.watch(span.sky.beams, beam, aim, time_s)
        steers_itself = ~by_name | (self._fallback & (named != NONE))
        arriving = (self.now[beam, 1] == Status.ABSENT) & span.sky.beams.present[beam]
        if len(own := np.flatnonzero(steers_itself & ~on & (afresh | (held != NONE) | arriving))):
            # A beam that falls back takes any satellite, and keeps it until it is told otherwise.
            rule = np.where(by_name, ROOT, cluster)[own], np.where(by_name | (keep > 0), held, NONE)[own]
            picked = _by_rule(span.visible(beam[own], time_s[own]), time_s[own], clusters, *rule)
            own, picked = own[picked != NONE], picked[picked != NONE]
            aim[own] = picked
            on[own], next_s[own], _ = span.watch(span.sky.beams, beam[own], picked, time_s[own])
        self._aim[beam] = aim
        return np.where(on, aim, NONE), next_s

    def _trigger(self, span: Span, trigger: Trigger, beam: Ints, time_s: Floats) -> tuple[Ints, Floats]:
        """Move those whose trigger fires now. Gives each beam's satellite, and when that sets or the trigger fires."""
        self._joined_s[beam] = np.where(self._aim[beam] == self.now[beam, 0], self._joined_s[beam], time_s)
        next_s, own = np.empty(len(beam)), np.arange(len(beam))
        while len(own):
            next_s[own], target = _next_firing(span, trigger, beam[own], self._aim, self._joined_s, time_s[own])
            own, target = own[target != NONE], target[target != NONE]
            self._aim[beam[own]], self._joined_s[beam[own]] = target, time_s[own]
        return self._aim[beam], np.minimum(next_s, span.watch(span.sky.beams, beam, self._aim[beam], time_s).change_s)

    def _why_dark(self, span: Span, beam: Ints, time_s: Floats, named: Ints, sampled: Sky) -> tuple[Ints, Floats]:
        """The status of beams that have no satellite, and a time until which it holds. `named` is -1 under a rule."""
        sky, aim = span.sky, self._aim[beam]
        served, until_s, _ = span.watch(sky.beams, beam, sampled.visible.satellite[beam, 0], time_s)
        covered = served.copy()
        if len(doubt := np.flatnonzero(~served & sky.beams.present[beam])):
            place, satellite = span.around(sky.beams, beam[doubt])
            row = doubt[place]
            seen, change_s, _ = watch_pairs(sky, sky.beams, beam[row], satellite, time_s[row], span.end_s)
            working = seen & sky.alive[satellite]
            covered[row[seen]], served[row[working]], until_s[doubt] = True, True, np.inf
            np.minimum.at(until_s, row, change_s)
            np.maximum.at(until_s, row[working], change_s[working])
        failed = ~served | ((aim != NONE) & ~sky.alive[aim])
        reasons = Status.ABSENT, Status.NOTHING_IN_VIEW, Status.SATELLITE_FAILED, Status.UNASSIGNED
        return np.select([~sky.beams.present[beam], ~covered, failed, named == NONE], reasons, Status.STALE), until_s


def _by_rule(visible: Ints, time_s: Floats, clusters: Timeline, cluster: Ints, preferred: Ints) -> Ints:
    """Each beam goes by the satellites' clusters as they are at its own time."""
    picked = np.empty(len(visible), np.int64)
    instants_s = np.append(-np.inf, np.unique(clusters.time_s))
    era = np.searchsorted(instants_s, time_s, side="right") - 1
    for each in distinct(era):
        own, satellite_cluster = era == each, clusters.at(instants_s[each])[:, 0].copy()
        # numba would compile the rule a second time for a writable array.
        picked[own] = follow_rule(frozen(visible[own]), cluster[own], satellite_cluster, preferred[own])
    return picked


def _next_firing(
    span: Span, trigger: Trigger, beam: Ints, serving: Ints, joined_s: Floats, time_s: Floats
) -> tuple[Floats, Ints]:
    """When each of these beams' trigger next fires and, where that is at once, the best candidate; else -1.

    `serving` and `joined_s` are those of all beams.
    """
    sky, (row, satellite) = span.sky, span.around(span.sky.beams, beam)
    possible = sky.alive[satellite] & (satellite != serving[beam[row]])
    row, satellite = row[possible], satellite[possible]
    pairs = beam[row], serving[beam[row]], satellite, joined_s[beam[row]], time_s[row]
    fire_s, merit = firing_times(trigger, sky, *pairs, span.end_s)
    next_s, target = np.full(len(beam), np.inf), np.full(len(beam), NONE)
    np.minimum.at(next_s, row, fire_s)
    due = np.flatnonzero(fire_s == time_s[row])
    best_first = due[np.lexsort((satellite[due], -merit[due]))]
    moving, first = np.unique(row[best_first], return_index=True)
    target[moving] = satellite[best_first[first]]
    return next_s, target


def follow_gateways(span: Span, station: Ints, aimed: Timeline, before: Ints) -> list[Changes]:
    """Each gateway's satellite while that is in view and both work; else -1. `station` is each gateway's."""
    gateway, changes = np.arange(len(station)), []
    time_s, aim = np.full(len(gateway), span.start_s), aimed.at(span.start_s)[:, 0]
    while len(gateway):
        aim = np.where(np.isin(station[gateway], span.sky.broken.stations), NONE, aim)
        on, next_s, _ = span.watch(span.sky.stations, station[gateway], aim, time_s)
        linked, next_s = np.where(on, aim, NONE), np.minimum(next_s, aimed.next_s(gateway, time_s))
        new = (linked != before[gateway]) | (time_s > span.start_s)
        changes.append(Changes(gateway[new], time_s[new], linked[new]))
        gateway, time_s = gateway[next_s < span.end_s], next_s[next_s < span.end_s]
        aim = aimed.of(gateway, time_s)[:, 0]
    return changes
