"""Siting that puts stations where the satellites that carry demand can reach them.

It chooses the candidates that leave the least demand uncovered, allowing for the weather at each. The method is that of
Pachler (2024), section 3.6.2 and Eq. 3.5.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from ...models.geometry.earth import up_vectors
from ...models.geometry.visibility import fewest_in_view
from ...models.support.arrays import Bools, Floats
from ...models.world import World
from ..observation import Survey
from ..policies import Method, SitingPolicy
from ..solving.model import Model
from ..solving.solver import Solver
from .coverage_map import LOOKS, CoverageMap, coverage_map
from .result import Siting, dual_bound

BOUND_ROUNDS = 300


class Coverage(SitingPolicy):
    """The least demand left uncovered, at 95% and 99% availability and at every altitude.

    Pachler (2024), Eq. 3.5. The "fast" method adds stations greedily and then swaps them; "exact" solves the MILP.
    For users of one region it builds only stations that share satellites with them or, failing enough, the nearest.
    """

    def __init__(self, method: Method = "fast") -> None:
        self.method = method

    def decide(self, obs: Survey) -> Siting:
        coverage, count = coverage_map(obs.world), obs.world.station_count
        if obs.world.regional:
            count = min(count, int((coverage.supply_mbps @ coverage.demand_mbps > 0).sum()))
        problem = CoverageProblem(coverage, count)
        chosen, proved_mbps = problem.fast(), None
        if self.method == "exact":
            chosen, proved_mbps = problem.exact(chosen, obs.solver)

        def bound_gbps() -> float:
            return (problem.bound_mbps(chosen) if proved_mbps is None else proved_mbps) / 1000

        left_gbps = float(problem.uncovered_mbps(chosen).sum()) / 1000
        demand_gbps = float(problem.demand_mbps.sum()) / 1000
        built = _with_the_nearest(obs.world, chosen) if obs.world.regional else chosen
        return Siting(np.flatnonzero(built), left_gbps, bound_gbps, {"uncovered_share": left_gbps / (demand_gbps or 1)})


def _with_the_nearest(world: World, chosen: Bools) -> Bools:
    """Add the candidates nearest to any user, until the feeder links that can be made carry twice the demand."""
    sites, everyone = world.candidates, np.arange(len(world.satellites))
    links = np.minimum(sites.antennas, fewest_in_view(world.satellites, [everyone], sites, LOOKS)[:, 0].clip(1))
    supply_mbps = links * np.median(world.ideal_feeder_mbps / np.maximum(1, world.feeder_antennas))
    apart = KDTree(up_vectors(world.users.lat_deg, world.users.lon_deg)).query(sites.up)[0]
    chosen = chosen.copy()
    for station in np.argsort(apart, kind="stable"):
        if chosen.sum() >= world.station_count or supply_mbps[chosen].sum() > 2 * world.users.demand_mbps.sum():
            break
        chosen[station] |= supply_mbps[station] > 0
    return chosen


class CoverageProblem:
    def __init__(self, coverage: CoverageMap, count: int) -> None:
        self.demand_mbps, self._count, links = coverage.demand_mbps, count, coverage.supply_mbps.tocoo()
        # No station can give a cell more than it asks for. Saying so changes nothing, and tightens the relaxation.
        self._links = coo_array((np.minimum(links.data, self.demand_mbps[links.col]), links.coords), links.shape)
        self._links.eliminate_zeros()
        self._rows = self._links.tocsr()

    def uncovered_mbps(self, chosen: Bools) -> Floats:
        return np.asarray(self.demand_mbps - chosen.astype(float) @ self._rows).clip(0)

    def _gains_mbps(self, chosen: Bools) -> Floats:
        links = self._links
        gains = np.bincount(links.row, np.minimum(links.data, self.uncovered_mbps(chosen)[links.col]), len(chosen))
        return np.where(chosen, -1.0, gains.round(6))

    def fast(self) -> Bools:
        """Once no candidate covers anything new, the rest go where the most demand rests on the least supply."""
        chosen = np.zeros(self._rows.shape[0], bool)
        for _ in range(self._count):
            relief = self._rows @ (self.demand_mbps / (1 + chosen.astype(float) @ self._rows))
            chosen[np.lexsort((-relief, -self._gains_mbps(chosen)))[0]] = True
        swapped = not chosen.all()
        while swapped:
            swapped = False
            for station in np.flatnonzero(chosen):
                chosen[station] = False
                gains_mbps = self._gains_mbps(chosen)
                better = gains_mbps.max() > gains_mbps[station] + 1e-3
                chosen[gains_mbps.argmax() if better else station], swapped = True, swapped or better
        return chosen

    def bound_mbps(self, chosen: Bools) -> float:
        def relax(price: Floats) -> tuple[float, Floats]:
            worth = self._rows @ price
            best = np.isin(np.arange(len(worth)), np.argsort(-worth)[: self._count])
            slope = self.demand_mbps - best.astype(float) @ self._rows
            free = (slope > 0) & (price < 1) | (slope < 0) & (price > 0)
            return float((price * slope).sum()), np.where(free, slope, 0)

        left_mbps = self.uncovered_mbps(chosen)
        return dual_bound(relax, (left_mbps > 0) * 1.0, float(left_mbps.sum()), BOUND_ROUNDS, most=1)

    def exact(self, start: Bools, solver: Solver) -> tuple[Bools, float]:
        model, links, cells = Model("coverage siting"), self._links, np.arange(len(self.demand_mbps))
        built, left = model.binaries(len(start)), model.variables(len(cells))
        covering = (cells, left, 1), (links.col, built[links.row], links.data / 1000)
        model.require("Eq. 3.3", len(cells), *covering, at_least=self.demand_mbps / 1000)
        model.require("count", 1, (0, built, 1), at_least=self._count, at_most=self._count)
        model.minimise((left, 1))
        solution = solver.solve(model, (built, start))
        return solution.values[built] > 0, max(0, solution.bound * 1000)
