"""Conditional handover fires at its own instant: by hand for two satellites, and by brute force for a fleet."""

import numpy as np
import pytest
from scipy.optimize import brentq

from beamloop.controllers.registry import make_policy
from beamloop.controllers.routing.conditional import Conditional
from beamloop.models.radio.handover_triggers import EVENTS
from beamloop.models.radio.link_budget import user_cnr_db
from beamloop.scenarios import InputError, InputWarning
from beamloop.simulator import Simulation, run
from beamloop.simulator.storage.codes import HandoverCause
from support import assert_same_datasets, audit, crowd, datasets, observed, sky_of, small, write_places

EARTH_KM, ORBIT_KM, MASK_RAD = 6378.137, 6378.137 + 1200, np.radians(25)
RATE_RAD_S = np.sqrt(398_600.4418 / ORBIT_KM**3) - 7.292115e-5
APART_RAD = np.radians(12)
REACH_RAD = np.arccos(EARTH_KM / ORBIT_KM * np.cos(MASK_RAD)) - MASK_RAD
SET_S = REACH_RAD / RATE_RAD_S


@pytest.fixture
def pair(tmp_path):
    """A terminal on the equator. At time 0 one satellite is overhead, and another follows it 12 degrees behind."""
    orbit = {"altitude_km": 1200, "inclination_deg": 0, "planes": 1, "per_plane": 1}
    place = write_places(tmp_path / "place.csv", [(0, 0)])
    return {
        "constellation": {
            "shells": [orbit, orbit | {"node_deg": -12}],
            "isl": "none",
            "payload": {"scan_exponent": 1.2},
            "user_link": {"scan_exponent": 1.5, "min_elevation_deg": 25},
        },
        "users": {"file": place},
        "stations": {"file": place, "count": 1},
        "time": {"start": "2026-01-01T00:00:00Z", "duration": 400, "step": 10},
        "control__spectrum__policy": "dynamic",
    }


def conditional(settings, **options):
    return small(**settings, control__routing__policy="conditional", control__routing__options=options)


def handovers(scenario):
    return run(scenario).table("handovers")


def loss_db(angle_rad, satellite_exponent=1.2, terminal_exponent=1.5):
    """Against the signal from overhead, for a satellite this far round the Earth's centre."""
    range_km = np.sqrt(EARTH_KM**2 + ORBIT_KM**2 - 2 * EARTH_KM * ORBIT_KM * np.cos(angle_rad))
    from_zenith = (ORBIT_KM * np.cos(angle_rad) - EARTH_KM) / range_km
    from_nadir = (ORBIT_KM - EARTH_KM * np.cos(angle_rad)) / range_km
    scan = from_nadir**satellite_exponent * from_zenith**terminal_exponent
    return 20 * np.log10(range_km / 1200) - 10 * np.log10(scan)


def a3_s(margin_db, *exponents):
    def lead_db(time_s):
        return loss_db(RATE_RAD_S * time_s, *exponents) - loss_db(APART_RAD - RATE_RAD_S * time_s, *exponents)

    return brentq(lambda time_s: lead_db(time_s) - margin_db, 0, SET_S)


def distance_s(serving_km, candidate_km):
    return max(serving_km / EARTH_KM, APART_RAD - candidate_km / EARTH_KM) / RATE_RAD_S


def assert_one_handover(scenario, time_s):
    found = handovers(scenario)
    assert found.time_s.tolist() == [pytest.approx(time_s, abs=2e-3)]
    return found


@pytest.mark.parametrize(
    ("options", "time_s"),
    [
        ({"event": "A3", "hysteresis_db": 0, "time_to_trigger_s": 0}, APART_RAD / 2 / RATE_RAD_S),
        ({"event": "A3", "hysteresis_db": 1, "offset_db": 2, "time_to_trigger_s": 5.12}, a3_s(3) + 5.12),
        ({"event": "A3"}, a3_s(2) + 0.64),
        ({"event": "D2", "serving_km": 900, "candidate_km": 800, "hysteresis_km": 20}, distance_s(920, 780) + 0.64),
        ({"event": "D2", "serving_km": 500, "candidate_km": 300, "time_to_trigger_s": 2}, distance_s(510, 290) + 2),
        # The points are those under the satellites at 20 s, 60 s and so on. The one of 180 s is the first past 920 km.
        ({"event": "D1", "serving_km": 900, "hysteresis_km": 20, "dwell_s": 40}, 160 + 0.64),
        ({"event": "T1", "window_s": 25}, SET_S - 25),
    ],
    ids=str,
)
def test_each_trigger_fires_when_worked_out_by_hand(pair, options, time_s):
    assert 140 < distance_s(920, 880) < 180
    assert_one_handover(conditional(pair, **options), time_s)


def test_a4_fires_as_the_candidate_rises_past_the_threshold_and_does_not_go_back(pair):
    world = sky_of(small(**pair)).world
    overhead_db = float(user_cnr_db(world.radio, np.array([0]), np.array([1200.0]), world.band_centres_ghz[0])[0])
    options = {"threshold_db": overhead_db - 5, "hysteresis_db": 1, "time_to_trigger_s": 1.28}
    time_s = (APART_RAD - brentq(lambda angle: loss_db(angle) - 4, 0, REACH_RAD)) / RATE_RAD_S + 1.28
    assert loss_db(RATE_RAD_S * time_s) < 4  # the first satellite is still above the threshold too
    assert_one_handover(conditional(pair, event="A4", **options), time_s)


def test_the_signal_has_the_scan_loss_in_it(pair):
    for end in "payload", "user_link":
        pair["constellation"][end]["scan_exponent"] = 0
    assert a3_s(2, 0, 0) > a3_s(2) + 20
    assert_one_handover(conditional(pair), a3_s(2, 0, 0) + 0.64)


def test_a_condition_that_lapses_within_the_time_to_trigger_does_not_fire(pair):
    """The candidate is within 10 km for 3.5 s, as it passes overhead."""
    near = {"event": "D2", "serving_km": 500, "candidate_km": 10, "hysteresis_km": 0}
    assert_one_handover(conditional(pair, **near, time_to_trigger_s=3), distance_s(500, 10) + 3)
    assert_one_handover(conditional(pair, **near, time_to_trigger_s=4), SET_S)


def test_failures_force_a_move_and_rule_out_a_candidate(pair):
    forced = assert_one_handover(conditional(pair | {"failures": [{"satellite": 0, "at": 33.3}]}), 33.3)
    assert forced.cause.tolist() == [HandoverCause.FAILURE.label]
    assert_one_handover(conditional(pair | {"failures": [{"satellite": 1, "at": 100, "duration": 123.4}]}), 223.4)


def test_it_needs_no_commands_and_costs_signalling(pair):
    deaf = {"uplink__loss": 1, "telemetry__handover_bytes": 250, "users": pair["users"] | {"per_location": 3}}
    result = run(conditional(pair | deaf))
    assert result.table("handovers").time_s.tolist() == [pytest.approx(a3_s(2) + 0.64, abs=2e-3)]
    assert "beam assignment" not in result.table("telemetry").kind.tolist()
    assert result.summary["signalling_bps"] == pytest.approx(3 * 250 * 8 / 400)


@pytest.fixture
def fleet(tmp_path):
    return {
        "users__file": crowd(tmp_path / "users.csv", 30, spread_deg=8),
        "control__spectrum__policy": "dynamic",
        "time__duration": 240,
        **{f"control__{slot}__period": 20 for slot in ("routing", "spectrum", "gateways")},
    }


@pytest.mark.parametrize("event", EVENTS)
def test_a_finer_step_gives_the_same_handovers(tmp_path, fleet, event):
    rough = {"time__duration": 120, "reliability__satellites": {"fails_every": "20min", "repair": "1min"}}
    options = {"event": event} | ({} if event == "T1" else {"time_to_trigger_s": 5.12})
    coarse = run(conditional(fleet | rough | {"time__step": 10}, **options), tmp_path / "run.h5").table("handovers")
    fine = handovers(conditional(fleet | rough | {"time__step": 1, "record__detail": "summary"}, **options))
    assert coarse.drop(columns="step").equals(fine.drop(columns="step"))
    assert (coarse.cause != HandoverCause.FAILURE.label).sum() > 5
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize("event", ["A3", "A4", "D2"])
def test_against_a_timer_for_every_satellite(tmp_path, fleet, event):
    """The plain way: look at every satellite in view 20 times a second, with the link budget that the referee uses."""
    settings = fleet | {"users__file": crowd(tmp_path / "few.csv", 3, spread_deg=8), "time__duration": 120}
    scenario = conditional(settings, event=event, time_to_trigger_s=2.56)
    found = datasets(run(scenario, tmp_path / "run.h5").path)
    world = sky_of(scenario).world
    trigger = Conditional(event, 2.56)._trigger_for(world)
    beams, tick_s = world.beams_at(found["beams/lat_deg"].astype(float), found["beams/lon_deg"].astype(float)), 0.05
    start_km = world.satellites.position_km(60)
    near = np.flatnonzero((np.linalg.norm(start_km[:, None] - beams.position_km, axis=2) < 2200).any(axis=1))
    knots_km = np.array([world.satellites.position_km(each)[near] for each in range(121)])
    times_s = np.arange(0, 120, tick_s)
    whole, part = times_s.astype(int), (times_s % 1)[:, None, None]
    position_km = knots_km[whole] * (1 - part) + knots_km[whole + 1] * part
    for beam, ground_km in enumerate(beams.position_km):
        elevation_deg, range_km = beams.look(np.array(beam), position_km)
        seen = elevation_deg >= beams.min_elevation_deg
        merit = user_cnr_db(world.radio, near, range_km, world.band_centres_ghz[0], 0, elevation_deg)
        if event == "D2":
            cosine = position_km @ ground_km / np.linalg.norm(position_km, axis=2) / np.linalg.norm(ground_km)
            merit = -np.linalg.norm(ground_km) * np.arccos(cosine)
        serving, held_s, expected, fresh = elevation_deg[0].argmax(), np.zeros(len(near)), [], True
        for time_s, own, up, height in zip(times_s, merit, seen, elevation_deg, strict=True):
            holds = up & (own > trigger.level_db + (own[serving] if event == "A3" else 0))
            if event == "D2":
                holds = up & (-own[serving] > trigger.serving_km) & (-own < trigger.candidate_km)
            held_s = np.where(holds, -np.inf if fresh and event == "A4" else held_s + tick_s, 0)
            due = (held_s > 2.56) & (np.arange(len(near)) != serving)
            if fresh := due.any() or not up[serving]:
                serving, held_s = np.where(due, own, -np.inf).argmax() if due.any() else height.argmax(), 0 * own
                expected.append((time_s, near[serving]))
        rows = found["handovers/beam"] == beam
        assert found["handovers/to_satellite"][rows].tolist() == [satellite for _, satellite in expected]
        assert found["handovers/time_s"][rows] == pytest.approx([time_s for time_s, _ in expected], abs=0.15)
    assert len(found["handovers/beam"]) >= 3


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize(
    "loop",
    [
        {},
        {"control__routing__lead": 30, "control__spectrum__observation_delay": 10, "control__routing__period": 60},
        {"reports__period": 30, "control__routing__lead": 20},
    ],
    ids=["ideal", "ahead and late", "reports"],
)
def test_the_other_controllers_are_told_where_the_beams_will_be(tmp_path, fleet, event, loop):
    expected = {}
    with Simulation(conditional(fleet | loop, event=event), tmp_path / "run.h5", external=["gateways"]) as sim:
        for obs in sim:
            expected[round(obs.time_s / 10)] = obs.routed
            sim.submit(obs.feeders)
    satellite = datasets(tmp_path / "run.h5")["beams/satellite"]
    steps = [step for step in expected if step < len(satellite)]
    assert [step for step in steps if (expected[step] != satellite[step]).any()] == []
    assert np.mean(satellite[0] == satellite[-1]) < 0.5


def test_a_run_that_stops_while_timers_run_resumes_exactly(tmp_path, fleet):
    scenario = conditional(fleet | {"reports__period": 30, "time__duration": 100}, time_to_trigger_s=5.12)
    whole = run(scenario, tmp_path / "whole.h5")
    assert whole.table("handovers").time_s.between(50, 55).any()
    with Simulation(scenario, tmp_path / "parts.h5") as sim:
        for _ in range(5):
            sim.step()
    assert_same_datasets(run(scenario, tmp_path / "parts.h5", resume=True).path, whole.path)


def test_options_that_make_no_sense_are_named():
    with pytest.warns(InputWarning, match="event T1 does not use time_to_trigger_s; it takes window_s"):
        Conditional("T1", time_to_trigger_s=1)
    with pytest.raises(InputError, match=r"time_to_trigger_s = 640 should be less than or equal to 5\.12"):
        make_policy("routing", "conditional", {"time_to_trigger_s": 640})
    with pytest.raises(ValueError, match="dwell_s"):
        Conditional("D1", dwell_s=0)
    _, obs = observed("routing")
    with pytest.raises(InputError, match="back and forth"):
        Conditional("D2", serving_km=300, candidate_km=600).decide(obs)
