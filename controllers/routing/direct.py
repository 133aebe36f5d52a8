"""Routing that solves directly for the fewest pairs of beams that ever share a satellite or interfere.

Fewer such pairs leave a fixed spectrum plan more room. This is the MILP of Pachler (2024), Eqs. 5.9 and 5.10, which
only small cases can afford.
"""

from collections.abc import Sequence

import numpy as np

from ...models.support.arrays import NONE, Ints, pairs_within
from ...models.support.settings import Count, NotNegative
from ..observation import Observation
from ..policies import RoutingPolicy
from ..solving.model import Model
from ..solving.solver import refuse_if_vast
from .options import Options, count_new_pairs, options_of, pair_keys, with_keys

SOLVER_COST = 100
"""The direct form is so much harder than its size suggests that each of its terms counts as this many."""


class Direct(RoutingPolicy):
    """The fewest pairs of beams that ever share a satellite or interfere, by one exact MILP. For small cases.

    Pachler (2024), Eq. 5.9, over `horizon` periods at a time. Pairs already met cost nothing more (Eq. 5.10).
    """

    def __init__(
        self, horizon: Count = 1, same_weight: NotNegative = 1.0, interference_weight: NotNegative = 1.0
    ) -> None:
        self.horizon, self.weights = horizon, (same_weight, interference_weight)
        self._met: list[Ints] = [np.empty(0, np.int64)] * 2
        self._queue: list[Ints] = []

    def decide(self, obs: Observation) -> Ints:
        if not self._queue or (obs.visible.column(self._queue[0]) == NONE)[self._queue[0] != NONE].any():
            self._queue = self._plan(obs)
        satellite = self._queue.pop(0)
        now = pairs_within(satellite), obs._sky.interfering_beams(satellite)
        self._met = [with_keys(met, pair_keys(pairs)) for met, pairs in zip(self._met, now, strict=True)]
        return satellite

    def _plan(self, obs: Observation) -> list[Ints]:
        seen = obs.visible.satellite
        crowding = int((np.bincount(seen[seen != NONE]) ** 2).sum()) * self.horizon
        refuse_if_vast("direct routing", SOLVER_COST * crowding, 'use fewer locations, or the policy "clustered"')
        later = (obs.ahead(period * obs.period_s) for period in range(self.horizon))
        periods = [options_of(each, each.visible.lasting(obs.hold_s)) for each in later]
        model, serves = direct_model(periods, self.weights, self._met)
        values = obs.solver.solve(model).values
        plan = [np.full(len(obs.beams), NONE) for _ in periods]
        for satellite, options, variables in zip(plan, periods, serves, strict=True):
            chosen = values[variables] > 0
            satellite[options.beam[chosen]] = options.satellite[chosen]
        return plan


def direct_model(periods: Sequence[Options], weights: Sequence[float], met: Sequence[Ints]) -> tuple[Model, list[Ints]]:
    model = Model("direct routing")
    serves = [model.binaries(len(options.beam)) for options in periods]
    for period, (options, variables) in enumerate(zip(periods, serves, strict=True)):
        beams, row = np.unique(options.beam, return_inverse=True)
        model.require(f"one satellite at {period}", len(beams), (row, variables, 1), at_least=1, at_most=1)
    beam_of = np.concatenate([options.beam for options in periods])
    same = np.concatenate([v[pairs_within(options.satellite)] for options, v in zip(periods, serves, strict=True)])
    close = np.concatenate([v[options.close] for options, v in zip(periods, serves, strict=True)])
    shared = count_new_pairs(model, "one satellite shared", same, pair_keys(beam_of[same]), met[0])
    interfering = count_new_pairs(model, "interference", close, pair_keys(beam_of[close]), met[1])
    model.minimise((shared, weights[0]), (interfering, weights[1]))
    return model, serves
