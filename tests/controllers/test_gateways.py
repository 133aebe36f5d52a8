from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from beamloop.controllers.gateways.optimized.exact import solve_exactly, throughput_bound_mbps
from beamloop.controllers.gateways.optimized.fast import solve_fast
from beamloop.controllers.gateways.optimized.policy import COLD_EFFORT, WORK_PER_EFFORT
from beamloop.controllers.gateways.optimized.problem import Choice, Costs, GatewayProblem
from beamloop.controllers.solving.solver import Solver
from beamloop.models.network.fair_flow import max_flow
from beamloop.models.network.graph import graph_of
from beamloop.models.network.isl import GRIDS, Links
from beamloop.models.radio.feeders import Feeders
from beamloop.simulator import run
from support import audit, crowd, datasets, observed, small, write_places


def made_up(seed, links, side, stations):
    """Satellites on a torus, with random feeder links."""
    rng, nodes = np.random.default_rng(seed), side * side
    grid = np.arange(nodes).reshape(side, side)
    isls = Links(np.tile(grid.ravel(), 2), np.append(np.roll(grid, 1, 0), np.roll(grid, 1, 1))).both_ways()
    station, satellite = np.divmod(np.sort(rng.choice(stations * nodes, links, replace=False)), nodes)
    problem = GatewayProblem(
        links=Feeders(station, satellite),
        capacity_mbps=rng.choice([25_000.0, 25_000, 25_000, 15_000], links),
        close=np.empty((0, 2), int),
        held=np.zeros(links, bool),
        station_antennas=rng.integers(2, 1 + max(3, links // stations), stations),
        satellite_antennas=np.ones(nodes, int),
        carried=rng.integers(2, size=stations),
        loads_mbps={-1: rng.exponential(8000, nodes).round() * (rng.random(nodes) < 0.7)},
        isls=graph_of(isls, nodes),
        isl_mbps=np.full(len(isls[0]), 10_000.0),
    )
    hop_weight, antenna_weight, handover_weight = [(1, 1, 0.2), (0, 1, 0), (1, 0, 0.2), (1, 5, 0)][seed % 4]
    return problem, Costs(
        hop_weight / 2500 / nodes, antenna_weight / links, handover_weight / links * rng.random(links)
    )


def judged(problem, chosen):
    """By the referee's flow; None if there are not the antennas."""
    station, satellite = (
        np.bincount(ends[chosen], minlength=len(limit))
        for ends, limit in zip(problem.links, (problem.carried, problem.satellite_antennas), strict=True)
    )
    if (station > problem.station_antennas).any() or (satellite > problem.satellite_antennas).any():
        return None
    supply_mbps = np.bincount(problem.links.satellite[chosen], problem.capacity_mbps[chosen], len(satellite))
    flow = max_flow(supply_mbps, problem.loads_mbps[-1], problem.isls, problem.isl_mbps, False)
    return Choice(chosen, flow.served_mbps.sum(), flow.carried_mbps.sum())


def fast(problem, costs, work=WORK_PER_EFFORT):
    return solve_fast(problem, costs, problem.held, work, np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_form_matches_brute_force(solver, seed):
    problem, costs = made_up(seed, 8, 3, 2)
    choices = [each for chosen in product((False, True), repeat=8) if (each := judged(problem, np.array(chosen)))]
    best = min(choices, key=lambda each: (-each.served_mbps, each.cost(problem, costs)))
    exact = solve_exactly(problem, costs, solver)
    assert (exact.served_mbps, exact.cost(problem, costs)) == pytest.approx(
        (best.served_mbps, best.cost(problem, costs)), rel=1e-4
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_fast_method_is_within_2_percent_on_small_cases(seed):
    problem, costs = made_up(seed, 24, 5, 4)  # no link is up yet, as at the policy's first decision
    found, exact = fast(problem, costs, COLD_EFFORT * WORK_PER_EFFORT), solve_exactly(problem, costs, Solver())
    assert found[1:] == pytest.approx(judged(problem, found.chosen)[1:])
    assert found.served_mbps >= exact.served_mbps * 0.9999
    assert found.cost(problem, costs) <= 1.02 * exact.cost(problem, costs)


@pytest.mark.parametrize("step", [0, 3])
def test_the_fast_method_is_within_2_percent_on_a_small_sky(tmp_path, step):
    stations = write_places(tmp_path / "stations.csv", [(45, 10), (40, 0), (50, 20), (45.02, 10)])
    users = {"file": crowd(tmp_path / "users.csv", 100, spread_deg=8), "per_location": 10}
    shells = [{"altitude_km": 550, "inclination_deg": 53, "planes": 20, "per_plane": 20}]
    policy, obs = observed(
        "gateways",
        step,
        users=users,
        stations={"file": stations, "count": 4},
        constellation__shells=shells,
        control__preset="predictive",
    )
    problem, costs = policy.pose(obs)
    found, exact = fast(problem, costs), solve_exactly(problem, costs, Solver())
    assert found.served_mbps >= 0.9999 * exact.served_mbps
    assert found.cost(problem, costs) <= 1.02 * exact.cost(problem, costs)


def test_the_fast_method_nears_the_lp_bound_when_feeders_are_short():
    policy, obs = observed(
        "gateways",
        2,
        users={"locations": 3000, "per_location": 20},
        stations={"count": 40, "antennas": 5},
        control__preset="predictive",
    )
    problem, costs = policy.pose(obs)
    assert (
        0.99 * throughput_bound_mbps(problem, Solver())
        <= fast(problem, costs).served_mbps
        < 0.95 * obs.offered_mbps.sum()
    )


def chain(**changes):
    """Satellites 0-1-2-3 in a line, with station 0 under the first and station 1 under the last."""
    isls = Links(np.arange(3), np.arange(1, 4)).both_ways()
    feeders, pair = Feeders(np.arange(2), np.array([0, 3])), np.ones(2, int)
    loads = {-1: np.array([5.0, 3, 2, 1]) * 1000}
    parts = feeders, np.full(2, 20_000.0), np.empty((0, 2), int), np.zeros(2, bool), pair, np.ones(4, int), 0 * pair
    return replace(GatewayProblem(*parts, loads, graph_of(isls, 4), np.full(6, 20_000.0)), **changes)


@pytest.mark.parametrize("solve", [fast, lambda problem, costs: solve_exactly(problem, costs, Solver())])
@pytest.mark.parametrize(
    ("changes", "chosen", "served_gbps"),
    [
        ({}, [True, False], 11),
        ({"max_hops": 1}, [True, True], 11),
        ({"max_hops": 0}, [True, True], 6),
        ({"max_hops": 1, "min_throughput": 8 / 11}, [True, False], 8),
        ({"loads_mbps": {1: np.array([1000.0, 0, 0, 0]), -1: np.array([4000.0, 0, 0, 0])}}, [False, True], 5),
        ({"carried": np.array([0, 1])}, [False, True], 11),
        (
            {"max_hops": 0, "close": np.array([[0, 1]]), "loads_mbps": {-1: np.array([20e3, 0, 0, 15e3])}},
            [True, False],
            20,
        ),
    ],
)
def test_each_constraint_by_hand(solve, changes, chosen, served_gbps):
    found = solve(chain(**changes), Costs(1e-6, 1, np.zeros(2)))
    assert (found.chosen.tolist(), found.served_mbps) == (chosen, pytest.approx(1000 * served_gbps, rel=1e-4))


def summary_of(tmp_path, **overrides):
    return run(
        small(users__locations=1500, stations__count=40, time__duration=300, **overrides),
        tmp_path / "run.h5",
        overwrite=True,
    ).summary


def test_the_weights_buy_what_they_name(tmp_path):
    nearest = summary_of(tmp_path)
    antennas, hops, flapping = (
        summary_of(tmp_path, control__gateways={"policy": "optimized", "options": options})
        for options in ({"hop_weight": 0}, {"antenna_weight": 0}, {"handover_weight": 0, "antenna_weight": 0})
    )
    assert min(each["delivered_gbps"] for each in (antennas, hops)) >= 0.9999 * nearest["delivered_gbps"]
    assert antennas["gateways_total"] < 0.4 * nearest["gateways_total"]
    assert hops["mean_hops"] < 0.5 * antennas["mean_hops"]
    assert hops["feeder_handovers"] < 0.8 * flapping["feeder_handovers"]


@pytest.mark.parametrize("pattern", [*GRIDS, "nearest"])
def test_every_isl_pattern_passes_the_audit(tmp_path, pattern):
    scenario = small(
        constellation__isl=pattern,
        users={"locations": 600, "per_location": 50},
        time__duration=30,
        control__preset="predictive",
    )
    assert run(scenario, tmp_path / "run.h5").summary["violations"] == 0
    assert audit(tmp_path / "run.h5") == []


def test_a_supply_limited_hybrid_passes_the_audit(tmp_path):
    shells = [
        {"altitude_km": km, "inclination_deg": 53, "planes": n, "per_plane": n} for km, n in ((550, 30), (9000, 6))
    ]
    fleet = {"shells": shells, "meo_isl": "none", "meo_links": 2}
    summary = summary_of(
        tmp_path,
        constellation=fleet,
        links__supply_limited=True,
        users__per_location=100,
        control__gateways__policy="optimized",
    )
    data = datasets(tmp_path / "run.h5")
    up = data["beams/status"] == 0
    np.testing.assert_allclose(data["beams/capacity_mbps"][up], data["beams/demand_mbps"][up], rtol=1e-6)
    assert summary["delivered_gbps"] < 0.8 * summary["user_link_gbps"]
    assert summary["saturated_isls"] > 0
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize(
    "gateways",
    [{"policy": "nearest"}, {"policy": "optimized"}, {"policy": "optimized", "options": {"method": "exact"}}],
)
def test_tied_beams_draw_only_on_their_station(tmp_path, gateways):
    users = write_places(
        tmp_path / "users.csv", [(45, 10, 300, "Tokyo"), (45, 10, 100, "")], "lat,lon,demand_mbps,tied_to"
    )
    result = run(
        small(
            users={"file": users, "per_location": 1},
            stations__count=1,
            time__duration=20,
            constellation__shells=[{"altitude_km": 1200, "inclination_deg": 53, "planes": 12, "per_plane": 14}],
            control__gateways=gateways,
        ),
        tmp_path / "run.h5",
    )
    data = datasets(result.path)
    from_tokyo = data["stations/name"][data["feeders/station"]] == b"Tokyo"
    assert (result.summary["beams"], result.summary["stations"], result.summary["violations"]) == (2, 2, 0)
    assert result.summary["delivered_gbps"] == pytest.approx(0.4)
    assert data["feeders/flow_mbps"][from_tokyo].sum() >= 2 * 299.99
    assert result.summary["mean_hops"] > 1.5
