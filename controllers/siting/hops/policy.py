"""Siting for the fewest hops over inter-satellite links from a satellite to a station.

On the regular grid of a Walker shell the hops can be counted in closed form, which makes the choice of stations a
p-median problem. The method is that of Chen et al. (2022).
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ....models.geometry.earth import lat_lon_deg, up_vectors
from ....models.geometry.orbits import ShellOrbits
from ....models.geometry.planes import shell_moves
from ....models.network.isl import grid_links
from ....models.support.arrays import Bools, Floats, Ints, lengths, sum_by
from ....models.support.errors import InputError
from ....models.support.settings import Count, Positive, Share
from ....models.world import World
from ...observation import Survey
from ...policies import SitingPolicy
from ..result import Siting
from .counting import Place, hops_to_sites
from .heuristics import genetic, greedy_by_cluster, particle_swarm, site_clusters
from .median import Median


class Hops(SitingPolicy):
    """The fewest ISL hops from the satellites to a station, by the analytic count of Chen et al. (2022).

    The mean is over `slots` times `slot_s` apart, and over the satellites alike ("uniform") or by the users under
    them ("population"), with `ocean_share` of the demand on those that have none. "swap" also proves a bound.
    """

    def __init__(
        self,
        demand: Literal["uniform", "population"] = "uniform",
        solver: Literal["swap", "pso", "ga", "greedy", "exact"] = "swap",
        slots: Count = 30,
        slot_s: Positive = 60.0,
        ocean_share: Share = 0.05,
    ) -> None:
        self.demand = demand
        self.solver = solver
        self.ocean_share = ocean_share
        self.times_s = np.arange(slots) * slot_s

    def decide(self, obs: Survey) -> Siting:
        world, orbits = obs.world, obs.world.satellites
        if not isinstance(orbits, ShellOrbits) or any(shell.spread_deg < 360 for shell in orbits.shells):
            raise InputError('the hop count needs Walker shells whose planes go all the way round; site by "coverage"')
        hops = np.hstack([_hops_at(world, orbits, time_s) for time_s in self.times_s])
        weight = np.concatenate([self._weights(world, time_s) for time_s in self.times_s]) / len(self.times_s)
        problem = Median(np.ascontiguousarray(hops[:, weight > 0]), weight[weight > 0], world.station_count)
        chosen, bound = self._solve(problem, obs)
        nearest = problem.hops[chosen] == (fewest := problem.hops[chosen].min(axis=0))
        searched = np.concatenate([_searched(world, orbits, chosen, time_s) for time_s in self.times_s])
        mean, by_search = problem.mean_hops(chosen), float((searched * weight).sum())
        details = {
            "hop_histogram": sum_by(fewest.astype(np.int64), problem.weight, 0).tolist(),
            "load": (nearest / nearest.sum(axis=0) * problem.weight).sum(axis=1).tolist(),
            "hops_by_search": by_search,
            "analytic_error": mean / by_search - 1 if by_search else None,
        }
        return Siting(chosen, mean, bound, details)

    def _solve(self, problem: Median, obs: Survey) -> tuple[Ints, Callable[[], float | None]]:
        if self.solver == "ga":
            return genetic(problem, obs.rng), lambda: None
        if self.solver in ("pso", "greedy"):
            clusters = site_clusters(obs.world.candidates.position_km, obs.rng)
            if self.solver == "pso":
                return particle_swarm(problem, clusters, obs.rng), lambda: None
            return greedy_by_cluster(problem, clusters), lambda: None
        chosen = problem.swap_search(obs.rng)
        if self.solver != "exact":
            return chosen, lambda: problem.bound(chosen)
        best, bound = problem.exact(chosen, obs.solver)
        return best, lambda: bound

    def _weights(self, world: World, time_s: float) -> Floats:
        count, users = len(world.satellites), world.users
        if self.demand == "uniform" or not users.demand_mbps.any():
            return np.full(count, 1 / count)
        position_km = world.satellites.position_km(time_s)
        _, above = KDTree(position_km / lengths(position_km)[:, None]).query(up_vectors(users.lat_deg, users.lon_deg))
        share = sum_by(np.asarray(above), users.demand_mbps / users.demand_mbps.sum(), count)
        if share.all():
            return share
        return np.where(share > 0, share * (1 - self.ocean_share), self.ocean_share / (share == 0).sum())


def _by_shell(orbits: ShellOrbits) -> list[Ints]:
    return np.split(np.arange(len(orbits)), np.cumsum([shell.size for shell in orbits.shells])[:-1])


def _hops_at(world: World, orbits: ShellOrbits, time_s: float) -> Ints:
    """[candidate, satellite]. A satellite's traffic stays within its shell."""
    (node, phase), sites = orbits.node_and_phase_rad(time_s), world.candidates
    shells = zip(orbits.shells, _by_shell(orbits), strict=True)
    return np.hstack(
        [hops_to_sites(shell, Place(node[own], phase[own]), sites.lat_deg, sites.lon_deg) for shell, own in shells]
    )


def _searched(world: World, orbits: ShellOrbits, chosen: Ints, time_s: float) -> Floats:
    """The true hops over the grid, where each station has its nearest ascending and descending satellite of a shell."""
    position_km, links = orbits.position_km(time_s), grid_links("4A", shell_moves(orbits.shells))
    ascending: Bools = np.cos(orbits.node_and_phase_rad(time_s)[1]) >= 0
    overhead = world.candidates.up[chosen] @ up_vectors(*lat_lon_deg(position_km)).T
    groups = [group for own in _by_shell(orbits) for group in (own[ascending[own]], own[~ascending[own]]) if len(group)]
    feeders = np.concatenate([group[overhead[:, group].argmax(axis=1)] for group in groups])
    graph = coo_array((np.ones(len(links[0])), links), (len(orbits),) * 2)
    return np.asarray(dijkstra(graph, indices=np.unique(feeders), unweighted=True, min_only=True))
