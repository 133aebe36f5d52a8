from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from beamloop.controllers.routing.clustered.clustering import Clustering, Ramps, pair_cost
from beamloop.controllers.routing.clustered.mapping import Mapping
from beamloop.controllers.routing.clustered.tree import Tree
from beamloop.controllers.solving.solver import Solver
from beamloop.models.network.on_board_rule import follow_rule
from beamloop.scenarios import InputError, load
from beamloop.simulator import run
from beamloop.simulator.storage.codes import MessageType, Status
from support import crowd, datasets, observed, small


def under(node, top):
    return node == top or (node > top and under(node // 2, top))


@pytest.mark.parametrize("leaves", [1, 2, 5, 8, 11])
def test_a_nodes_leaves_are_those_below_it(leaves):
    tree = Tree(leaves)
    for node in range(1, 2 * leaves):
        assert set(tree.leaf_node[tree.first[node] : tree.last[node]]) == {
            n for n in range(leaves, 2 * leaves) if under(n, node)
        }


def test_the_on_board_rule():
    visible, satellite_cluster = np.tile([0, 1, 2, 3, -1], (5, 1)), np.array([1, 6, 4, 5])
    chosen = follow_rule(visible, np.array([1, 2, 2, 2, 7]), satellite_cluster, np.array([-1, -1, 3, 1, -1]))
    assert chosen.tolist() == [0, 2, 3, 2, -1]


def clustering_case(seed, beams):
    rng = np.random.default_rng(seed)
    return Clustering(rng.normal(0, 400, (beams, 3)), rng.integers(1, 4, beams), Ramps(1900.0, 300.0, 5.0 * (seed % 2)))


def clustering_cost(problem, cluster):
    pairs = [
        (a, b)
        for a, b in combinations(range(len(cluster)), 2)
        if under(cluster[a], cluster[b]) or under(cluster[b], cluster[a])
    ]
    return sum(
        pair_cost(problem.ramps, np.linalg.norm(problem.position_km[a] - problem.position_km[b])) for a, b in pairs
    )


@pytest.mark.parametrize("seed", range(4))
def test_exact_clustering_matches_brute_force(solver, seed):
    problem = clustering_case(seed, 7)
    best = min(clustering_cost(problem, each) for each in product(*(range(v, 2 * v) for v in problem.choices)))
    assert clustering_cost(problem, problem.exact(solver)) == pytest.approx(best)


def test_fast_clustering_is_near_the_optimum():
    problems = [clustering_case(seed, 12) for seed in range(8)]
    ratios = [clustering_cost(each, each.fast()) / clustering_cost(each, each.exact(Solver())) for each in problems]
    assert 1 - 1e-3 <= np.mean(ratios) <= 1.05


def mapping_case(tmp_path, seed, beams, leaves, planes, **overrides):
    shells = [{"altitude_km": 550, "inclination_deg": 53, "planes": planes, "per_plane": 22}]
    users = crowd(tmp_path / "users.csv", beams, spread_deg=overrides.pop("spread_deg"), seed=seed)
    _, obs = observed(
        "routing", users__file=users, constellation__shells=shells, control__spectrum__policy="dynamic", **overrides
    )
    obs, rng = obs.ahead(97.0 * seed), np.random.default_rng(seed)
    preferred = obs.visible.pick(rng.integers(-1, min(2, obs.visible.satellite.shape[1]), len(obs.beams)))
    clusters = rng.integers(max(1, leaves // 2), 2 * leaves, len(obs.beams))
    return Mapping(obs, Tree(leaves), clusters, rng.integers(leaves, size=len(obs.alive)), preferred, np.empty(0, int))


def mapping_cost(problem, leaf):
    return (
        len(problem.uncovered(leaf)),
        len(problem.new_pairs(problem.served_by(leaf))),
        (leaf != problem.last_leaf).sum(),
    )


@pytest.mark.parametrize("seed", range(5))
def test_exact_mapping_matches_brute_force(tmp_path, solver, seed):
    problem = mapping_case(tmp_path, seed, 8, 3, 20, spread_deg=0.5, links__isolation_db=25)
    problem = replace(problem, obs=replace(problem.obs, solver=solver))
    seen = np.setdiff1d(problem.obs.visible.satellite, -1)
    assert 2 <= len(seen) <= 7
    leaf, costs = problem.last_leaf.copy(), []
    for choice in product(range(3), repeat=len(seen)):
        leaf[seen] = choice
        costs.append(mapping_cost(problem, leaf))
    assert mapping_cost(problem, problem.exact()) == min(costs)


def test_fast_mapping_is_near_the_optimum(tmp_path):
    problems = [mapping_case(tmp_path, seed, 40, 7, 72, spread_deg=4) for seed in range(8)]
    fast = np.sum([mapping_cost(each, each.fast()) for each in problems], axis=0)
    exact = np.sum([mapping_cost(each, each.exact(each.fast())) for each in problems], axis=0)
    assert fast[0] == exact[0]
    assert fast[1] <= exact[1] + 2
    assert fast[2] <= 1.2 * exact[2]


@pytest.mark.parametrize("options", [{}, {"priority": "keep", "share": 0.6}, {"warm_up_periods": 0}])
def test_every_beam_in_view_is_served_and_only_cluster_changes_are_charged(tmp_path, options):
    result = run(
        small(users__locations=800, control__routing={"policy": "clustered", "options": options}), tmp_path / "run.h5"
    )
    data = datasets(result.path)
    assert ((data["beams/satellite"] < 0) == (data["beams/status"] == Status.NOTHING_IN_VIEW)).all()
    assert (
        data["telemetry/bytes"][data["telemetry/kind"] == MessageType.CLUSTER_CHANGE].sum()
        == 10 * result.summary["cluster_changes"]
        > 0
    )
    assert (
        data["telemetry/messages"][data["telemetry/kind"] == MessageType.BEAM_ASSIGNMENT].sum()
        < result.summary["handovers"] / 5
    )


def test_the_exact_forms_run_in_the_loop_and_log_their_gap(tmp_path):
    options = {"clustering": "exact", "mapping": "exact", "warm_up_periods": 2}
    scenario = small(
        users__locations=12,
        time__duration=30,
        control__rehearsal_periods=3,
        control__routing={"policy": "clustered", "options": options},
    )
    data = datasets(run(scenario, tmp_path / "run.h5").path)
    assert data["control/solver_status"][data["control/slot"] == 2].tolist() == [1, 1, 1]
    assert np.nanmax(data["control/solver_gap"]) <= 1e-4


def test_a_vast_exact_form_is_refused(tmp_path):
    with pytest.raises(InputError, match='clustering = "fast"'):
        run(
            load("starlink-ops", {"control.routing": {"policy": "clustered", "options": {"clustering": "exact"}}}),
            tmp_path / "run.h5",
        )


def test_mapping_for_quality_serves_beams_from_higher_satellites(tmp_path):
    scenario = {"users__file": crowd(tmp_path / "users.csv", 100, spread_deg=3), "control__spectrum__policy": "dynamic"}
    plain, good = (
        run(small(**scenario, control__routing={"policy": "clustered", "options": {"quality": each}})).table("links")
        for each in (0, 0.7)
    )
    assert good.elevation_deg.median() > plain.elevation_deg.median() + 5
    assert (good.satellite >= 0).all()
