"""Events happen at their own instants, so the step does not change what is counted."""

import numpy as np
import pytest

from beamloop.controllers import RoutingPolicy
from beamloop.controllers.registry import BUNDLED
from beamloop.scenarios.schema import LOOP_SLOTS, PRESETS
from beamloop.simulator import Simulation, run
from beamloop.simulator.storage.codes import Status
from support import Reactive, audit, crowd, datasets, small

FIXED_PERIODS = {f"control__{slot}__period": 10 for slot in LOOP_SLOTS}
LOOPS = {
    "ideal": {},
    "delays": {
        "uplink__delay": 3.3,
        "control__routing__latency": 1.2,
        "control__gateways__lead": 2.4,
        "links": {"handover_interruption": 0.5, "retune_interruption": 0.1, "feeder_interruption": 2.5},
    },
    "loss and failures": {
        "uplink": {"delay": 2.5, "loss": 0.1, "rate_bps": 600, "route": "network"},
        "control__routing": {"latency": 1.5, "observation_delay": 4.5, "period": 10},
        "reports": {"period": 30, "change_db": 2, "delay": 1, "loss": 0.05},
        "demand__bursts": {"every": 600, "duration": 60, "factor": 3},
        "reliability": {part: {"fails_every": "2h", "repair": "1min"} for part in ("satellites", "stations")},
    },
    "no ISLs": {
        "constellation__isl": "none",
        "uplink": {"delay": 2.5, "loss": 0.1, "rate_bps": 600, "route": "network"},
        "control__routing__lead": "auto",
        "links__feeder_interruption": 3,
    },
}
LONG = {"time__duration": 400, "control__spectrum__policy": "dynamic"}


@pytest.fixture
def busy(tmp_path):
    """Enough users in one place that they compete for channels and interfere."""
    return {"users__file": crowd(tmp_path / "users.csv", 150, spread_deg=6), "users__per_location": 20}


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("preset", PRESETS)
def test_a_finer_step_gives_the_same_figures(tmp_path, busy, preset, loop):
    settings = busy | FIXED_PERIODS | LOOPS[loop] | {"control__preset": preset, "time__duration": 240}
    coarse = run(small(**settings), tmp_path / "run.h5").summary
    fine = run(small(**settings, time__step=1, record__detail="summary")).summary
    for key in "handovers", "commands_issued", "delivered_gbps", "telemetry_up_bps", "telemetry_down_bps", "retunes":
        assert coarse[key] == pytest.approx(fine[key], rel=0.01), key
    assert coarse["outage_fraction"] == pytest.approx(fine["outage_fraction"], rel=0.05, abs=1e-4)
    assert min(coarse["handovers"], coarse["commands_issued"]) > 0
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize(
    "control",
    [
        *({"preset": preset} for preset in PRESETS),
        *({"routing": {"policy": name}, "spectrum": {"policy": "dynamic"}} for name in ("max-elevation", "sticky")),
    ],
    ids=str,
)
def test_a_tiny_delay_gives_the_ideal_figures(busy, control):
    ideal, late = (
        run(small(**busy, control=control, time__duration=200, uplink__delay=each)).summary for each in (0, "1ms")
    )
    for key in "handovers", "retunes", "commands_issued", "delivered_gbps", "telemetry_down_bps", "latency_ms":
        assert late[key] == pytest.approx(ideal[key], rel=0.005), key
    assert late["outage_fraction"] == pytest.approx(ideal["outage_fraction"], abs=1e-4)


def test_each_second_of_delay_darkens_each_reactive_handover_by_a_second(busy):
    ideal, late = (run(small(**busy, **LONG, uplink__delay=each), routing=Reactive()).summary for each in (0, 3))
    assert late["handovers"] == ideal["handovers"] > 100
    assert late["interruption_mean_s"] - ideal["interruption_mean_s"] == pytest.approx(3)
    assert ideal["interruption_mean_s"] == pytest.approx(5, abs=1)
    added_s = (late["stale_fraction"] - ideal["stale_fraction"]) * late["beams"] * late["duration_s"]
    assert added_s == pytest.approx(3 * late["handovers"], rel=0.02)  # a few beams wait after losing coverage


@pytest.mark.parametrize("routing", BUNDLED["routing"])
def test_bundled_policies_leave_a_satellite_before_it_sets(tmp_path, routing):
    users = crowd(tmp_path / "users.csv", 4 if routing == "direct" else 60, spread_deg=3)
    slow = {"uplink__delay": 6.5, "control__routing": {"latency": 2, "period": 20}}
    result = run(small(users__file=users, **LONG, **slow), routing=routing)
    assert result.summary["handovers"] > 0
    assert result.summary["stale_fraction"] == result.summary["interruption_mean_s"] == 0


@pytest.mark.parametrize("gateways", BUNDLED["gateways"])
def test_bundled_gateways_leave_a_satellite_before_it_sets(gateways):
    sim = Simulation(small(**LONG, uplink__delay=6.5, control__gateways__period=20), external="gateways")
    policy, least_s = BUNDLED["gateways"][gateways](), []
    for obs in sim:
        sim.submit(feeders := policy.decide(obs))
        visible = obs.station_visible
        least_s.append(visible.remaining_s[feeders.station, visible.column(feeders.satellite, feeders.station)].min())
        assert obs.hold_s == 26.5
    assert min(least_s) >= 26.5


@pytest.mark.parametrize(
    ("routing", "uplink", "lead_s", "hold_s"),
    [
        ({}, {}, 0, 10),
        ({"latency": 2, "lead": 0.5}, {"delay": 3}, 0.5, 14.5),
        ({"latency": 2, "lead": 7.25}, {"delay": 3}, 7.25, 10),
        ({"latency": 2, "lead": "auto"}, {"delay": 3}, 5, 10),
        ({"lead": "auto"}, {"delay": 3, "loss": 0.02}, 3 + 6, 10),
        ({"lead": "auto"}, {"rate_bps": 100}, 10, 10),
    ],
)
def test_the_lead_and_the_hold_follow_from_the_delays(routing, uplink, lead_s, hold_s):
    sim = Simulation(small(control__routing=routing, uplink=uplink), external="routing", spectrum="dynamic")
    while sim.last is None:
        sim.submit(next(sim).visible.satellite[:, 0])
    obs = next(sim)
    assert (obs.time_s - 10, obs.hold_s) == (lead_s, hold_s)


def test_an_automatic_lead_hides_a_slow_and_lossy_uplink(busy):
    class Highest(RoutingPolicy):
        def decide(self, obs):
            return obs.visible.satellite[:, 0]

    slow = {"uplink": {"delay": 120, "loss": 0.02, "rate_bps": 2000}, "control__routing__latency": 3}
    late, led = (
        run(small(**busy, **LONG, **slow, control__routing__lead=each), routing=Highest()).summary
        for each in (0, "auto")
    )
    assert late["stale_fraction"] > 0.1
    assert led["stale_fraction"] < 1e-4  # the lead leaves one command in a thousand late


def test_a_fallback_keeps_a_beam_up_until_its_command_comes(tmp_path):
    users = crowd(tmp_path / "users.csv", 1)
    settings = {"users__file": users, "uplink__delay": 4, "time__duration": 900}
    plain, saved = (
        run(small(**settings, control__routing__fallback=each), routing=Reactive()) for each in ("none", "highest")
    )
    assert plain.summary["gaps"] == plain.summary["handovers"] > 2
    assert saved.summary["gaps"] == saved.summary["outage_fraction"] == 0
    first = saved.table("handovers").iloc[0]
    assert (first.time_s, first.cause) == (pytest.approx(plain.table("gaps").start_s[0]), "set")


@pytest.mark.parametrize("length_s", [0.05, 4, 25])
def test_an_interruption_costs_its_whole_length_despite_spare_capacity(tmp_path, length_s):
    settings = {"users__file": crowd(tmp_path / "users.csv", 1), "time__duration": 900, "users__demand_mbps": 1}
    result = run(
        small(**settings, links__handover_interruption=length_s), tmp_path / "run.h5", routing="longest-visible"
    )
    dark_s = np.minimum(length_s, 900 - result.table("handovers").time_s).sum()
    assert dark_s > 2 * length_s
    assert result.summary["outage_fraction"] == pytest.approx(dark_s / 900)
    assert result.summary["delivered_gbps"] == pytest.approx(0.005 * (1 - dark_s / 900))
    assert result.summary["interruption_p95_s"] == length_s
    assert (datasets(result.path)["beams/status"] == Status.HANDOVER).any() == (length_s > 10)
    assert audit(result.path) == []


def test_retunes_and_slews_cost_their_whole_length(tmp_path):
    """One user beside a station with one antenna, whose channel and feeder link each change once."""
    here = crowd(tmp_path / "here.csv", 1)
    links = {"retune_interruption": 13, "feeder_interruption": 17.5}
    places = {"users__file": here, "stations": {"file": here, "count": 1, "antennas": 1}, "users__demand_mbps": 20}
    sim = Simulation(small(**places, links=links, uplink__delay=1.5), external=LOOP_SLOTS)
    for obs in sim:
        if obs.time_s == 0:
            first, second = obs.visible.satellite[0, np.argsort(-obs.visible.remaining_s[0])[:2]]
        feeders = [0], [first if obs.time_s < 60 else second]
        channels = [int(obs.time_s >= 20)], [1], [0], [0]
        sim.submit({"routing": [first], "spectrum": channels, "gateways": feeders}[obs.slot])
    gaps = sim.result.table("gaps")
    assert list(zip(gaps.start_s, gaps.duration_s, gaps.status, strict=True)) == [
        (21.5, 13, "retune"),
        (61.5, 17.5, "no path"),
    ]
    assert [sim.summary[key] for key in ("retunes", "feeder_handovers", "handovers")] == [1, 1, 0]
    assert sim.summary["delivered_gbps"] == pytest.approx(0.1 * (1 - 30.5 / 120))


def test_signalling_and_the_worst_burst_follow_from_the_handovers(tmp_path, busy):
    slow = {"uplink__rate_bps": 1500, "telemetry__handover_bytes": 70}
    result = run(small(**busy, **LONG, **slow), tmp_path / "run.h5", routing="starlink-like")
    handovers, terminals = result.table("handovers"), 20 * np.bincount(datasets(result.path)["users/beam"])
    assert result.summary["signalling_bps"] == pytest.approx(terminals[handovers.beam].sum() * 70 * 8 / 400)
    bursts = [
        ((time_s - 1 + 1e-7 < own.time_s) & (own.time_s <= time_s)).sum()
        for _, own in handovers.groupby("to_satellite")
        for time_s in own.time_s
    ]
    assert result.summary["handovers_peak_per_satellite_per_s"] == max(bursts) > 1


def test_a_warm_up_is_the_same_run_begun_earlier_with_its_start_left_out(busy):
    loop = busy | {
        "uplink__delay": 14,
        "control__routing__policy": "longest-visible",
        "control__spectrum__policy": "dynamic",
    }
    whole = run(small(**loop, time={"start": "2026-01-01T00:00:00Z", "duration": 500}))
    warm = run(small(**loop, time={"start": "2026-01-01T00:05:00Z", "duration": 200, "warm_up": "5min"}))
    later, found = whole.table("handovers").query("time_s >= 300"), warm.table("handovers")
    np.testing.assert_allclose(found.time_s + 300, later.time_s, atol=1e-3)
    np.testing.assert_allclose(found.stay_s, later.stay_s, atol=1e-3)
    np.testing.assert_allclose(warm.table("kpi").delivered_gbps, whole.table("kpi").delivered_gbps[30:], rtol=1e-6)
    settled = (warm.summary[f"commands_{fate}"] for fate in ("delivered", "lost", "superseded", "pending"))
    assert warm.summary["commands_issued"] == sum(settled) == whole.table("kpi").commands_issued[30:].sum()
    assert (warm.summary["steps"], warm.table("kpi").time_s[0]) == (20, 0)
