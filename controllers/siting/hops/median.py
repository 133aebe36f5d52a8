"""The p-median problem that the placement comes to: P2 of Chen et al. (2022).

This file has a swap search, a proven bound on its answer, and the MILP.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.kernels import kernel
from ...solving.model import Model
from ...solving.solver import Solver, refuse_if_vast
from ..result import dual_bound

RESTARTS = 20
BOUND_ROUNDS = 3000
FAR = 30_000


class Median(NamedTuple):
    hops: Ints
    """[candidate, source]: a source is a satellite at one time."""
    weight: Floats
    """[source], adding up to 1."""
    stations: int

    def mean_hops(self, chosen: Ints) -> float:
        return float((self.hops[chosen].min(axis=0) * self.weight).sum())

    def swap_search(self, rng: np.random.Generator) -> Ints:
        """Make the best swap until none gains; then again from a shaken copy of the best answer, some times over."""
        by_source, everyone = np.ascontiguousarray(self.hops.T), rng.permutation(len(self.hops))
        best = chosen = everyone[: self.stations]
        for _ in range(RESTARTS):
            while (gains := _swap_gains(by_source, self.weight, chosen)).max() > 1e-12:
                chosen = chosen.copy()
                chosen[gains.argmax() // len(self.hops)] = gains.argmax() % len(self.hops)
            best = min(best, chosen, key=self.mean_hops)
            others = rng.permutation(np.setdiff1d(everyone, best))[: min(4, self.stations)]
            chosen = np.append(others, rng.permutation(best)[len(others) :])
        return np.sort(best)

    def bound(self, chosen: Ints) -> float:
        """By relaxing the rule that each source has one gateway. Prices are in hops, and steps scaled by weight."""
        root = np.sqrt(self.weight)

        def relax(scaled: Floats) -> tuple[float, Floats]:
            value, slope = _relaxed(self.hops, self.weight, scaled / root, self.stations)
            return value, slope * root

        return dual_bound(relax, self.hops[chosen].min(axis=0) * root, self.mean_hops(chosen), BOUND_ROUNDS)

    def exact(self, start: Ints, solver: Solver) -> tuple[Ints, float]:
        refuse_if_vast("hop siting", 20 * self.hops.size, 'use fewer slots, or solver = "swap"')
        model, pairs = Model("hop siting"), np.arange(self.hops.size).reshape(self.hops.shape)
        built, routed = model.binaries(len(self.hops)), model.variables(self.hops.size).reshape(self.hops.shape)
        model.require("Eq. 14e", 1, (0, built, 1), at_least=self.stations, at_most=self.stations)
        model.require("Eq. 14f", len(self.weight), (np.arange(len(self.weight)), routed, 1), at_least=1, at_most=1)
        model.require("Eq. 14g", pairs.size, (pairs, routed, 1), (pairs, built[:, None], -1), at_most=0)
        model.minimise((routed, self.hops * self.weight))
        solution = solver.solve(model, (built, np.isin(np.arange(len(built)), start)))
        return np.flatnonzero(solution.values[built]), solution.bound


@kernel
def _swap_gains(hops: Ints, weight: Floats, chosen: Ints) -> Floats:
    """[place in `chosen`, candidate]: what the mean falls by if the one gives way to the other."""
    gained, lost = np.zeros(hops.shape[1]), np.zeros((len(chosen), hops.shape[1]))
    for source in range(len(hops)):
        nearest, first, second = 0, FAR, FAR
        for place, station in enumerate(chosen):
            if hops[source, station] < first:
                nearest, first, second = place, hops[source, station], first
            else:
                second = min(second, hops[source, station])
        for candidate in range(hops.shape[1]):
            gained[candidate] += weight[source] * max(0, first - hops[source, candidate])
            lost[nearest, candidate] += weight[source] * max(0, min(second, hops[source, candidate]) - first)
    return gained - lost


@kernel
def _relaxed(hops: Ints, weight: Floats, price: Floats, stations: int) -> tuple[float, Floats]:
    saving, slope = np.zeros(len(hops)), np.ones(len(price))
    for candidate in range(len(hops)):
        for source in range(len(price)):
            saving[candidate] += weight[source] * max(0.0, price[source] - hops[candidate, source])
    built = np.argsort(-saving)[:stations]
    for candidate in built:
        for source in range(len(price)):
            slope[source] -= hops[candidate, source] < price[source]
    return float((weight * price).sum() - saving[built].sum()), slope
