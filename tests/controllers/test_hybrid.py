from itertools import product

import numpy as np
import pytest

from beamloop.controllers.grouping.hybrid.annealing import anneal, first_answer
from beamloop.controllers.grouping.hybrid.exact import solve_by_neighbourhoods, solve_directly, solve_for
from beamloop.controllers.grouping.hybrid.policy import Hybrid
from beamloop.controllers.grouping.hybrid.problem import Weights, pose
from beamloop.controllers.solving.solver import Solver
from beamloop.models.geometry.altitude_layers import altitude_layers
from beamloop.models.geometry.earth import EQUATOR_KM
from beamloop.models.geometry.icosahedron import all_centres, frequency_for, triangles_of
from beamloop.models.geometry.sites import Sites
from beamloop.scenarios import InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from beamloop.simulator.storage.codes import Status
from support import all_elevations_deg, angle_deg, audit, crowd, datasets, small, write_places

TWO_LAYERS = {
    "operator": "boeing",
    "shells": [
        {"altitude_km": 1100, "inclination_deg": 50, "planes": 24, "per_plane": 24},
        {"altitude_km": 9000, "inclination_deg": 0, "planes": 1, "per_plane": 24},
    ],
    "user_link": {"min_elevation_deg": 25},
}


def test_every_point_is_within_the_radius_of_its_triangles_centre():
    points = np.random.default_rng(0).normal(size=(40_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    grid = triangles_of(points, frequency_for(1000))
    assert 0.9 < np.radians(angle_deg(points, grid.centre[grid.of_point])).max() * EQUATOR_KM / 1000 <= 1
    assert sorted(map(tuple, grid.centre.round(6) + 0)) == sorted(
        map(tuple, all_centres(frequency_for(1000)).round(6) + 0)
    )


@pytest.mark.parametrize(
    ("operator", "spread", "count"), [("boeing", 0.5, 4), ("boeing", 0.8, 3), ("boeing", 0, 10), ("spacex", 0.5, 1)]
)
def test_altitudes_group_as_in_section_7_2(operator, spread, count):
    world = build_world(load("starlink-ops", {"constellation.operator": operator}))
    assert len(altitude_layers(world.satellites.altitude_km, spread)) == count


def test_every_user_is_inside_its_beam_from_any_satellite_that_may_serve_it(tmp_path):
    scenario = small(
        constellation=TWO_LAYERS,
        users__file=crowd(tmp_path / "users.csv", 500, lat=25, spread_deg=4),
        control__preset="predictive",
        time={"step": 150, "duration": 3000},
    )
    data = datasets(run(scenario, tmp_path / "run.h5").path)
    beam, altitude_km = data["users/beam"], data["satellites/altitude_km"]
    beams, users = (Sites(data[f"{group}/lat_deg"], data[f"{group}/lon_deg"], 25) for group in ("beams", "users"))
    allowed = (data["beams/min_altitude_km"][:, None] <= altitude_km) & (
        altitude_km <= data["beams/max_altitude_km"][:, None]
    )
    assert (set(data["beams/min_altitude_km"]), data["control/violations"].sum(), beam.min()) == ({1100, 9000}, 0, 0)
    worst_deg = 0
    for position_km, serving in zip(data["satellites/position_km"].astype(float), data["beams/satellite"], strict=True):
        user, satellite = np.nonzero((allowed & (all_elevations_deg(beams, position_km) >= 25))[beam])
        lines = users.position_km[user] - position_km[satellite], beams.position_km[beam[user]] - position_km[satellite]
        worst_deg = max(worst_deg, angle_deg(*lines).max())
        assert allowed[np.arange(len(serving)), serving].all()
    assert 0.8 < worst_deg <= 1


def test_users_that_no_altitude_covers_are_counted(tmp_path):
    users = write_places(tmp_path / "users.csv", [(10, 10), (85, 0), (30, 30)])
    with pytest.warns(InputWarning, match="1 of 3 locations have no beam"):
        summary = run(
            small(constellation=TWO_LAYERS, users__file=users, control__preset="coordinated"), tmp_path / "run.h5"
        ).summary
    assert (summary["users_without_beam"], summary["demand_gbps"], summary["delivered_gbps"] <= 1) == (5, 1.5, True)


def case(tmp_path, seed, users, grids=2):
    users = {
        "file": crowd(tmp_path / "users.csv", users, lat=20, spread_deg=2, seed=seed),
        "per_location": 4 + 2 * seed,
    }
    world = build_world(small(constellation=TWO_LAYERS, users=users))
    return pose(world, world.layers, grids, np.random.default_rng(seed))


def test_no_candidate_is_within_another_of_its_altitude(tmp_path):
    found = case(tmp_path, 0, 80).candidates
    sets = [
        (layer, set(members))
        for layer, members in zip(found.layer, np.split(found.member, found.start[1:-1]), strict=True)
    ]
    assert not any(i != j and a[0] == b[0] and a[1] <= b[1] for (i, a), (j, b) in product(enumerate(sets), repeat=2))
    assert set().union(*(members for layer, members in sets if layer == 1)) == set(range(80))


@pytest.mark.parametrize("seed", range(3))
def test_the_milp_matches_brute_force(tmp_path, solver, seed):
    problem, weights = case(tmp_path, seed, 6), Weights(2, 0.3)
    answers = map(np.array, product(*(problem.owner[problem.candidates.member == user] for user in range(6))))
    best = min(problem.cost(each, weights) for each in answers if problem.channels(each).max() <= problem.most_channels)
    start = first_answer(problem, np.random.default_rng(0))
    found = solve_for(problem, weights, start, start >= 0, np.ones(len(problem.covered), bool), solver)
    assert problem.cost(found, weights) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_the_scalable_and_fast_solves_are_within_5_percent_of_the_direct(tmp_path, seed):
    problem, rng = case(tmp_path, seed, 24), np.random.default_rng(0)
    weights, start = Hybrid().weigh(problem, rng)
    fast = anneal(problem, weights, start, 40, rng)
    scalable = solve_by_neighbourhoods(problem, weights, fast, 8, 5, Solver(), rng)
    direct = solve_directly(problem, weights, start, Solver())
    assert problem.cost(scalable, weights) <= problem.cost(fast, weights) <= 1.05 * problem.cost(direct, weights)
    assert max(problem.channels(each).max() for each in (fast, scalable, direct)) <= problem.most_channels


@pytest.mark.parametrize("preset", ["baseline", "coordinated", "predictive"])
def test_beams_and_feeders_share_a_pool_of_antennas(tmp_path, preset):
    """LEO has two antennas for both jobs, and MEO four."""
    payload = {
        "reuse": 2,
        "feeder_antennas": 1,
        "by_altitude": [{"above_km": 2000, "reuse": 4, "feeder_antennas": 2, "eirp_dbw_hz": -17.8}],
    }
    users = {"file": crowd(tmp_path / "users.csv", 500, lat=25, lon=80, spread_deg=3), "per_location": 20}
    data = datasets(
        run(
            small(
                constellation=TWO_LAYERS | {"payload": payload}, users=users, time__duration=30, control__preset=preset
            ),
            tmp_path / "run.h5",
        ).path
    )
    up = data["beams/status"][2] == Status.UP
    used = np.unique([data["beams/satellite"][2][up], data["beams/reuse"][2][up]], axis=1)[0]
    antennas = np.bincount(np.append(used, data["feeders/satellite"][data["feeders/step"] == 2]), minlength=600)
    assert (antennas[:576].max(), antennas[576:].max() <= 4) == (2, True)
    assert audit(tmp_path / "run.h5") == []
