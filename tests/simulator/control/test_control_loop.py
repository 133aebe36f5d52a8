import time

import numpy as np
import pytest

from beamloop.controllers import RoutingPolicy
from beamloop.scenarios import InputError, load
from beamloop.scenarios.schema import PRESETS
from beamloop.simulator import run
from beamloop.simulator.storage.codes import HandoverCause, Slot, Status
from support import Reactive, assert_same_datasets, audit, datasets, small, write_places

LONGEST = {"control__routing__policy": "longest-visible", "control__spectrum__policy": "dynamic"}


class Highest(RoutingPolicy):
    def decide(self, obs):
        return obs.visible.satellite[:, 0]


@pytest.fixture
def play(tmp_path):
    def play(routing=None, **overrides):
        result = run(small(**overrides), tmp_path / "run.h5", overwrite=True, routing=routing)
        return result.summary, datasets(result.path)

    return play


@pytest.fixture
def alone(tmp_path):
    """One user, beside the only station."""
    here = write_places(tmp_path / "here.csv", [(45, 10, "Po")], "lat,lon,name")
    return {"users__file": here, "stations": {"file": here, "count": 1}}


@pytest.mark.parametrize("slow", [{"uplink__delay": 20}, {"uplink__delay": 8, "control__routing__latency": 7}])
def test_a_delay_shifts_the_assignments_by_whole_steps(play, slow):
    ideal, late = (play(Highest(), **overrides)[1]["beams/satellite"] for overrides in ({}, slow))
    served = late[2:] >= 0
    assert served.mean() > 0.95
    assert (late[2:] == ideal[:-2])[served].all()


def test_a_lead_hides_the_delay(play):
    ideal, late, led = (
        play(routing, time__duration=600, **LONGEST, **overrides)
        for routing, overrides in (
            (None, {}),
            (Reactive(), {"uplink__delay": 20}),
            (None, {"uplink__delay": 20, "control__routing__lead": 20}),
        )
    )
    assert late[0]["stale_fraction"] > 0.04
    assert 20 < late[0]["gap_median_s"] < 30
    assert (late[0]["violations"], led[0]["violations"], led[0]["stale_fraction"]) == (0, 0, 0)
    np.testing.assert_array_equal(led[1]["beams/delivered_mbps"], ideal[1]["beams/delivered_mbps"])


def test_a_late_decision_is_a_miss_and_the_last_state_stays(play):
    summary, data = play(Highest(), control__routing={"latency": 25, "period": 20})
    assert summary["deadline_misses"] == 5
    assert data["control/step"][data["control/deadline_missed"]].tolist() == [2, 4, 6, 8, 10]
    assert ((data["beams/satellite"] == data["beams/satellite"][0]) | (data["beams/satellite"] == -1)).all()


def test_a_measured_latency_is_the_solve_time(play):
    class Slow(Highest):
        def decide(self, obs):
            time.sleep(0.25 * (obs.time_s == 0.4))
            return super().decide(obs)

    _, data = play(
        Slow(),
        time={"step": 0.2, "duration": 1},
        control__routing__latency="measured",
        control__spectrum__policy="dynamic",
    )
    own = data["control/slot"] == Slot.ROUTING
    assert data["control/deadline_missed"][own][2]
    assert (data["control/deadline_missed"] == (data["control/solve_s"] > 0.2))[own][1:].all()


def test_a_thin_uplink_queues_more_and_more(play):
    summary, data = play(Highest(), time__duration=200, users__locations=1000, uplink__rate_bps=200)
    assert (np.diff(data["kpi/queue_depth"][::4]) > 0).all()
    assert summary["telemetry_up_bps"] == pytest.approx(200 * 19 / 20, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_commands_are_conserved(play, tmp_path, seed):
    rng = np.random.default_rng(seed)
    uplink = {
        "delay": rng.uniform(0, 30),
        "loss": rng.uniform(0.2, 0.6),
        "rate_bps": rng.uniform(100, 900),
        "retries": seed % 2,
    }
    routing = {"latency": rng.uniform(0, 9), "lead": 10 * (seed % 3)}
    summary, data = play(
        seed=seed,
        time__duration=300,
        uplink=uplink,
        control={"preset": list(PRESETS)[seed % len(PRESETS)], "routing": routing},
    )
    settled = data["kpi/commands_delivered"] + data["kpi/commands_lost"] + data["kpi/commands_superseded"]
    np.testing.assert_array_equal(np.cumsum(data["kpi/commands_issued"] - settled), data["kpi/commands_pending"])
    assert min(summary["commands_delivered"], summary["commands_lost"]) > 0
    assert summary["violations"] == 0
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize(
    ("overrides", "recovery_s"),
    [
        ({}, 0),
        ({"uplink__delay": 15}, 15),
        ({"control__routing__observation_delay": 30}, 30),
        ({"control__routing__period": 50}, 30),
    ],
)
def test_recovery_from_a_satellites_failure_by_hand(play, alone, overrides, recovery_s):
    routing = {"control__routing__policy": "longest-visible"}
    satellite = play(**alone, **routing)[1]["beams/satellite"][0, 0]
    summary, data = play(**alone, **routing, **overrides, failures=[{"satellite": satellite, "at": 20}])
    assert (summary["failures"], summary["recovery_max_s"], data["recoveries/beams"].tolist()) == (1, recovery_s, [1])
    assert (data["beams/status"] == Status.SATELLITE_FAILED).sum() == np.ceil(recovery_s / 10)
    assert data["gaps/duration_s"].tolist() == ([recovery_s] if recovery_s else [])
    assert (data["handovers/cause"].tolist(), data["handovers/interruption_s"].tolist()) == (
        [HandoverCause.FAILURE],
        [recovery_s],
    )


@pytest.mark.parametrize(("duration", "recovery_s"), [(40, 40), (None, None)])
def test_the_only_station_is_missed_until_its_repair(play, alone, duration, recovery_s):
    summary, data = play(**alone, failures=[{"station": "Po", "at": 20, "duration": duration}])
    assert np.flatnonzero(data["kpi/delivered_gbps"] == 0).tolist() == list(range(2, 6 if duration else 12))
    assert (summary["recovery_max_s"], summary["failures_unrecovered"]) == (recovery_s, int(not duration))


def test_a_failed_isl_sends_traffic_the_long_way_round(play, tmp_path):
    """A ring of 8, with the user under one satellite and the station under the next."""
    ring = {"shells": [{"altitude_km": 2000, "inclination_deg": 0, "planes": 1, "per_plane": 8}], "isl": "2A"}
    places = {
        "users__file": write_places(tmp_path / "u.csv", [(0, 0)]),
        "stations": {"file": write_places(tmp_path / "s.csv", [(0, 45)]), "count": 1},
    }
    _, data = play(
        constellation=ring,
        **places,
        time__duration=30,
        failures=[{"isl": [0, "shell0-plane0-slot1"], "at": 10, "duration": 10}],
    )
    assert data["kpi/mean_hops"].tolist() == [1, 7, 1]
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize("preset", PRESETS)
def test_nothing_uses_what_has_failed(play, tmp_path, preset):
    rates = {"fails_every": "20min", "repair": "2min"}
    _, data = play(
        control__preset=preset,
        uplink__delay=10,
        reliability=dict.fromkeys(("satellites", "stations", "isls"), rates),
        time__duration=300,
    )
    alive, (step, beam) = data["satellites/alive"], np.nonzero(data["beams/satellite"] >= 0)
    assert 1 - alive[-1].mean() == pytest.approx(2 / 22, rel=0.25)
    assert alive[step, data["beams/satellite"][step, beam]].all()
    assert alive[data["feeders/step"], data["feeders/satellite"]].all()
    for failure in np.flatnonzero(data["failures/part"] == 1):
        time_s = 10 * data["feeders/step"][data["feeders/station"] == data["failures/element"][failure]]
        assert not ((data["failures/start_s"][failure] <= time_s) & (time_s < data["failures/end_s"][failure])).any()
    assert data["control/violations"].sum() == 0
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ({"satellite": "shell0-plane0-slot99"}, "failures.0.satellite .* did you mean"),
        ({"satellite": 1584}, "an index below 1584"),
        ({"station": "Trollsat"}, "no station was built at Trollsat"),
        ({"isl": [0, 500]}, "no ISL between 0 and 500"),
        ({"at": 5}, "one of the keys"),
    ],
)
def test_a_failure_of_nothing_is_refused(play, failure, message):
    with pytest.raises(InputError, match=message):
        play(failures=[failure])


def test_the_daily_curve_is_in_local_time(play, tmp_path):
    users = write_places(tmp_path / "users.csv", [(40, 0), (40, 90), (40, -45)])
    _, data = play(
        users={"file": users, "per_location": 1}, demand__daily=[1, 2, 3, 4], time={"step": "6h", "duration": "12h"}
    )
    np.testing.assert_allclose(data["beams/demand_mbps"], [[100, 200, 250], [200, 300, 150]], rtol=1e-6)


def test_bursts_have_their_length_and_rate(play):
    _, data = play(demand__bursts={"every": 400, "duration": 40, "factor": 3}, time__duration=1000)
    lone = np.bincount(data["users/beam"]) == 1
    bursting = data["beams/demand_mbps"][:, lone] == 1500
    assert set(data["beams/demand_mbps"][:, lone].ravel()) == {500, 1500}
    assert bursting.mean() == pytest.approx(0.1, rel=0.15)
    assert not (bursting[:, ~bursting[0] & ~bursting[-1]].sum(axis=0) % 4).any()


def test_a_demand_series_takes_the_nominal_demands_place(play, tmp_path, alone):
    series = write_places(tmp_path / "demand.csv", [("Po", 30, 40), ("Po", 10, 0)], "location,time_s,demand_mbps")
    assert play(**alone, demand__file=series, time__duration=50)[1]["beams/demand_mbps"][:, 0].tolist() == [
        500,
        0,
        100,
        200,
        500,
    ]


def test_an_interruption_costs_its_share_of_the_step(play, tmp_path, alone):
    whole, cut = (
        play(**alone, users__per_location=1000, time__duration=400, links__handover_interruption=gap)[1]
        for gap in (0, 2)
    )
    expected = np.ones(40)
    expected[whole["handovers/step"]] = 0.8
    assert expected.min() == 0.8
    np.testing.assert_allclose(cut["kpi/delivered_gbps"] / whole["kpi/delivered_gbps"], expected)
    assert audit(tmp_path / "run.h5") == []


def test_stays_ping_pongs_and_gaps_by_hand(play, alone):
    class Scripted(RoutingPolicy):
        def prepare(self, obs):
            self.choices = obs.visible.satellite[0, np.argsort(-obs.visible.remaining_s[0])]

        def decide(self, obs):
            letter = "AABBBABC--A-"[int(obs.time_s) // 10]
            return [-1 if letter == "-" else self.choices["ABC".index(letter)]]

    summary, data = play(Scripted(), **alone, control__spectrum__policy="dynamic", record__ping_pong_within=20)
    np.testing.assert_array_equal(data["handovers/stay_s"], [np.nan, 30, 10, 10, 10])
    assert data["handovers/interruption_s"].tolist() == [0, 0, 0, 0, 20]
    assert data["handovers/ping_pong"].tolist() == [False, False, True, False, False]
    assert list(zip(data["gaps/duration_s"], data["gaps/ended"], strict=True)) == [(20, True), (10, False)]
    assert [summary[key] for key in ("ping_pongs", "stay_median_s", "gaps", "gap_p95_s", "handovers_policy")] == [
        1,
        10,
        2,
        20,
        5,
    ]


def test_a_paced_run_gives_the_same_datasets_and_reports_its_lag(tmp_path):
    free, paced = (run(small(), tmp_path / f"{pace}.h5", realtime=pace) for pace in (None, 200))
    assert_same_datasets(free.path, paced.path)
    assert paced.summary["loop_s"] >= 110 / 200
    assert (free.summary["max_lag_s"], paced.summary["max_lag_s"] > 0) == (None, True)


def test_the_degraded_scenario_runs_clean(tmp_path):
    result = run(load("degraded", {"users.locations": 300, "time.duration": 450}), tmp_path / "run.h5")
    assert (result.summary["violations"], result.summary["retransmissions"] > 0, result.summary["handovers"] > 0) == (
        0,
        True,
        True,
    )
    assert audit(result.path) == []
