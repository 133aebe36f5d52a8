"""Siting on a ground network: which of its nodes should have a gateway.

It minimises the cost of the gateways and of routing traffic to them, within a bound on each node's delay. The method is
that of Torkzaban et al. (2020).
"""

import warnings
from typing import Any, Literal

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.errors import InputError, InputWarning, some_of
from ....models.support.settings import NotNegative, Positive
from ...observation import Survey
from ...policies import SitingPolicy
from ...solving.errors import Infeasible
from ...solving.solver import Solver
from ..result import Siting
from .formulation import Case, Variables
from .methods import exact, rounding

COSTS = 500, 1000
DEMAND_SHARES = 2 / 3, 1
"""Of the capacity of a node's fastest link."""


class Terrestrial(SitingPolicy):
    """The cheapest gateways on a ground network, within a bound on each node's delay: Torkzaban et al. (2020).

    The network is `stations.file`, in GraphML or GML. With a `balance_weight` on the busiest gateway's Mbps it is
    JSGPR-LB, and otherwise JSGPR. Costs and demands are drawn as in the paper, unless `demand_mbps` is given.
    """

    def __init__(
        self,
        method: Literal["exact", "rounding"] = "exact",
        max_delay_ms: NotNegative = 10.0,
        balance_weight: NotNegative = 0.0,
        gateway_mbps: Positive = 240.0,
        demand_mbps: Positive | None = None,
        unlabelled_link_mbps: Positive = 45.0,
    ) -> None:
        self.method, self.max_delay_ms, self.balance_weight = method, max_delay_ms, balance_weight
        self.gateway_mbps, self.demand_mbps, self.unlabelled_link_mbps = gateway_mbps, demand_mbps, unlabelled_link_mbps

    def decide(self, obs: Survey) -> Siting:
        case = self._case(obs)
        try:
            solution, variables = (exact if self.method == "exact" else rounding)(case, obs.solver)
        except Infeasible:
            raise InputError(self._why_not(case, obs.solver)) from None
        chosen = np.flatnonzero(solution.values[variables.built] > 0.5)
        details = _account(case, variables, solution.values, chosen)
        return Siting(chosen, solution.objective, lambda: solution.bound, details)

    def _case(self, obs: Survey) -> Case:
        if (network := obs.world.backbone) is None:
            raise InputError("terrestrial siting needs a ground network; give a GraphML or GML file as stations.file")
        if cut_off := network.cut_off():
            raise InputError(
                f"the ground network is disconnected: no link leads to {some_of(cut_off)}; join or remove them"
            )
        if unlabelled := int(np.isnan(network.capacity_mbps).sum()):
            message = f"{unlabelled} links have no speed, and take unlabelled_link_mbps = {self.unlabelled_link_mbps:g}"
            warnings.warn(message, InputWarning, stacklevel=2)
        capacity_mbps = np.nan_to_num(network.capacity_mbps, nan=self.unlabelled_link_mbps)
        fastest_mbps = np.zeros(len(network.name))
        np.maximum.at(fastest_mbps, network.ends, capacity_mbps[:, None])
        cost = obs.rng.uniform(*COSTS, len(network.candidate))
        drawn = obs.rng.uniform(*DEMAND_SHARES, len(fastest_mbps))
        demand_mbps = np.full(len(drawn), self.demand_mbps) if self.demand_mbps else drawn * fastest_mbps
        if (needed := int(np.ceil(demand_mbps.sum() / self.gateway_mbps - 1e-9))) > obs.world.station_count:
            raise InputError(
                f"too few candidates: {demand_mbps.sum():,.0f} Mbps of demand needs {needed} gateways, and only "
                f"{obs.world.station_count} may be built; raise gateway_mbps or stations.count"
            )
        rules = obs.world.station_count, self.gateway_mbps, self.max_delay_ms, self.balance_weight
        return Case(network, capacity_mbps, demand_mbps, cost, *rules)

    def _why_not(self, case: Case, solver: Solver) -> str:
        try:
            exact(case._replace(max_delay_ms=np.inf), solver)
        except Infeasible:
            return "the links cannot carry the demand to so few gateways; lower demand_mbps, or allow more stations"
        cure = "raise it, or allow more stations" + (', or use method = "exact"' if self.method == "rounding" else "")
        return f"no placement was found within the delay bound, max_delay_ms = {self.max_delay_ms:g}; {cure}"


def _account(case: Case, variables: Variables, values: Floats, chosen: Ints) -> dict[str, Any]:
    network, flow_mbps = case.network, values[variables.flow] * case.demand_mbps[:, None, None]
    flows = [
        {
            "source": int(source),
            "link": int(link),
            "from": int(network.ends[link, way]),
            "mbps": float(flow_mbps[source, way, link]),
        }
        for source, way, link in np.argwhere(flow_mbps > 1e-9)
    ]
    return {
        "load": (case.demand_mbps @ values[variables.share])[chosen].tolist(),
        "cost": case.cost[chosen].tolist(),
        "worst_delay_ms": float((values[variables.flow] * network.delay_ms).sum(axis=(1, 2)).max()),
        "nodes": list(network.name),
        "demand_mbps": case.demand_mbps.tolist(),
        "flows": flows,
    }
