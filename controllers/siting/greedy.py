import numpy as np

from ...models.arrays import Ints
from ..observation import Survey
from ..policies import SitingPolicy
from .coverage_map import CoverageMap, coverage_map


class Greedy(SitingPolicy):
    """Add, one at a time, the candidate that most cuts the uncovered demand of Pachler (2024), Eq. 3.3."""

    def decide(self, obs: Survey) -> Ints:
        if obs.world.station_count == len(obs.world.candidates):
            return np.arange(obs.world.station_count)
        return choose_greedily(coverage_map(obs.world), obs.world.station_count)


def choose_greedily(coverage: CoverageMap, count: int) -> Ints:
    """Once no candidate covers anything new, the rest go where the most demand rests on the fewest stations."""
    links = coverage.supply_mbps.tocoo()
    (candidate, cell), candidates = links.coords, links.shape[0]
    uncovered_mbps, stations_in_view = coverage.demand_mbps.copy(), np.zeros(links.shape[1])
    chosen = np.zeros(candidates, bool)
    for _ in range(count):
        gain_mbps = np.bincount(candidate, np.minimum(links.data, uncovered_mbps[cell]), candidates)
        relief = np.bincount(candidate, (coverage.demand_mbps / (1 + stations_in_view))[cell], candidates)
        best = np.lexsort((-relief, -gain_mbps, chosen))[0]
        chosen[best] = True
        own = candidate == best
        uncovered_mbps[cell[own]] = np.maximum(0, uncovered_mbps[cell[own]] - links.data[own])
        stations_in_view[cell[own]] += 1
    return np.flatnonzero(chosen)
