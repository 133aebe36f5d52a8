"""The MILP of Torkzaban et al. (2020), formulation I, and a far smaller relaxation of it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from ....models.network.backbone import Backbone
from ....models.support.arrays import Floats, Ints, sum_by
from ...solving.model import Model
from ...solving.solver import refuse_if_vast


class Case(NamedTuple):
    network: Backbone
    capacity_mbps: Floats
    demand_mbps: Floats
    cost: Floats
    most: int
    gateway_mbps: float
    max_delay_ms: float
    balance_weight: float


class Variables(NamedTuple):
    built: Ints
    share: Ints
    """[commodity, candidate]: of the commodity's demand."""
    flow: Ints
    """[commodity, direction, link]: likewise."""


def full_model(case: Case) -> tuple[Model, Variables]:
    """Formulation I, with one commodity for each source, and the delay bound and balance of Eqs. 21 to 23."""
    return _model(case, case.demand_mbps, np.eye(len(case.demand_mbps)))


def merged_model(case: Case) -> tuple[Model, Variables]:
    """All traffic as one commodity. Of each source's delay bound, only this is left: some gateway is that near."""
    total_mbps, network = case.demand_mbps.sum(keepdims=True), case.network
    even = np.full(len(network.name), 1 / len(network.name))
    model, variables = _model(case, total_mbps, (case.demand_mbps / total_mbps if total_mbps else even)[None])
    delay_ms = np.full((len(network.name),) * 2, np.inf)
    np.minimum.at(delay_ms, tuple(network.ends.T), network.delay_ms)
    least_ms = shortest_path(csgraph_from_dense(delay_ms, null_value=np.inf), directed=False)
    node, site = np.nonzero(least_ms[:, network.candidate] <= case.max_delay_ms + 1e-9)
    model.require("a gateway near", len(network.name), (node, variables.built[site], 1), at_least=1)
    return model, variables


def _model(case: Case, demand_mbps: Floats, origin: Floats) -> tuple[Model, Variables]:
    """`origin` is [commodity, node]: the share of it that starts there."""
    network, demand, total_mbps = case.network, demand_mbps[:, None], float(demand_mbps.sum())
    (count, nodes), sites, links = origin.shape, np.arange(len(network.candidate)), np.arange(len(network.ends))
    refuse_if_vast("terrestrial siting", 10 * nodes * (len(sites) + len(links)), "use a smaller network")
    model = Model("terrestrial siting")
    built, busiest = model.binaries(len(sites)), model.variables(1, upper=case.gateway_mbps)
    share = model.variables(count * len(sites)).reshape(count, -1)
    flow = model.variables(count * 2 * len(links)).reshape(count, 2, -1)
    pairs, at = np.arange(share.size).reshape(share.shape), np.arange(origin.size).reshape(origin.shape)
    model.require("Eq. 3", share.size, (pairs, share, 1), (pairs, built, -1), at_most=0)
    # A gateway takes no more than its own node and links can bring. Saying so tightens the relaxation.
    reach_mbps = case.demand_mbps + sum_by(network.ends.ravel(), case.capacity_mbps.repeat(2), nodes)
    intake_mbps = np.minimum(case.gateway_mbps, reach_mbps[network.candidate])
    model.require("Eq. 4", len(sites), (sites, share, demand), (sites, built, -intake_mbps), at_most=0)
    model.require("Eq. 5", len(links), (links, flow, demand[:, None]), at_most=case.capacity_mbps)
    leaving, entering = (at[:, network.ends.T], flow, 1), (at[:, network.ends.T[::-1]], flow, -1)
    moving = leaving, entering, (at[:, network.candidate], share, 1)
    model.require("Eqs. 2, 6 and 7", at.size, *moving, at_least=origin.ravel(), at_most=origin.ravel())
    model.require("Eq. 21", count, (np.arange(count)[:, None, None], flow, network.delay_ms), at_most=case.max_delay_ms)
    model.require("Eq. 23", len(sites), (sites, share, demand), (sites, busiest, -1), at_most=0)
    model.require("count", 1, (0, built, 1), at_least=np.ceil(total_mbps / case.gateway_mbps - 1e-9), at_most=case.most)
    if case.balance_weight:
        _add_least_load(model, built, busiest, total_mbps)
    model.minimise((built, case.cost), (flow, demand[:, None] / (total_mbps or 1)), (busiest, case.balance_weight))
    return model, Variables(built, share, flow)


def _add_least_load(model: Model, built: Ints, busiest: Ints, total_mbps: float) -> None:
    """With n gateways the busiest has at least total / n. The chords of that curve say so to the relaxation too."""
    n = np.arange(1, len(built) + 1)
    slope, rows = total_mbps / (n * (n + 1)), n - 1
    terms = (rows, busiest, 1), (rows[:, None], built, slope[:, None])
    model.require("least load", len(n), *terms, at_least=total_mbps / n + slope * n)
