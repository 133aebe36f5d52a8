import csv
import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from beamloop.simulator import run
from beamloop.simulator.planning.shared_plan import plan_key
from beamloop.tools.studies.comparison import Estimate, cases_of, figures_of
from beamloop.tools.studies.design import designs
from beamloop.tools.studies.estimate import estimate
from beamloop.tools.studies.sweep import CaseResult
from beamloop.tools.studies.variants import choices_of
from support import QUICK, assert_same_datasets, beamloop, crowd, small, wait_until, write_places

pytestmark = pytest.mark.usefixtures("elsewhere")

POLICY = """
import os
from beamloop.controllers import RoutingPolicy
from helper import COLUMN

class Mine(RoutingPolicy):
    def __init__(self, fault=None):
        self.fault = fault

    def decide(self, obs):
        if self.fault == "crash":
            os._exit(3)
        return 1 / 0 if self.fault else obs.visible.satellite[:, COLUMN]
"""


@pytest.fixture
def own_files():
    """Users and a policy in two files, none of which a worker can see."""
    Path("mine.py").write_text(POLICY)
    Path("helper.py").write_text("COLUMN = 1")
    crowd(Path("users.csv"), 30)
    yield [*QUICK, "--set=users.file=users.csv", "--set=control.routing.policy=mine.py:Mine"]
    sys.modules.pop("helper", None)


def compare(*arguments):
    ran = beamloop("compare", "demo", "--json", *arguments)
    return ran, json.loads(ran.stdout)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_one_worker_two_and_a_cluster_that_loses_one_agree(own_files, cluster, tmp_path):
    sweep = [*own_files, "--vary=uplink.loss=0,0.5", "--seeds=2"]
    ran, alone = compare(*sweep, "--workers=1", "-o", "one")
    assert "still to do: 4 of 4. Plans to make: 2" in ran.stderr
    assert [(each["settings"]["uplink.loss"], each["seed"]) for each in alone] == [(0, 1), (0, 2), (0.5, 1), (0.5, 2)]
    address, victim = cluster.address, cluster.add_worker()
    cluster.add_worker()

    def kill_when_busy():
        wait_until(lambda: any((tmp_path / "node1").glob("beamloop-*")))
        victim.kill()

    with ThreadPoolExecutor() as thread:
        killed = thread.submit(kill_when_busy)
        _, remote = compare(*sweep, "--scheduler", address, "-o", "cluster")
        killed.result()
    _, pair = compare(*sweep, "--workers=2", "-o", "two")
    for one, two, far in zip(alone, pair, remote, strict=True):
        assert_same_datasets(one["path"], two["path"])
        assert_same_datasets(one["path"], far["path"])
    direct = small(users__file="users.csv", control__routing__policy="mine.py:Mine", uplink__loss=0.5, seed=2)
    assert_same_datasets(alone[3]["path"], run(direct, "direct.h5").path)

    again, same = compare(*sweep, "-o", "one")
    assert ("still to do: 0 of" in again.stderr, same) == (True, alone)
    rows = [
        row for row in csv.DictReader(Path("one/compare.csv").read_text().splitlines()) if row["figure"] == "handovers"
    ]
    assert float(rows[1]["mean"]) == np.mean([each["summary"]["handovers"] for each in alone[2:]])


def test_a_failed_run_loses_no_other(own_files):
    ran, runs = compare(*own_files, '--vary=control.routing.options.fault="",raise,crash')
    assert ran.exit_code == 1
    assert [each["summary"] is not None for each in runs] == [True, False, False]
    assert ("ZeroDivisionError" in runs[1]["error"], "status 3" in runs[2]["error"]) == (True, True)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_an_unreachable_scheduler_is_said_plainly():
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        ran = beamloop("compare", "demo", "--vary=seed=1,2", f"--scheduler=127.0.0.1:{closed.getsockname()[1]}")
    assert (ran.exit_code, "no Dask scheduler answers" in ran.stderr) == (2, True)


def test_stale_beams_are_shown_if_any_run_has_them():
    late = "compare", "demo", *QUICK, "--set=time.duration=400", "--set=control.routing.policy=longest-visible"
    assert "stale" not in beamloop(*late, "--vary=uplink.loss=0").stdout
    assert "stale" in beamloop(*late, "--vary=uplink.loss=0,1").stdout


def test_a_bad_variant_stops_the_sweep_before_it_starts():
    ran = beamloop("compare", "demo", "--vary=control.routing.policy=sticky,stiky")
    assert (ran.exit_code, Path("compare").exists()) == (2, False)


def test_values_split_only_at_outer_commas():
    cases = cases_of("demo", choices_of(["demand.daily=[1,2],[3]", "control.gateways.options={a=1,b='x,y'}"]), {}, 1)
    assert [list(case.settings.values()) for case in cases] == [
        [daily, {"a": 1, "b": "x,y"}] for daily in ([1, 2], [3])
    ]


def test_only_what_a_plan_depends_on_parts_two_plans():
    assert plan_key(small()) == plan_key(
        small(weather__model="dynamic", uplink__loss=0.1, control__gateways__policy="optimized")
    )
    assert (
        len(
            {
                plan_key(small(**change))
                for change in ({}, {"seed": 2}, {"control__preset": "coordinated"}, {"time__step": 5})
            }
        )
        == 4
    )


def test_differences_are_paired_by_seed():
    first, second = [10.0, 20, 35], [11.0, 22, 36]
    outcomes = [CaseResult({"k": k}, 0, "", {"x": x}, None) for k, values in enumerate((first, second)) for x in values]
    low, high = stats.ttest_rel(second, first).confidence_interval()
    base, other = figures_of(outcomes, 3)
    assert (base.difference, other.difference) == (
        Estimate(None, None),
        pytest.approx(((low + high) / 2, (high - low) / 2)),
    )


def test_the_estimate_of_one_satellite_by_hand():
    """A town under a geostationary satellite shares one clique: 2 GHz twice, at the best MODCOD."""
    fleet = {
        "shells": [{"altitude_km": 35_786, "inclination_deg": 0, "planes": 1, "per_plane": 1}],
        "operator": "boeing",
    }
    stations = {"file": write_places(Path("stations.csv"), [(0, 0), (0, 40), (30, 0)]), "count": 3}
    town, apart = ([(0.5, 0.3)] * 2, [(0.5, 0.3), (30, 20)])
    found = [
        estimate(
            small(
                constellation=fleet,
                stations=stations,
                users={"file": write_places(Path("u.csv"), each), "per_location": 1000},
            )
        )
        for each in (town, apart)
    ]
    assert [each["delivered_gbps"] for each in found] == pytest.approx([n * 4 / 1.1 * 5.900855 for n in (1, 2)])


@pytest.mark.parametrize(
    "overrides", [{}, {"stations__antennas": 2}, {"constellation__isl": "none"}, {"constellation__payload__reuse": 1}]
)
def test_the_estimate_is_above_the_replay_and_not_far(overrides):
    scenario = small(
        users={"locations": 1500, "per_location": 30}, time__duration=30, control__preset="predictive", **overrides
    )
    assert 1 - 1e-6 <= estimate(scenario)["delivered_gbps"] / run(scenario, "run.h5").summary["delivered_gbps"] < 1.6


@pytest.mark.parametrize("cost_ratio", [2, 6, 10])
def test_designs_keep_to_the_budget_and_the_rules(cost_ratio):
    options = list(designs(2000, cost_ratio))
    assert {each.meo_share for each in options} == {0, 0.1, 0.25, 0.5, 0.75, 1}
    for each in options:
        counts = {shell["altitude_km"]: shell["planes"] * shell["per_plane"] for shell in each.shells}
        assert 2000 - 25 * cost_ratio < counts.get(600, 0) + cost_ratio * counts.get(9000, 0) <= 2000
        assert all((shell["planes"] == 1) == (shell["inclination_deg"] == 0) for shell in each.shells)


def test_the_design_search_replays_the_best_of_each_split():
    quick = [
        "--set=users.locations=60",
        "--set=time.duration=10",
        "--set=control.preset=baseline",
        "--set=control.rehearsal_periods=2",
    ]
    ran = beamloop("design", "--cost-ratio=12", "--capacity-ratio=3", "--budget=26", "--json", *quick)
    rows = json.loads(ran.stdout)
    assert [row["meo_share"] for row in rows] == [0, 1]
    assert [row["summary"]["satellites"] for row in rows] == [25, 2]
    assert rows[1]["estimate_gbps"] >= rows[1]["summary"]["delivered_gbps"] > 0


def test_equal_values_have_no_margin():
    assert Estimate.of([0.1] * 3).margin == 0
