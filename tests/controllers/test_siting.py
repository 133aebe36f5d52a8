import json
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from beamloop.controllers import Survey
from beamloop.controllers.siting.coverage import CoverageProblem
from beamloop.controllers.siting.coverage_map import coverage_map
from beamloop.controllers.siting.hops.counting import Place, hops_between, place_over
from beamloop.controllers.siting.hops.median import Median
from beamloop.controllers.siting.joint.policy import Joint
from beamloop.controllers.siting.joint.routes import routes_at
from beamloop.controllers.siting.terrestrial.policy import Terrestrial
from beamloop.models.geometry.orbits import SHELL_EPOCH, Shell, ShellOrbits
from beamloop.models.geometry.planes import shell_moves
from beamloop.models.network.isl import grid_links
from beamloop.models.sky import Sky
from beamloop.models.weather.climate import climate_of
from beamloop.models.weather.stored_climate import PERCENTS, siting_climate
from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from beamloop.tools.siting.accounts import site
from beamloop.tools.siting.checks import faults_of
from support import beamloop, crowd, datasets, reference, small, write_places

pytestmark = pytest.mark.usefixtures("elsewhere")
OPTIONS = "control.siting.options"


def test_coverage_matches_brute_force(solver):
    world = build_world(small(users={"file": crowd(Path("users.csv"), 60, 28, 105, 4), "per_location": 600}))
    coverage = coverage_map(replace(world, candidates=world.candidates.only(np.arange(124, 137))))
    supply_mbps, problem = coverage.supply_mbps.toarray(), CoverageProblem(coverage, 3)
    best = min(
        (coverage.demand_mbps - supply_mbps[list(each)].sum(axis=0)).clip(0).sum()
        for each in combinations(range(13), 3)
    )
    fast = problem.fast()
    assert problem.uncovered_mbps(problem.exact(np.arange(13) < 3, solver)[0]).sum() == pytest.approx(best)
    assert 0.98 * best <= problem.bound_mbps(fast) <= best * (1 + 1e-9)
    assert problem.uncovered_mbps(fast).sum() <= 1.01 * best


def test_the_station_goes_to_the_users():
    stations = {"file": write_places(Path("s.csv"), [(-30, 140), (44, 11), (40, -100)]), "count": 1}
    found = site("coverage", "demo", {"users.file": crowd(Path("users.csv"), 20), "stations": stations})
    assert [each["candidate"] for each in found["stations"]] == [1]


def test_the_stored_climate_is_iturs():
    sites, frequency_ghz = build_world(small()).candidates, np.array([28.3])
    stored = siting_climate(sites.lat_deg[5:9], sites.lon_deg[5:9], frequency_ghz)
    fresh = climate_of(sites.lat_deg[5:9], sites.lon_deg[5:9], PERCENTS, frequency_ghz)
    assert len(stored.frequency_ghz) > 1
    np.testing.assert_allclose(stored.gas_db[..., stored.frequency_ghz == 28.3], fresh.gas_db, rtol=1e-3)
    np.testing.assert_allclose(stored.rain_rate_mm_h, fresh.rain_rate_mm_h)


@pytest.mark.parametrize(
    ("planes", "per_plane", "phasing", "cross_links"),
    [(24, 66, 0, "same-slot"), (7, 9, 0, "same-slot"), (12, 10, 5, "same-slot"), (18, 22, 7, "closest")],
)
def test_analytic_hops_are_those_of_breadth_first_search(planes, per_plane, phasing, cross_links):
    shell = Shell(
        altitude_km=550,
        inclination_deg=53,
        planes=planes,
        per_plane=per_plane,
        phasing=phasing,
        cross_links=cross_links,
    )
    orbits, links = ShellOrbits([shell], SHELL_EPOCH), grid_links("4A", shell_moves([shell]))
    searched = shortest_path(
        coo_array((np.ones(len(links[0])), links)), unweighted=True, indices=[0, 17, shell.size - 1]
    )
    x, y, z = orbits.position_km(500).T
    rising = orbits.position_km(500.001)[:, 2] > z
    place = place_over(shell, np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)), rising)
    np.testing.assert_array_equal(hops_between(shell, Place(*np.array(place)[:, [0, 17, -1], None]), place), searched)


@pytest.mark.parametrize("seed", range(3))
def test_the_median_solvers_match_brute_force(solver, seed):
    rng = np.random.default_rng(seed)
    problem = Median(rng.integers(12, size=(10, 60)).astype(np.int16), rng.dirichlet(np.ones(60)), 3)
    best, swapped = min(problem.mean_hops(list(each)) for each in combinations(range(10), 3)), problem.swap_search(rng)
    assert (problem.mean_hops(problem.exact(np.arange(3), solver)[0]), problem.mean_hops(swapped)) == pytest.approx(
        (best, best)
    )
    assert 0.85 * best < problem.bound(swapped) <= best


@pytest.mark.parametrize("demand", ["uniform", "population"])
def test_the_swap_search_beats_the_papers_solvers(demand):
    found = {
        name: site("hops", "siting-hops", {OPTIONS: {"solver": name, "slots": 2, "demand": demand}})
        for name in ("swap", "pso", "ga", "greedy")
    }
    swap, pso, ga, greedy = (each["objective"] for each in found.values())
    assert found["swap"]["bound"] / 0.995 >= swap <= min(pso, ga) <= max(pso, ga) < greedy
    for each in found.values():
        assert (each["faults"], sum(each["load"]), sum(each["hop_histogram"])) == (
            [],
            pytest.approx(1),
            pytest.approx(1),
        )
        assert np.dot(each["hop_histogram"], range(len(each["hop_histogram"]))) == pytest.approx(each["objective"])


@pytest.fixture(scope="module", params=[(0.5, 0.4, 0.1), (0.02, 0.6, 0.38)], ids=str)
def joint_case(request, tmp_path_factory):
    """Weights, a world and its least cost by brute force. Each feeder and user link has room for two of three users."""
    weights, folder = request.param, tmp_path_factory.mktemp("joint")
    users = write_places(folder / "u.csv", [(49.6, 6.2), (49.6, 6.2), (35.7, 139.5)])
    stations = write_places(folder / "s.csv", [(47, 11), (28, 77), (39, -77)])
    world = build_world(load("siting-joint", {"users.file": users, "stations.file": stations}))
    sky, steps = Sky.at_start(world, world.beams_at(world.users.lat_deg, world.users.lon_deg), world.candidates), []
    for routes in (routes_at(sky.at(time_s), np.arange(3), 1) for time_s in (0, 600)):
        ends = [each[routes.feeder].tolist() for each in routes.feeders]
        legs = list(zip(*ends, routes.access.tolist(), routes.latency_s.tolist(), strict=True))
        cheapest = {}
        for picks in product(*([None, *np.flatnonzero(routes.user == user)] for user in range(3))):
            taken = [legs[each] for each in picks if each is not None]
            station, satellite, access, latency_s = ([leg[part] for leg in taken] for part in range(4))
            feeders = set(zip(station, satellite, strict=True))
            shared = len(taken) == 3 and 1 in (len(feeders), len(set(access)))
            if len(set(station)) == len(feeders) == len(set(satellite)) and not shared:
                cost = (weights[1] * (3 - len(taken)) + weights[2] * sum(latency_s) / 0.1) / 6
                cheapest[frozenset(station)] = min(cost, cheapest.get(frozenset(station), np.inf))
        steps.append(cheapest)
    return weights, world, min(weights[0] * len(a | b) / 3 + steps[0][a] + steps[1][b] for a, b in product(*steps))


@pytest.mark.parametrize("by_subsets_up_to", [0, 12])
def test_joint_siting_matches_brute_force(solver, joint_case, by_subsets_up_to, monkeypatch):
    monkeypatch.setattr("beamloop.controllers.siting.joint.policy.MOST_CANDIDATES", by_subsets_up_to)
    weights, world, best = joint_case
    found = Joint(weights, steps=2, step_s=600, user_link_mbps=100, feeder_mbps=100).decide(Survey(world, None, solver))
    assert found.objective == pytest.approx(best)


@pytest.mark.parametrize("isl_gbps", [1, 0.12])
def test_joint_answers_meet_the_constraints_and_the_checker_sees_when_not(isl_gbps):
    overrides = {f"{OPTIONS}.steps": 1, "constellation.isl_gbps": isl_gbps, "control.limits.gap": 0.05}
    found = site("joint", "siting-joint", overrides)
    assert (found["faults"], found["served_share"] > 0.5) == ([], True)
    for route in found["routes"]:
        route |= {"satellites": found["routes"][0]["satellites"], "flow_mbps": 50}
    assert len(faults_of(build_world(load("siting-joint", overrides)), Joint(steps=1), found)) >= 3


def network(edges, places=((40, 0), (41, 5), (45, 9), (48, 2), (52, 4), (50, 14))):
    nodes = "".join(
        f'node [ id {n} label "N{n}" ' + (f"Latitude {at[0]} Longitude {at[1]} ]\n" if at else "]\n")
        for n, at in enumerate(places)
    )
    Path("net.gml").write_text(
        f"graph [\n{nodes}"
        + "".join(f'edge [ source {a} target {b} LinkLabel "{mbps} Mbps" ]\n' for a, b, mbps in edges)
        + "]"
    )
    return {"stations.file": "net.gml", "control.limits.gap": 0}


RING = [(0, 1, 45), (1, 2, 155), (2, 3, 45), (2, 3, 45), (3, 4, 155), (4, 5, 45), (5, 2, 45)]


@pytest.mark.parametrize(("delay_ms", "balance"), [(10, 0), (1.5, 0), (10, 8)])
def test_terrestrial_siting_matches_brute_force(solver, delay_ms, balance):
    world, policy = build_world(load("siting-terrestrial", network(RING))), Terrestrial("exact", delay_ms, balance)
    case = policy._case(Survey(world, np.random.default_rng(1), solver))
    links, demand = world.backbone, case.demand_mbps
    arcs = np.vstack([links.ends, links.ends[:, ::-1]])
    leaving, each = np.eye(6)[:, arcs[:, 0]] - np.eye(6)[:, arcs[:, 1]], np.eye(6)

    def cost(built):
        """Each source's Mbps on the arcs and into the gateways; then the busiest gateway's."""
        into, zero = each[:, built], np.zeros
        balance_rows = np.kron(each, np.hstack([leaving, into]))
        limits = [
            np.kron(np.ones(6), np.hstack([np.eye(7), np.eye(7), zero((7, len(built)))])),
            np.kron(each, np.append(np.tile(links.delay_ms, 2), zero(len(built)))),
        ]
        limits.append(np.kron(np.ones(6), np.hstack([zero((len(built), 14)), np.eye(len(built))])))
        upper = np.column_stack([np.vstack(limits), np.append(zero(13), -np.ones(len(built)))])
        prices = np.append(np.tile(np.append(np.ones(14) / demand.sum(), zero(len(built))), 6), balance)
        bounds = [(0, None)] * (len(prices) - 1) + [(0, 240)]
        best = linprog(
            prices,
            upper,
            [*case.capacity_mbps, *(delay_ms * demand), *zero(len(built))],
            np.column_stack([balance_rows, zero(36)]),
            np.diag(demand).ravel(),
            bounds,
        )
        return case.cost[built].sum() + best.fun if best.success else np.inf

    best = min(cost(list(built)) for count in range(1, 7) for built in combinations(range(6), count))
    assert policy.decide(Survey(world, np.random.default_rng(1), solver)).objective == pytest.approx(best)


def test_terrestrial_answers_meet_the_constraints_and_the_checker_sees_when_not():
    exact, rounded, balanced = (
        site("terrestrial", "siting-terrestrial", {OPTIONS: each})
        for each in ({}, {"method": "rounding"}, {"balance_weight": 20})
    )
    assert exact["faults"] == rounded["faults"] == balanced["faults"] == []
    assert rounded["bound"] <= exact["objective"] <= 1.01 * rounded["objective"]
    assert max(balanced["load"]) < max(exact["load"])
    world = build_world(load("siting-terrestrial"))
    assert (
        len(faults_of(world, Terrestrial(max_delay_ms=1, gateway_mbps=100), exact | {"flows": exact["flows"][1:]})) == 3
    )


@pytest.mark.parametrize(
    ("edges", "overrides", "message"),
    [
        (RING[1:], {}, "disconnected: no link leads to N0"),
        (RING, {"stations.count": 1}, "too few candidates: .* needs 3 gateways"),
        (RING, {"stations.count": 9}, "too few candidates: .* only 6"),
        (RING, {"stations.count": 4, f"{OPTIONS}.max_delay_ms": 0.1}, "delay bound, max_delay_ms = 0.1"),
        (RING, {"stations.count": 1, f"{OPTIONS}.gateway_mbps": 9000}, "links cannot carry"),
    ],
)
def test_an_impossible_network_says_why(edges, overrides, message):
    with pytest.raises(InputError, match=message):
        site("terrestrial", "siting-terrestrial", network(edges) | overrides)


def test_a_node_without_coordinates_relays_from_amid_its_neighbours():
    with pytest.warns(InputWarning, match="1 nodes have no coordinates"):
        world = build_world(load("siting-terrestrial", network([(0, 1, 45), (1, 2, 45)], [(0, 0), None, (0, 18)])))
    assert (world.candidates.name, world.backbone.delay_ms) == (("N0", "N2"), pytest.approx([5.007] * 2, abs=0.01))


@pytest.mark.filterwarnings("ignore:.*no coordinates")
@pytest.mark.parametrize(
    ("name", "nodes", "links", "slowest"),
    [
        ("Sinet", 74, 76, 1000),
        ("Ans", 18, 25, 45),
        ("Agis", 25, 30, 45),
        ("Digex", 31, 38, 45),
        ("Bellcanada", 48, 65, np.nan),
    ],
)
def test_the_zoos_graphs_read_alike_in_both_forms(name, nodes, links, slowest):
    for form in "gml", "graphml":
        graph = build_world(
            load("siting-terrestrial", {"stations.file": reference(f"topologies/{name}.{form}")})
        ).backbone
        np.testing.assert_equal((len(graph.name), len(graph.ends), graph.capacity_mbps.min()), (nodes, links, slowest))


def test_a_scenario_reads_what_site_writes():
    ran = beamloop(
        "site",
        "hops",
        "siting-hops",
        f"--set={OPTIONS}.slots=1",
        "--set=stations.count=[5,10]",
        "-o",
        "stations.csv",
        "--json",
    )
    few, more = json.loads(ran.stdout)
    assert more["objective"] < few["objective"]
    data = datasets(run(small(stations={"file": "stations-2.csv", "count": None}), "run.h5").path)
    assert [name.decode() for name in data["stations/name"]] == [each["name"] for each in more["stations"]]
    assert beamloop("site", "random", "siting-joint", "-o", "stations-2.csv").exit_code == 2
