"""Solves the problem of Abe et al. (2024) by trying sets of stations in turn.

Once the stations are given, the steps are independent. With few candidates, that makes this quicker than one MILP. The
search is beamloop's own.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from ....models.support.arrays import Bools, Floats
from ...solving.solver import Solver
from .model import Answer, JointProblem
from .routes import Routes

MOST_CANDIDATES = 12


def solve_by_subsets(problem: JointProblem, steps: Sequence[Routes], solver: Solver) -> Answer:
    """Best first. The set with the lowest bound has one more step's bound raised: to its LP's, and then to its MILP's.

    A step's bound also holds for every smaller set. The first set to have all its steps solved is the best.
    """
    sites, codes = len(problem.world.candidates), np.arange(2 ** len(problem.world.candidates))
    subsets: Bools = codes[:, None] >> np.arange(sites) & 1 > 0
    station_cost = problem.station_cost * subsets.sum(axis=1)
    bounds = np.stack([_without_capacities(problem, routes, subsets) for routes in steps], axis=1)
    for step, routes in enumerate(steps):
        bounds[:, step] = bounds[:, step].clip(problem.solve([routes], solver, subsets[-1], relaxed=True).bound)
    heap = [(0.0, int(code), 0) for code in codes[subsets.sum(axis=1) <= problem.world.station_count]]
    solved: dict[int, list[Answer]] = {}
    while True:
        bound, code, stage = heapq.heappop(heap)
        if (raised := station_cost[code] + bounds[code].sum()) > bound:
            heapq.heappush(heap, (raised, code, stage))
        elif stage == 2 * len(steps):
            objective = station_cost[code] + sum(each.objective for each in solved[code])
            return Answer(subsets[code], [each.steps[0] for each in solved[code]], float(objective), float(bound))
        else:
            exact, step = divmod(stage, len(steps))
            answer = problem.solve([steps[step]], solver, subsets[code], relaxed=not exact)
            solved.setdefault(code, []).extend([answer] * exact)
            within = codes & code == codes
            bounds[within, step] = bounds[within, step].clip(answer.bound)
            heapq.heappush(heap, (bound, code, stage + 1))


def _without_capacities(problem: JointProblem, routes: Routes, subsets: Bools) -> Floats:
    """[subset]: each user takes its quickest route, or none."""
    cost = np.full((subsets.shape[1], len(problem.unmet_cost)), np.inf)
    np.minimum.at(cost, (routes.feeders.station[routes.feeder], routes.user), problem.latency_cost * routes.latency_s)
    return np.asarray(
        np.minimum(np.where(subsets[:, :, None], cost, np.inf).min(axis=1), problem.unmet_cost).sum(axis=1)
    )
