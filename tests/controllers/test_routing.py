from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from beamloop.controllers.registry import BUNDLED
from beamloop.controllers.routing.direct import Direct
from beamloop.models.geometry.geostationary import ARC_KM
from beamloop.models.geometry.sites import Sites
from beamloop.simulator import run
from beamloop.simulator.storage.codes import HandoverCause, Status
from support import all_elevations_deg, angle_deg, audit, crowd, datasets, observed, small

QUICK = {"control__spectrum__policy": "dynamic"}


@pytest.fixture
def play(tmp_path):
    def play(policy, options=None, **overrides):
        scenario = small(control__routing={"policy": policy, "options": options or {}}, **QUICK | overrides)
        return datasets(run(scenario, tmp_path / "run.h5", overwrite=True).path)

    return play


@pytest.mark.parametrize("spectrum", BUNDLED["spectrum"])
@pytest.mark.parametrize("routing", BUNDLED["routing"])
def test_every_pairing_passes_the_audit(play, tmp_path, routing, spectrum):
    users = crowd(tmp_path / "users.csv", 5 if routing == "direct" else 100, spread_deg=2)
    data = play(
        routing,
        users__file=users,
        users__per_location=20,
        control__spectrum__policy=spectrum,
        control__rehearsal_periods=12,
    )
    assert data["control/violations"].sum() == 0
    assert not np.isin(data["beams/status"], [Status.UNASSIGNED, Status.STALE, Status.CHANNEL_CLASH]).any()
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize("routing", ["sticky", "longest-visible", "load-balanced", "starlink-like", "look-ahead"])
def test_a_long_period_is_planned_for(play, routing):
    status = play(routing, time__duration=400, control__routing__period=40)["beams/status"]
    assert (status == Status.STALE).mean() < 0.005


def test_longest_visible_hands_over_least_by_dynamic_programming(play):
    data = play("longest-visible", users__locations=25, time__duration=1800)
    beams = Sites(data["beams/lat_deg"], data["beams/lon_deg"], 25)
    fewest = np.zeros((len(beams), 1584))
    in_view = [all_elevations_deg(beams, each) >= 25 for each in data["satellites/position_km"].astype(float)]
    for start, end in pairwise(in_view):  # a satellite must serve from one decision to the next
        seen, best = start & end, fewest.min(axis=1, keepdims=True)
        fewest = np.where(seen.any(axis=1, keepdims=True), np.where(seen, np.minimum(fewest, best + 1), np.inf), best)
    moved = data["handovers/beam"][data["handovers/step"] < len(in_view) - 1]
    assert np.bincount(moved, minlength=len(beams)).tolist() == fewest.min(axis=1).tolist()


def test_sticky_leaves_only_for_cause(play):
    assert set(play("sticky", time__duration=400)["handovers/cause"]) == {HandoverCause.SET}
    highest, wary = play("max-elevation"), play("sticky", {"hysteresis_deg": 15})
    assert 14 < np.nanmax(highest["beams/elevation_deg"] - wary["beams/elevation_deg"]) <= 15.001


def test_load_balancing_spreads_a_crowd(play, tmp_path):
    users = crowd(tmp_path / "users.csv", 200, spread_deg=2)
    busiest = [
        np.bincount(play(*each, users__file=users)["beams/satellite"][-1]).max()
        for each in (["sticky"], ["load-balanced", {"tolerance": 0}])
    ]
    assert busiest[1] < busiest[0] / 2


def test_starlink_like_moves_on_slot_boundaries_and_prefers_high(play):
    shells = [{"altitude_km": 550, "inclination_deg": 53, "planes": 80, "per_plane": 70, "phasing": 17}]
    data = play("starlink-like", {"high_share": 0.8}, time__step=1, time__duration=60, constellation__shells=shells)
    assert set(data["handovers/step"][data["handovers/cause"] == HandoverCause.POLICY]) == {12, 27, 42, 57}
    assert (data["beams/elevation_deg"][[12, 27, 42, 57]] >= 45).mean() == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize("routing", ["max-elevation", "clustered", "look-ahead"])
def test_the_geostationary_arc_is_kept_clear(play, routing):
    data = play(routing, constellation__user_link__keep_out_deg=18, time__duration=30)
    arc_km = ARC_KM * np.array([[np.cos(lon), np.sin(lon), 0] for lon in np.radians(np.arange(0, 360, 0.25))])
    beam = np.flatnonzero(data["beams/satellite"][-1] >= 0)
    ground_km = Sites(data["beams/lat_deg"], data["beams/lon_deg"], 25).position_km[beam, None]
    line_km = data["satellites/position_km"][-1][data["beams/satellite"][-1][beam], None] - ground_km
    assert 17.99 <= angle_deg(line_km, arc_km - ground_km).min() < 30
    assert data["control/violations"].sum() == 0


def test_remaining_time_ends_at_the_keep_out_zone():
    _, obs = observed("routing", constellation__user_link__keep_out_deg=10, **QUICK)
    beam, column = np.nonzero(obs.visible.satellite >= 0)
    satellite, first_lost_s = obs.visible.satellite[beam, column], np.full(len(beam), np.inf)
    for time_s in range(300, 0, -1):
        first_lost_s[obs.ahead(time_s).visible.column(satellite, beam) < 0] = time_s
    np.testing.assert_allclose(obs.visible.remaining_s[beam, column], first_lost_s - 0.5, atol=1.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_direct_form_matches_brute_force(tmp_path, solver, seed):
    shells = [{"altitude_km": 550, "inclination_deg": 53, "planes": 12, "per_plane": 22}]
    users = crowd(tmp_path / "users.csv", 5, spread_deg=0.5, seed=seed)
    _, obs = observed(
        "routing",
        3 * seed,
        users__file=users,
        constellation__shells=shells,
        links__isolation_db=25,
        time__step=60,
        **QUICK,
    )
    periods = [replace(obs, solver=solver, hold_s=0).ahead(time_s) for time_s in (0, 60)]

    def pairs(obs, satellite):
        same = {(a, b) for a, b in combinations(range(len(satellite)), 2) if satellite[a] == satellite[b] >= 0}
        return same, set(map(tuple, obs._sky.interfering_beams(np.array(satellite)).tolist()))

    def cost(one, other):
        return len(one[0] | other[0]) + 3 * len(one[1] | other[1])

    ways = [
        [
            pairs(each, way)
            for way in product(*(row[row >= 0] if row[0] >= 0 else [-1] for row in each.visible.satellite))
        ]
        for each in periods
    ]
    policy = Direct(horizon=2, interference_weight=3)
    assert (
        cost(*(pairs(each, policy.decide(each)) for each in periods)) == min(cost(*both) for both in product(*ways)) > 0
    )


def test_predictive_beats_the_baseline_in_a_crowd(tmp_path):
    crowded = {
        "users__file": crowd(tmp_path / "users.csv", 400, spread_deg=3),
        "users__per_location": 10,
        "time__duration": 400,
    }
    base, best = (
        run(small(control__preset=name, **crowded), tmp_path / f"{name}.h5").summary
        for name in ("baseline", "predictive")
    )
    assert best["user_link_gbps"] > 1.8 * base["user_link_gbps"]
    assert best["handovers"] < base["handovers"] / 2
