"""The MILP of Abe et al. (2024), Eqs. 4 to 17, for any run of steps.

Quickest paths stand in for the paper's arcs, which makes the model much smaller.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Bools, Floats, Ints
from ....models.world import World
from ...solving.model import Model
from ...solving.solver import Solver
from .routes import Routes


class Used(NamedTuple):
    """The routes taken at one step."""

    routes: Routes
    route: Ints
    share: Floats
    """Of the user's demand."""


class Answer(NamedTuple):
    built: Bools
    steps: list[Used]
    objective: float
    bound: float


@dataclass(frozen=True)
class JointProblem:
    world: World
    user_link_mbps: float
    feeder_mbps: float
    station_cost: float
    unmet_cost: Floats
    """[user], for one step."""
    latency_cost: float
    """For a second, of one user at one step."""

    def solve(
        self, steps: Sequence[Routes], solver: Solver, among: Bools | None = None, relaxed: bool = False
    ) -> Answer:
        """`among` gives the stations, whose cost is then left out.

        Paths are exact unless an ISL fills. Then they are chosen again within its capacity, and the bound stays.
        """
        model, sites = Model("joint siting"), len(self.world.candidates)
        built = model.binaries(sites) if among is None else model.variables(sites, among, among)
        unit = model.variables(1, 1, 1)
        model.require("count", 1, (0, built, among is None), at_most=self.world.station_count)
        steps = steps if among is None else [routes.only(among) for routes in steps]
        variables = [self._add_step(model, routes, built) for routes in steps]
        model.minimise(
            (built, self.station_cost * (among is None)),
            (unit, len(steps) * self.unmet_cost.sum()),
            *((share, -self.unmet_cost[routes.user]) for routes, (_, share) in zip(steps, variables, strict=True)),
            *(
                (taken, self.latency_cost * routes.latency_s)
                for routes, (taken, _) in zip(steps, variables, strict=True)
            ),
        )

        def used(values: Floats) -> list[Used]:
            return [
                Used(routes, np.flatnonzero(values[taken]), values[share][values[taken] != 0])
                for routes, (taken, share) in zip(steps, variables, strict=True)
            ]

        solution = first = solver.solve(model, relaxed=relaxed)
        if not relaxed and any(map(self._fills_an_isl, used(first.values))):
            for routes, (_, share) in zip(steps, variables, strict=True):
                self._limit_isls(model, routes, share)
            solution = solver.solve(model)
        return Answer(solution.values[built] > 0, used(solution.values), solution.objective, first.bound)

    def _add_step(self, model: Model, routes: Routes, built: Ints) -> tuple[Ints, Ints]:
        world, (station, satellite), rows = self.world, routes.feeders, np.arange(len(routes.user))
        taken, share, linked = model.binaries(len(rows)), model.variables(len(rows)), model.binaries(len(station))
        demand_mbps, links, sites = world.users.demand_mbps[routes.user], np.arange(len(station)), np.arange(len(built))
        for name, allows, of_route in ("Eq. 4", built, station[routes.feeder]), ("Eq. 5", linked, routes.feeder):
            pairs, pair = np.unique(routes.user * len(allows) + of_route, return_inverse=True)
            allowed = np.arange(len(pairs)), allows[pairs % max(1, len(allows))], -1
            model.require(name, len(pairs), (pair, taken, 1), allowed, at_most=0)
        model.require("Eq. 6", len(rows), (rows, share, 1), (rows, taken, -1), at_most=0)
        model.require("Eq. 7a", len(world.users), (routes.user, taken, 1), at_most=1)
        model.require("Eq. 7b", len(world.satellites), (satellite, linked, 1), at_most=world.feeder_antennas)
        model.require("Eq. 7c", len(sites), (station, linked, 1), (sites, built, -world.candidates.antennas), at_most=0)
        model.require("Eq. 8a", len(world.satellites), (routes.access, share, demand_mbps), at_most=self.user_link_mbps)
        model.require(
            "Eq. 8c", len(links), (routes.feeder, share, demand_mbps), (links, linked, -self.feeder_mbps), at_most=0
        )
        return taken, share

    def _fills_an_isl(self, used: Used) -> bool:
        loads_mbps: dict[tuple[int, int], float] = defaultdict(float)
        for route, share in zip(used.route, used.share, strict=True):
            for link in pairwise(used.routes.path(route)):
                loads_mbps[link] += share * self.world.users.demand_mbps[used.routes.user[route]]
        return max(loads_mbps.values(), default=0) > self.world.isls.capacity_mbps + 1e-6

    def _limit_isls(self, model: Model, routes: Routes, share: Ints) -> None:
        uses = [(route, *link) for route in range(len(share)) for link in pairwise(routes.path(route))]
        route, tail, head = np.array(uses, np.int64).reshape(-1, 3).T
        links, link = np.unique(tail * len(self.world.satellites) + head, return_inverse=True)
        flows = link, share[route], self.world.users.demand_mbps[routes.user[route]]
        model.require("Eq. 8b", len(links), flows, at_most=self.world.isls.capacity_mbps)
