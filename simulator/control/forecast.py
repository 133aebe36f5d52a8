"""Where the ground expects the beams to be that hand over on a trigger, at instants of their own.

It plays the same triggers forward, from the latest pointing that it knows of, under the failures that it knows of.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...models.radio.handover_triggers import Trigger
from ...models.sky import LONGEST_WINDOW_S, Sky
from ...models.support.arrays import NONE, Ints
from ...models.support.tables import Log, Table, copy_of
from ...models.support.ticks import TICK_S, round_to_tick
from ..fleet.beams import Beam, Rules, follow_beams
from ..fleet.choosing import Clusters
from ..fleet.commands import Order
from ..fleet.events import Event
from ..storage.codes import Status

MOST_KEPT = 8
"""The controllers plan for different times, and each goes on from where it last looked."""


class Forecast:
    def __init__(self, time_s: float, serving: Ints) -> None:
        """`serving` is each beam's satellite just before this time."""
        self.heard_s = time_s
        status = np.where(serving == NONE, Status.UNASSIGNED, Status.UP)
        self._before = {time_s: Beam.table(len(serving), aim=serving, satellite=serving, status=status)}
        """The beams just before each of a few times, with the last to be worked out at the end."""
        self._answer: tuple[float, bytes, Ints] | None = None

    def satellites(self, sky: Sky, assignments: Table[Order], clusters: Clusters, triggers: Sequence[Trigger]) -> Ints:
        """[beam], at the time of `sky`."""
        question = sky.time_s, sky.alive.tobytes()
        if self._answer is None or self._answer[:2] != question:
            start_s = max((each for each in self._before if each <= sky.time_s), default=sky.time_s)
            beams = copy_of(self._before[start_s if start_s in self._before else min(self._before)])
            beams["assignment"] = assignments
            unread = Log(Event.table(1), np.array([0]))

            def follow(first: Sky, end_s: float) -> None:
                follow_beams(first, end_s, beams, clusters, Rules(rule_is_due=True), triggers, unread)

            windows = math.ceil((sky.time_s - start_s) / LONGEST_WINDOW_S)
            for first_s, last_s in pairwise(round_to_tick(np.linspace(start_s, sky.time_s, 1 + windows)).tolist()):
                follow(sky.at(first_s), last_s)
            self._before = dict([*(self._before | {sky.time_s: copy_of(beams)}).items()][-MOST_KEPT:])
            follow(sky, round_to_tick(sky.time_s + TICK_S))
            self._answer = *question, beams["satellite"].copy()
        return self._answer[2]
