"""Pachler (2024), Eq. 6.14, with flows on arcs in place of paths. It has the same optimum, and is far smaller."""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import NONE, Bools, Ints
from ...solving.model import Model
from ...solving.solver import Solver
from .problem import Choice, Costs, GatewayProblem

MBPS_PER_UNIT = 1000
"""Flows are in Gbps, which keeps the coefficients near 1."""
THROUGHPUT_SLACK = 1e-6


class Variables(NamedTuple):
    linked: Ints
    extra: Ints
    fed: Ints
    """[commodity, link]"""
    relayed: Ints
    """[commodity, hop, ISL]"""
    served: Ints
    """[commodity, hop, satellite]"""


def gateway_model(problem: GatewayProblem) -> tuple[Model, Variables]:
    model = Model("gateway routing")
    variables = _add_variables(model, problem)
    _limit_antennas(model, problem, variables)  # C2, C3
    _conserve_flow(model, problem, variables)  # C4
    _share_feeders(model, problem, variables)  # C5, C6
    isls = np.arange(len(problem.isl_mbps))
    model.require("C7", len(isls), (isls, variables.relayed, 1), at_most=problem.isl_mbps / MBPS_PER_UNIT)
    model.minimise((variables.served, -1))
    return model, variables


def throughput_bound_mbps(problem: GatewayProblem, solver: Solver) -> float:
    """What no choice of links can beat: the optimum with fractional links."""
    return -solver.solve(gateway_model(problem)[0], relaxed=True).objective * MBPS_PER_UNIT


def solve_exactly(problem: GatewayProblem, costs: Costs, solver: Solver, start: Bools | None = None) -> Choice:
    """The most throughput; then the least cost that keeps `min_throughput` of it (section 6.4.2)."""
    model, variables = gateway_model(problem)
    most = solver.solve(model, *([] if start is None else [(variables.linked, start)]))
    floor = -most.objective * problem.min_throughput * (1 - THROUGHPUT_SLACK)
    model.require("Eq. 6.10", 1, (0, variables.served, 1), at_least=floor)
    # Scaled up, since a solver takes very small costs for 0.
    scale = 1 / max(costs.hop * MBPS_PER_UNIT, costs.antenna, costs.link.max(initial=0), 1e-12)
    hops = variables.relayed, scale * costs.hop * MBPS_PER_UNIT
    model.minimise(hops, (variables.extra, scale * costs.antenna), (variables.linked, scale * costs.link))
    values = solver.solve(model, (np.arange(model.size), most.values)).values
    served_mbps = float(values[variables.served].sum()) * MBPS_PER_UNIT
    hop_mbps = float(values[variables.relayed].sum()) * MBPS_PER_UNIT
    return Choice(values[variables.linked] > 0, served_mbps, hop_mbps)


def _add_variables(model: Model, problem: GatewayProblem) -> Variables:
    """Under a hop limit, traffic is counted apart by the hops that it has made."""
    ties, station = np.array(list(problem.loads_mbps)), problem.links.station
    hops, layers = (1, 1) if problem.max_hops is None else (problem.max_hops, problem.max_hops + 1)
    may_feed = (ties[:, None] == station) | (ties[:, None] == NONE)
    relayed = len(ties), hops, len(problem.isl_mbps)
    served = len(ties), layers, len(problem.satellite_antennas)
    return Variables(
        linked=model.binaries(len(station)),
        extra=model.variables(len(problem.carried), integer=True),
        fed=model.variables(may_feed.size, upper=np.where(may_feed, np.inf, 0).ravel()).reshape(may_feed.shape),
        relayed=model.variables(int(np.prod(relayed))).reshape(relayed),
        served=model.variables(int(np.prod(served))).reshape(served),
    )


def _limit_antennas(model: Model, problem: GatewayProblem, variables: Variables) -> None:
    (station, satellite), stations = problem.links, np.arange(len(problem.carried))
    model.require("C2", len(stations), (station, variables.linked, 1), at_most=problem.station_antennas)
    antennas = problem.satellite_antennas
    model.require("C3", len(antennas), (satellite, variables.linked, 1), at_most=antennas)
    used = (station, variables.linked, 1), (stations, variables.extra, -1)
    model.require("Eq. 6.13", len(stations), *used, at_most=problem.carried)


def _conserve_flow(model: Model, problem: GatewayProblem, variables: Variables) -> None:
    node: Ints = np.arange(variables.served.size).reshape(variables.served.shape)
    hops = variables.relayed.shape[1]
    fed = node[:, 0, problem.links.satellite], variables.fed, 1
    arriving = node[:, node.shape[1] - hops :, problem.isls.to_satellite], variables.relayed, 1
    leaving = node[:, :hops, problem.isls.from_satellite], variables.relayed, -1
    model.require("balance", node.size, fed, arriving, leaving, (node, variables.served, -1), at_least=0, at_most=0)
    load = np.array(list(problem.loads_mbps.values())) / MBPS_PER_UNIT
    rows = np.arange(load.size).reshape(len(load), 1, -1)
    model.require("C4", load.size, (rows, variables.served, 1), at_most=load.ravel())


def _share_feeders(model: Model, problem: GatewayProblem, variables: Variables) -> None:
    capacity, links = problem.capacity_mbps / MBPS_PER_UNIT, np.arange(len(problem.capacity_mbps))
    model.require("C5", len(links), (links, variables.fed, 1), (links, variables.linked, -capacity), at_most=0)
    # As printed, C6 also binds links that are not up. Here it is relaxed for those, by as much as it could bind.
    link, neighbour = np.vstack([problem.close, problem.close[:, ::-1]]).T
    crowded, row, neighbours = np.unique(link, return_inverse=True, return_counts=True)
    time, rows = 1 / np.maximum(capacity, 1e-3), np.arange(len(crowded))
    own, others = (rows, variables.fed[:, crowded], time[crowded]), (row, variables.fed[:, neighbour], time[neighbour])
    model.require("C6", len(rows), own, others, (rows, variables.linked[crowded], neighbours - 1), at_most=neighbours)
