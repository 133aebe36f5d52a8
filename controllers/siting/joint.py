from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...models.arrays import Floats, Ints
from ...models.errors import InputError, suggest
from ...models.settings import Count, NotNegative, Positive
from ...models.sky import Sky
from ...models.world import World
from ..observation import Survey
from ..policies import SitingPolicy
from ..solving.model import Model
from .joint_routes import Routes, routes_at
from .result import Siting


class _Step(NamedTuple):
    routes: Routes
    taken: Ints
    share: Ints
    """[route]: of its user's demand."""


class Joint(SitingPolicy):
    """Stations, single-path routes and flows together, over a horizon: Abe et al. (2024), Eq. 17.

    `weights` are those of the stations, the demand not met and the latency. Each user's traffic ends at its entry of
    `destinations` (by default the candidates in turn), through a relay station and fibre if need be.
    """

    def __init__(
        self,
        weights: tuple[NotNegative, NotNegative, NotNegative] = (0.3, 0.4, 0.3),
        destinations: tuple[str, ...] = (),
        steps: Count = 31,
        step_s: Positive = 60.0,
        user_link_mbps: Positive = 250.0,
        feeder_mbps: Positive = 500.0,
        latency_scale_s: Positive = 0.1,
    ) -> None:
        self.weights, self.destinations, self.times_s = weights, destinations, np.arange(steps) * step_s
        self.user_link_mbps, self.feeder_mbps, self.latency_scale_s = user_link_mbps, feeder_mbps, latency_scale_s

    def decide(self, obs: Survey) -> Siting:
        """Paths stand in for the paper's arcs, which is exact unless an ISL fills.

        If one does, the paths are chosen again within the ISLs' capacity, and the first answer is kept as the bound.
        """
        world, destination = obs.world, self._destination(obs.world)
        sky = Sky.at_start(world, world.beams_at(world.users.lat_deg, world.users.lon_deg), world.candidates)
        model = Model("joint siting")
        built, unit = model.binaries(len(world.candidates)), model.variables(1, lower=1, upper=1)
        model.require("count", 1, (0, built, 1), at_most=world.station_count)
        steps = [
            self._add_step(model, world, routes_at(sky.at(t), destination, len(self.times_s)), built)
            for t in self.times_s
        ]
        (for_stations, for_flow, for_latency), cases = self.weights, len(steps) * len(world.users)
        asking = world.users.demand_mbps > 0
        model.minimise(
            (built, for_stations / len(built)),
            (unit, for_flow * asking.mean()),
            *((step.share, -for_flow / cases * asking[step.routes.user]) for step in steps),
            *((step.taken, for_latency / cases * step.routes.latency_s / self.latency_scale_s) for step in steps),
        )
        solution = first = obs.solver.solve(model)
        if any(
            max(_isl_loads(world, step, first.values).values(), default=0) > world.isls.capacity_mbps + 1e-6
            for step in steps
        ):
            for step in steps:
                _limit_isls(model, world, step)
            solution = obs.solver.solve(model)
        routes = [
            route
            for time_s, step in zip(self.times_s, steps, strict=True)
            for route in _used(world, time_s, step, solution.values, destination)
        ]
        served = sum(route["flow_mbps"] for route in routes) / (len(steps) * world.users.demand_mbps.sum() or 1)
        latency_ms = float(np.mean([route["latency_ms"] for route in routes])) if routes else None
        details = {"served_share": float(served), "latency_ms": latency_ms, "routes": routes}
        return Siting(np.flatnonzero(solution.values[built]), solution.objective, first.bound, details)

    def _destination(self, world: World) -> Ints:
        names = world.candidates.name
        for name in self.destinations:
            if name not in names:
                raise InputError(
                    f'control.siting.options.destinations: "{name}" is no candidate; {suggest(name, names)}'
                )
        return np.resize([names.index(name) for name in self.destinations] or np.arange(len(names)), len(world.users))

    def _add_step(self, model: Model, world: World, routes: Routes, built: Ints) -> _Step:
        (station, satellite), rows, users = routes.feeders, np.arange(len(routes.user)), len(world.users)
        taken, share, linked = model.binaries(len(rows)), model.variables(len(rows)), model.binaries(len(station))
        demand_mbps, links, sites = world.users.demand_mbps[routes.user], np.arange(len(station)), np.arange(len(built))
        by_link, by_site = routes.user * len(links) + routes.feeder, routes.user * len(sites) + station[routes.feeder]
        every_link, every_site = (np.arange(users * len(each)).reshape(users, -1) for each in (links, sites))
        model.require("Eq. 4", every_site.size, (by_site, taken, 1), (every_site, built, -1), at_most=0)
        model.require("Eq. 5", every_link.size, (by_link, taken, 1), (every_link, linked, -1), at_most=0)
        model.require("Eq. 6", len(rows), (rows, share, 1), (rows, taken, -1), at_most=0)
        model.require("Eq. 7a", users, (routes.user, taken, 1), at_most=1)
        model.require("Eq. 7b", len(world.satellites), (satellite, linked, 1), at_most=world.feeder_antennas)
        model.require("Eq. 7c", len(sites), (station, linked, 1), (sites, built, -world.candidates.antennas), at_most=0)
        model.require("Eq. 8a", len(world.satellites), (routes.access, share, demand_mbps), at_most=self.user_link_mbps)
        model.require(
            "Eq. 8c", len(links), (routes.feeder, share, demand_mbps), (links, linked, -self.feeder_mbps), at_most=0
        )
        return _Step(routes, taken, share)


def _isl_loads(world: World, step: _Step, values: Floats) -> dict[tuple[int, int], float]:
    loads: dict[tuple[int, int], float] = defaultdict(float)
    for route in np.flatnonzero(values[step.taken]):
        for link in pairwise(step.routes.path(int(route))):
            loads[link] += values[step.share[route]] * world.users.demand_mbps[step.routes.user[route]]
    return loads


def _limit_isls(model: Model, world: World, step: _Step) -> None:
    uses = [(route, *link) for route in range(len(step.taken)) for link in pairwise(step.routes.path(route))]
    route, tail, head = np.array(uses, np.int64).reshape(-1, 3).T
    links, link = np.unique(tail * len(world.satellites) + head, return_inverse=True)
    flows = link, step.share[route], world.users.demand_mbps[step.routes.user[route]]
    model.require("Eq. 8b", len(links), flows, at_most=world.isls.capacity_mbps)


def _used(world: World, time_s: float, step: _Step, values: Floats, destination: Ints) -> Iterator[dict[str, Any]]:
    routes = step.routes
    for route in np.flatnonzero(values[step.taken]):
        user = routes.user[route]
        yield {
            "time_s": float(time_s),
            "user": int(user),
            "satellites": routes.path(int(route)),
            "station": int(routes.feeders.station[routes.feeder[route]]),
            "destination": int(destination[user]),
            "flow_mbps": float(values[step.share[route]] * world.users.demand_mbps[user]),
            "latency_ms": float(1000 * routes.latency_s[route]),
        }
