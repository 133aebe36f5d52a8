import warnings
from typing import Any, Literal, NamedTuple

import numpy as np

from ...models.arrays import Floats, Ints, sum_by
from ...models.backbone import Backbone
from ...models.errors import InputError, InputWarning, some_of
from ...models.settings import NotNegative, Positive
from ..observation import Survey
from ..policies import SitingPolicy
from ..solving.model import Model
from ..solving.solution import Solution
from ..solving.solver import NoSolution, Solver, refuse_if_vast
from .result import Siting

COSTS = 500, 1000
DEMAND_SHARES = 2 / 3, 1
"""Of the capacity of a node's fastest link."""


class _Case(NamedTuple):
    network: Backbone
    capacity_mbps: Floats
    demand_mbps: Floats
    cost: Floats
    most: int


class _Variables(NamedTuple):
    built: Ints
    share: Ints
    """[source, candidate]: of the source's demand."""
    flow: Ints
    """[source, direction, link]: likewise."""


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
        model, variables = self._model(case, self.max_delay_ms)
        try:
            solution = (
                obs.solver.solve(model) if self.method == "exact" else _rounded(model, variables.built, obs.solver)
            )
        except NoSolution:
            raise InputError(self._why_not(case, obs.solver)) from None
        chosen = np.flatnonzero(solution.values[variables.built] > 0.5)
        return Siting(chosen, solution.objective, solution.bound, _account(case, variables, solution.values, chosen))

    def _case(self, obs: Survey) -> _Case:
        if (network := obs.world.backbone) is None:
            raise InputError("terrestrial siting needs a ground network; give a GraphML or GML file as stations.file")
        if cut_off := network.cut_off():
            raise InputError(
                f"the ground network is disconnected: no link leads to {some_of(cut_off)}; join or remove them"
            )
        if unlabelled := int(np.isnan(network.capacity_mbps).sum()):
            message = f"{unlabelled} links have no speed, and take unlabelled_link_mbps = {self.unlabelled_link_mbps:g}"
            warnings.warn(message, InputWarning, stacklevel=2)
        capacity_mbps, fastest_mbps = (
            np.nan_to_num(network.capacity_mbps, nan=self.unlabelled_link_mbps),
            np.zeros(len(network.name)),
        )
        np.maximum.at(fastest_mbps, network.ends, capacity_mbps[:, None])
        cost, drawn = (
            obs.rng.uniform(*COSTS, len(network.candidate)),
            obs.rng.uniform(*DEMAND_SHARES, len(fastest_mbps)),
        )
        demand_mbps = np.full(len(drawn), self.demand_mbps) if self.demand_mbps else drawn * fastest_mbps
        if (needed := int(np.ceil(demand_mbps.sum() / self.gateway_mbps - 1e-9))) > obs.world.station_count:
            raise InputError(
                f"too few candidates: {demand_mbps.sum():,.0f} Mbps of demand needs {needed} gateways, and only "
                f"{obs.world.station_count} may be built; raise gateway_mbps or stations.count"
            )
        return _Case(network, capacity_mbps, demand_mbps, cost, obs.world.station_count)

    def _model(self, case: _Case, max_delay_ms: float) -> tuple[Model, _Variables]:
        """Formulation I, with one commodity for each source, and the delay bound and balance of Eqs. 21 to 23."""
        network, demand = case.network, case.demand_mbps[:, None]
        nodes, sites, links = len(network.name), np.arange(len(network.candidate)), np.arange(len(network.ends))
        refuse_if_vast("terrestrial siting", 10 * nodes * (len(sites) + len(links)), "use a smaller network")
        model = Model("terrestrial siting")
        built, busiest = model.binaries(len(sites)), model.variables(1, upper=self.gateway_mbps)
        share = model.variables(nodes * len(sites)).reshape(nodes, -1)
        flow = model.variables(nodes * 2 * len(links)).reshape(nodes, 2, -1)
        pairs, at = np.arange(share.size).reshape(share.shape), np.arange(nodes * nodes).reshape(nodes, nodes)
        model.require("Eq. 3", share.size, (pairs, share, 1), (pairs, built, -1), at_most=0)
        # A gateway takes no more than its own node and links can bring. Saying so tightens the relaxation.
        reach_mbps = case.demand_mbps + sum_by(network.ends.ravel(), case.capacity_mbps.repeat(2), nodes)
        intake_mbps = np.minimum(self.gateway_mbps, reach_mbps[network.candidate])
        model.require("Eq. 4", len(sites), (sites, share, demand), (sites, built, -intake_mbps), at_most=0)
        model.require("Eq. 5", len(links), (links, flow, demand[:, None]), at_most=case.capacity_mbps)
        moving = (
            (at[:, network.ends.T], flow, 1),
            (at[:, network.ends.T[::-1]], flow, -1),
            (at[:, network.candidate], share, 1),
        )
        model.require(
            "Eqs. 2, 6 and 7", at.size, *moving, at_least=np.eye(nodes).ravel(), at_most=np.eye(nodes).ravel()
        )
        model.require("Eq. 21", nodes, (np.arange(nodes)[:, None, None], flow, network.delay_ms), at_most=max_delay_ms)
        model.require("Eq. 23", len(sites), (sites, share, demand), (sites, busiest, -1), at_most=0)
        model.require(
            "count", 1, (0, built, 1), at_least=np.ceil(demand.sum() / self.gateway_mbps - 1e-9), at_most=case.most
        )
        if self.balance_weight:
            _add_least_load(model, built, busiest, float(demand.sum()))
        model.minimise(
            (built, case.cost), (flow, demand[:, None] / (demand.sum() or 1)), (busiest, self.balance_weight)
        )
        return model, _Variables(built, share, flow)

    def _why_not(self, case: _Case, solver: Solver) -> str:
        try:
            solver.solve(self._model(case, np.inf)[0])
        except NoSolution:
            return "the links cannot carry the demand to so few gateways; lower demand_mbps, or allow more stations"
        cure = "raise it, or allow more stations" + (', or use method = "exact"' if self.method == "rounding" else "")
        return f"no placement was found within the delay bound, max_delay_ms = {self.max_delay_ms:g}; {cure}"


def _add_least_load(model: Model, built: Ints, busiest: Ints, total_mbps: float) -> None:
    """With n gateways the busiest has at least total / n. The chords of that curve say so to the relaxation too."""
    n = np.arange(1, len(built) + 1)
    slope, rows = total_mbps / (n * (n + 1)), n - 1
    model.require(
        "least load",
        len(n),
        (rows, busiest, 1),
        (rows[:, None], built, slope[:, None]),
        at_least=total_mbps / n + slope * n,
    )


def _rounded(model: Model, built: Ints, solver: Solver) -> Solution:
    """Open the gateway that the LP wants most among those it has split, and solve again, until none is split."""
    solution = first = solver.solve(model, relaxed=True)
    while (split := np.abs(solution.values[built] - 0.5) < 0.5 - 1e-6).any():
        model.require("opened", 1, (0, built[np.where(split, solution.values[built], 0).argmax()], 1), at_least=1)
        solution = solver.solve(model, relaxed=True)
    return solution._replace(bound=first.objective)


def _account(case: _Case, variables: _Variables, values: Floats, chosen: Ints) -> dict[str, Any]:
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
