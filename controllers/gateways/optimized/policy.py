"""Gateway routing that chooses feeder links for the traffic that the whole network can carry.

It finds the greatest throughput first, and then the fewest hops, antennas and feeder handovers that keep it. The
problem is Eq. 6.14 of Pachler (2024). The exact method solves it as a MILP, and the fast search is beamloop's own.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ....models.radio.feeders import Feeders
from ....models.support.arrays import Bools, Floats, Ints
from ....models.support.kernels import kernel
from ....models.support.settings import NotNegative, Whole
from ...observation import Observation
from ...policies import GatewayPolicy, Method
from .exact import solve_exactly
from .fast import solve_fast
from .problem import Costs, GatewayProblem, problem_of

WORK_PER_EFFORT = 100_000
COLD_EFFORT = 50
"""The first decision has nothing to start from, and sets the antennas that all later ones carry."""
FEWEST_HOPS = 0.01
"""Hops are normalised by at least this many for each unit of traffic."""
HOP_MS = 5.0
"""About the delay of one hop in a low constellation."""


class OptimizedGateways(GatewayPolicy):
    """The most throughput first; then the fewest hops, new antennas and feeder handovers, by weight.

    Pachler (2024), Eq. 6.14. Each weight is divided by its figure in the first period's answer for throughput alone
    (section 6.6). An antenna is new if its station has never needed so many. `min_throughput` is the share of the
    greatest throughput that must be kept, and `max_hops` bounds the paths that are planned for.

    `fibre_weight` charges each link for the fibre behind its station, as if it carried an average link's traffic. At
    the same weight, `HOP_MS` of fibre cost as much as a hop.
    """

    def __init__(
        self,
        hop_weight: NotNegative = 1.0,
        antenna_weight: NotNegative = 1.0,
        handover_weight: NotNegative = 0.2,
        min_throughput: Annotated[float, Field(gt=0, le=1)] = 1.0,
        max_hops: Whole | None = None,
        method: Method = "fast",
        effort: NotNegative = 1.0,
        fibre_weight: NotNegative = 0.0,
    ) -> None:
        self.fibre_weight = fibre_weight
        self.hop_weight, self.antenna_weight, self.handover_weight = hop_weight, antenna_weight, handover_weight
        self.min_throughput, self.max_hops, self.method, self.effort = min_throughput, max_hops, method, effort
        self._peak: Ints | None = None
        self._scale: tuple[float, int] | None = None

    def decide(self, obs: Observation) -> Feeders:
        cold = self._scale is None
        problem, costs = self.pose(obs)
        work = int(WORK_PER_EFFORT * self.effort * (COLD_EFFORT if cold else 1))
        chosen = solve_fast(problem, costs, problem.held, work, obs.rng).chosen
        if self.method == "exact":
            chosen = solve_exactly(problem, costs, obs.solver, chosen).chosen
        feeders = Feeders(problem.links.station[chosen], problem.links.satellite[chosen])
        self._peak = np.maximum(problem.carried, np.bincount(feeders.station, minlength=problem.carried.size))
        return feeders

    def pose(self, obs: Observation) -> tuple[GatewayProblem, Costs]:
        stations = obs.stations
        carried = np.zeros(len(stations), np.int64) if self._peak is None else self._peak
        problem, remaining_s = problem_of(obs, carried, self.max_hops, self.min_throughput)
        if self._scale is None:
            free = Costs(hop=0, antenna=0, link=np.zeros(remaining_s.size))
            most = solve_fast(replace(problem, min_throughput=1.0), free, problem.held, 0, obs.rng)
            if most.served_mbps > 0:
                self._scale = max(most.hop_mbps, FEWEST_HOPS * most.served_mbps), int(most.chosen.sum())
        hop_mbps, gateways = self._scale or (1, 1)
        handover_cost = 0.0 if self._peak is None else self.handover_weight / gateways
        link = handover_cost * _handovers(problem.held, remaining_s + obs.period_s)
        if self.fibre_weight:
            link_mbps = sum(each.sum() for each in problem.loads_mbps.values()) / (problem.held.sum() or gateways)
            link += self.fibre_weight / hop_mbps * link_mbps * stations.fibre_ms[problem.links.station] / HOP_MS
        return problem, Costs(hop=self.hop_weight / hop_mbps, antenna=self.antenna_weight / gateways, link=link)


@kernel
def _handovers(held: Bools, stay_s: Floats) -> Floats:
    """Returns the handovers that each link costs. One that will soon set brings the next nearer, and so counts more."""
    total_s = 0.0
    for each_s in stay_s:
        total_s += each_s
    handovers = np.empty(len(held))
    for link in range(len(held)):
        handovers[link] = 0.0 if held[link] else total_s / len(held) / stay_s[link]
    return handovers
