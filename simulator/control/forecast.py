"""Where the ground expects the beams to be that hand over on a trigger, at instants of their own.

It plays the same triggers forward, from the latest pointing that it knows of, under the failures that it knows of.
"""

import math
from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise

import numpy as np

from ...models.radio.handover_triggers import Trigger
from ...models.sky import Sky
from ...models.support.arrays import Ints
from ...models.support.timeline import TICK_S, Timeline, instant
from .pointing import BeamPointing, Steering
from .span import LONGEST_S, Span

MOST_KEPT = 8
"""The controllers plan for different times, and each goes on from where it last looked."""


class Forecast:
    def __init__(self, time_s: float, serving: Ints) -> None:
        """`serving` is each beam's satellite just before this time."""
        self.heard_s = time_s
        self._before = {time_s: BeamPointing.resting_on(serving)}
        """The pointing just before each of a few times, with the last to be worked out at the end."""
        self._answer: tuple[float, bytes, Ints] | None = None

    def satellites(self, sky: Sky, assignments: Ints, clusters: Ints, triggers: Sequence[Trigger]) -> Ints:
        """[beam], at the time of `sky`."""
        question = sky.time_s, sky.alive.tobytes()
        if self._answer is None or self._answer[:2] != question:
            steering = Steering(Timeline(assignments), Timeline(clusters), True, triggers)
            pointing = self._advanced(sky, steering)
            pointing.follow(Span(sky, float(instant(sky.time_s + TICK_S))), steering, sky)
            self._answer = *question, pointing.now[:, 0]
        return self._answer[2]

    def _advanced(self, sky: Sky, steering: Steering) -> BeamPointing:
        """A copy of the pointing just before the time of `sky`."""
        start_s = max((each for each in self._before if each <= sky.time_s), default=sky.time_s)
        pointing = deepcopy(self._before[start_s if start_s in self._before else min(self._before)])
        edges_s = instant(np.linspace(start_s, sky.time_s, 1 + math.ceil((sky.time_s - start_s) / LONGEST_S)))
        for first_s, last_s in pairwise(edges_s.tolist()):
            earlier = sky.at(first_s)
            pointing.follow(Span(earlier, last_s), steering, earlier)
        self._before = dict([*(self._before | {sky.time_s: deepcopy(pointing)}).items()][-MOST_KEPT:])
        return pointing
