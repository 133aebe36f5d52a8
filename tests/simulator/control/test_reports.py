"""With `[reports]`, policies know only what has arrived."""

import numpy as np
import pytest

from beamloop.simulator import Simulation, run
from support import small, write_places


@pytest.fixture
def watch(tmp_path):
    """What the routing of one user sees at each step, when its demand doubles and a fade begins at 35 s."""
    users = write_places(tmp_path / "users.csv", [(45, 10)])
    demand = write_places(tmp_path / "demand.csv", [(0, 35, 200), (0, 999, 200)], "location,time_s,demand_mbps")
    fades = write_places(tmp_path / "fades.csv", [(0, 35, 4), (0, 999, 4)], "location,time_s,attenuation_db")

    def watch(reports, **overrides):
        scenario = small(users__file=users, demand__file=demand, weather__file=fades, reports=reports, **overrides)
        sim, seen = Simulation(scenario, external="routing", spectrum="dynamic"), []
        for obs in sim:
            seen.append(obs)
            sim.submit(np.where(obs.routed >= 0, obs.routed, obs.visible.pick(obs.visible.remaining_s.argmax(axis=1))))
        return seen, sim.summary

    return watch


@pytest.mark.parametrize(
    ("reports", "known_s"),
    [
        (None, 40),
        ({"period": 30}, 70),
        ({"period": 30, "delay": 10}, 70),
        ({"period": 30, "delay": 10.001}, 80),
        ({"period": 300, "change_db": 2, "delay": 1}, 50),
        ({"period": 300, "change_db": 20}, None),
        ({"period": 10, "loss": 1}, None),
    ],
)
def test_a_change_is_known_when_its_report_arrives(watch, reports, known_s):
    seen, _ = watch(reports)
    known = [known_s is not None and obs.time_s >= known_s for obs in seen]
    assert [obs.demand_mbps[0] for obs in seen] == [1000 if each else 500 for each in known]
    assert [obs.visible.attenuation_db[0, 0] for obs in seen] == [4 * each for each in known]


def test_the_age_is_that_of_what_policies_saw(watch):
    seen, summary = watch({"period": 30, "delay": 1})
    assert [obs.reported.age_s[0] for obs in seen[:5]] == [np.inf, 10, 20, 30, 10]
    assert summary["report_age_s"] == pytest.approx(np.mean([0, *[10, 20, 30] * 4][:12]))
    assert (summary["reports_sent"], summary["telemetry_down_bps"]) == (4, pytest.approx(4 * 64 / 120))


def test_a_failure_and_its_repair_are_known_only_from_reports(watch):
    satellite = int(watch(None)[0][1].serving[0])
    failures = [{"satellite": satellite, "at": 12, "duration": 45}]
    seen, summary = watch({"period": 10, "delay": 15}, failures=failures)
    assert [obs.time_s for obs in seen if not obs.alive[satellite]] == [40, 50, 60, 70]
    assert (seen[3].serving[0], summary["recovery_max_s"]) == (satellite, 28)
    seen, summary = watch({"period": 10, "loss": 1}, failures=failures)
    assert all(obs.alive[satellite] for obs in seen)
    assert summary["recovery_max_s"] == 45


@pytest.mark.parametrize("period_s", [4, 25, 60])
def test_reports_go_at_their_period_whatever_the_step(period_s):
    summary = run(small(reports={"period": period_s}, time__duration=300), spectrum="dynamic").summary
    assert summary["reports_sent"] == pytest.approx(summary["beams"] * 300 / period_s, rel=0.015)


def test_a_thin_link_carries_its_rate_and_starves_no_beam():
    sim = Simulation(small(reports={"period": 10, "rate_bps": 200}, time__duration=300), external="routing")
    for obs in sim:
        sim.submit(obs.visible.satellite[:, 0])
    assert sim.summary["telemetry_down_bps"] == pytest.approx(200, rel=0.01)
    assert obs.reported.age_s[obs.visible.count > 0].max() <= 10 + len(obs.beams) * 64 / 200 + 20


@pytest.mark.parametrize("seed", range(4))
def test_every_report_is_accounted_for(seed):
    rng = np.random.default_rng(seed)
    reports = {
        "period": 20,
        "change_db": 1,
        "delay": rng.uniform(0, 30),
        "loss": 0.3,
        "rate_bps": rng.uniform(100, 400),
    }
    route = ["direct", "network"][seed % 2]
    result = run(
        small(seed=seed, reports=reports, uplink__route=route, time__warm_up=30 * (seed > 1)), spectrum="dynamic"
    )
    kpi = result.table("kpi")
    settled = kpi.reports_delivered + kpi.reports_lost + kpi.reports_superseded
    np.testing.assert_array_equal((kpi.reports_issued - settled).cumsum(), kpi.reports_pending)
    assert min(result.summary[f"reports_{fate}"] for fate in ("delivered", "lost", "superseded", "pending")) > 0
    assert result.summary["telemetry_down_bps"] == pytest.approx(result.summary["reports_sent"] * 64 / 120)
