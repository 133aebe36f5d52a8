"""Siting that chooses the stations together with the routes and flows that would use them.

It weighs the number of stations, the demand that is not met and the latency over a horizon of steps. The method is that
of Abe et al. (2024), Eq. 17.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ....models.sky import Sky
from ....models.support.arrays import Ints
from ....models.support.errors import InputError, suggest
from ....models.support.settings import Count, NotNegative, Positive
from ....models.world import World
from ...observation import Survey
from ...policies import SitingPolicy
from ..result import Siting
from .by_subsets import MOST_CANDIDATES, solve_by_subsets
from .model import JointProblem, Used
from .routes import routes_at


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
        world, destination, users = obs.world, self._destination(obs.world), obs.world.users
        sky = Sky.at_start(world, world.beams_at(users.lat_deg, users.lon_deg), world.candidates)
        steps = [routes_at(sky.at(time_s), destination, len(self.times_s)) for time_s in self.times_s]
        (for_stations, for_flow, for_latency), cases = self.weights, len(steps) * len(users)
        costs = (
            for_stations / len(world.candidates),
            for_flow / cases * (users.demand_mbps > 0),
            for_latency / cases / self.latency_scale_s,
        )
        problem = JointProblem(world, self.user_link_mbps, self.feeder_mbps, *costs)
        few = len(world.candidates) <= MOST_CANDIDATES
        answer = solve_by_subsets(problem, steps, obs.solver) if few else problem.solve(steps, obs.solver)
        routes = [
            route
            for each in zip(self.times_s, answer.steps, strict=True)
            for route in _account(world, destination, *each)
        ]
        served = sum(route["flow_mbps"] for route in routes) / (len(steps) * users.demand_mbps.sum() or 1)
        latency_ms = float(np.mean([route["latency_ms"] for route in routes])) if routes else None
        details = {"served_share": float(served), "latency_ms": latency_ms, "routes": routes}
        return Siting(np.flatnonzero(answer.built), answer.objective, lambda: answer.bound, details)

    def _destination(self, world: World) -> Ints:
        names = world.candidates.name
        for name in self.destinations:
            if name not in names:
                raise InputError(
                    f'control.siting.options.destinations: "{name}" is no candidate; {suggest(name, names)}'
                )
        return np.resize([names.index(name) for name in self.destinations] or np.arange(len(names)), len(world.users))


def _account(world: World, destination: Ints, time_s: float, used: Used) -> Iterator[dict[str, Any]]:
    routes = used.routes
    for route, share in zip(used.route, used.share, strict=True):
        user = routes.user[route]
        yield {
            "time_s": float(time_s),
            "user": int(user),
            "satellites": routes.path(int(route)),
            "station": int(routes.feeders.station[routes.feeder[route]]),
            "destination": int(destination[user]),
            "flow_mbps": float(share * world.users.demand_mbps[user]),
            "latency_ms": float(1000 * routes.latency_s[route]),
        }
