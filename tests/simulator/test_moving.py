"""Runs with moving terminals."""

import json
from datetime import timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from beamloop.controllers.registry import BUNDLED
from beamloop.scenarios import InputError
from beamloop.scenarios.building import build_world
from beamloop.simulator import Simulation, run
from support import assert_same_datasets, audit, beamloop, element_lines, figures, small, write_places

HEADER = "name,time_s,lat,lon,altitude_km"
FLIGHT = [("Jet", 0, 28, -47, 11), ("Jet", 400, 28.3, -46, 11), ("Jet", 1200, 27, -45, 5)]
MIXED = [*FLIGHT, ("Town", "", 53, -7, ""), ("Ship", 55, 51, -11, 0), ("Ship", 175, 51.01, -11, 0)]
pytestmark = pytest.mark.usefixtures("elsewhere")


def flying(rows=FLIGHT, name="users.csv", **settings):
    return small(users__file=write_places(Path(name), rows, HEADER), **{"control__preset": "predictive"} | settings)


def elevations_deg(world, time_s, satellite):
    """Worked out afresh at each time, for a terminal that is then fixed."""
    beams = world.with_moving_beams(world.beams_at(np.empty(0), np.empty(0)))
    return np.array([beams.at(t).look(0 * satellite, world.satellites.position_km(t)[satellite])[0] for t in time_s])


def test_elevations_agree_with_skyfield():
    sets = [element_lines(n + 1, node_deg=20 * (n // 18), anomaly_deg=20 * (n % 18)) for n in range(324)]
    Path("fleet.tle").write_text("\n".join(line for lines in sets for line in lines))
    scenario = flying(constellation__elements="fleet.tle", constellation__isl="nearest", time__duration=600)
    run(scenario, "run.h5")
    start, scale = build_world(scenario).start, load.timescale()
    with h5py.File("run.h5") as file:
        steps = np.flatnonzero(np.isfinite(file["beams/elevation_deg"][:, 0]))
        assert len(steps) > 20
        for step in steps:
            lat, lon, altitude_km = (
                float(file["moving"][name][step, 0]) for name in ("lat_deg", "lon_deg", "altitude_km")
            )
            line = EarthSatellite(*sets[file["beams/satellite"][step, 0]], ts=scale) - wgs84.latlon(
                lat, lon, 1000 * altitude_km
            )
            theirs = line.at(scale.from_datetime(start + timedelta(seconds=10 * int(step)))).altaz()[0].degrees
            assert file["beams/elevation_deg"][step, 0] == pytest.approx(theirs, abs=0.02)


@pytest.mark.parametrize("altitude_km", [550, 8000])
def test_set_times_agree_with_brute_force(altitude_km):
    shell = {
        "altitude_km": altitude_km,
        "inclination_deg": 53,
        "planes": 24,
        "per_plane": 40 if altitude_km < 999 else 2,
    }
    rows = [*FLIGHT, ("Jet", 9000, 30, -25, 11)]
    obs = next(
        Simulation(
            flying(rows, constellation__shells=[shell], control__grouping__policy="cliques"), external=["routing"]
        )
    )
    for ahead in obs, obs.ahead(333):
        visible = ahead.visible
        assert visible.count[0] > 1
        for satellite, left_s in list(zip(visible.satellite[0], visible.remaining_s[0], strict=True))[:4]:
            time_s = ahead.time_s + np.append(np.linspace(0, left_s - 0.01, 30), left_s + 0.01)
            seen = elevations_deg(obs.world, time_s, np.array([satellite]))[:, 0] >= 25
            assert seen.tolist() == [True] * 30 + [False]


def test_a_rule_on_board_hands_over_at_the_instant_of_setting():
    scenario = flying(control__routing={"policy": "max-elevation", "period": 1200}, time__duration=1200)
    handovers, world = run(scenario).table("handovers"), build_world(scenario)
    assert len(handovers) > 3
    for row in handovers.itertuples():
        assert elevations_deg(world, [row.time_s], np.array([row.from_satellite])) == pytest.approx(25, abs=0.002)


@pytest.mark.parametrize(("preset", "weather"), [("baseline", "statistical"), ("predictive", "dynamic")])
def test_a_track_that_stands_still_is_served_like_a_fixed_user(preset, weather):
    places = [(f"U{n}", 50 + n / 4, n / 3) for n in range(6)]
    settings = {
        "control__preset": preset,
        "weather__model": weather,
        "users__demand_mbps": 3000,
        "time__duration": 300,
        "control__rehearsal_periods": 31,
        "stations__file": write_places(Path("stations.csv"), [(51, 0)]),
        "stations__count": 1,
    }
    still = run(flying([(name, t, *at, 0) for name, *at in places for t in (0, 999)], **settings)).table("users")
    fixed = run(flying([(name, "", *at, "") for name, *at in places], **settings)).table("users")
    assert (fixed.delivered_mbps < fixed.mean_demand_mbps).any()
    for column in "delivered_mbps", "availability", "handovers", "latency_ms":
        assert still[column].to_numpy() == pytest.approx(fixed[column].to_numpy(), rel=1e-5, nan_ok=True)


def test_a_flight_in_mid_ocean_needs_isls_and_explain_says_so():
    assert run(flying()).summary["availability_mean"] == 1
    assert run(flying(constellation__isl="none"), "run.h5").summary["availability_mean"] == 0
    said = " ".join(beamloop("explain", "run.h5", "--user", "Jet", "--at", "60s").stdout.split())
    assert [each for each in ("moving terminal", "11.0 km up", "no path", "no ISLs") if each not in said] == []


def test_an_aircraft_above_the_rain_has_none():
    rows = [
        (name, t, 1.3, 103.8 + t / 1000, km) for name, km in (("Ship", 0), ("Low", 2), ("Jet", 11)) for t in (0, 200)
    ]
    links = run(flying(rows, weather={"model": "statistical", "availability": 0.999, "wet_terminal_db": 2})).table(
        "links"
    )
    ship_db, low_db, jet_db = links.groupby("beam").attenuation_db.mean()
    assert ship_db > low_db > 2
    assert jet_db < 0.1


def test_the_climate_follows_the_terminal():
    rows = [("Jet", 0, 23, 25, 0), ("Jet", 3000, 2, 25, 0)]
    settings = {"time__step": 2900, "time__duration": 5800, "constellation__user_link__min_elevation_deg": 10}
    sim = Simulation(
        flying(rows, weather={"model": "statistical", "availability": 0.9999}, **settings), external=["routing"]
    )
    fades_db = []
    for obs in sim:
        fades_db.append(obs.visible.attenuation_db[0, 0])
        sim.submit(obs.visible.satellite[:, 0])
    assert fades_db[1] > 4 * fades_db[0]  # the Congo, and the Sahara


def test_a_terminal_outside_its_track_is_absent_and_in_no_outage():
    result = run(flying(MIXED, time__duration=300, control__preset="reactive"), "run.h5")
    ship, links = result.table("users").iloc[2], result.table("links").query("user_name == 'Ship'")
    assert links.time_s[links.status != "absent"].tolist() == list(range(60, 180, 10))
    assert (ship.availability, ship.delivered_mbps) == (1, pytest.approx(500 * 120 / 300))
    assert (result.summary["gaps"], result.summary["outage_fraction"]) == (0, 0)
    assert "outside its track" in beamloop("explain", "run.h5", "--user", "Ship", "--at", "20s").stdout
    assert "500 Mbps of the 500 Mbps" in beamloop("explain", "run.h5", "--user", "Ship").stdout
    packets = {each["id"]: each for each in json.loads(beamloop("export", "run.h5", "czml", "--user=Ship").stdout)}
    assert packets["user-2"]["position"]["cartesian"][0] >= 60
    assert audit("run.h5") == []


def test_outage_is_a_share_of_the_time_that_beams_are_present():
    rows = [("Jet", 0, 28, -47, 11), ("Jet", 35, 28, -46.9, 11)]
    assert run(flying(rows, constellation__isl="none")).summary["outage_fraction"] == 1


@pytest.mark.parametrize(
    ("slot", "name"), [(slot, name) for slot, names in BUNDLED.items() for name in names if name != "terrestrial"]
)
def test_every_policy_copes_or_refuses_with_the_cure(slot, name):
    scenario = flying(MIXED, time__duration=200, stations__count=6)
    if name == "joint":
        with pytest.raises(InputError, match="use coverage or hops"):
            run(scenario, siting=name)
    else:
        summary = run(scenario, **{slot: name}).summary
        assert (summary["violations"], summary["availability_mean"] > 0.9) == (0, True)


def test_a_troubled_run_resumes_and_does_not_depend_on_the_step():
    periods = {f"control__{slot}__period": 10 for slot in ("routing", "spectrum", "gateways")}
    loop = {"uplink": {"delay": 2, "route": "network"}, "reports": {"period": 20}, "weather__model": "dynamic"}
    scenario = flying(MIXED, time__duration=600, **loop, **periods)
    whole = run(scenario, "whole.h5").summary
    with Simulation(scenario, "cut.h5") as sim:
        for _ in range(9):
            sim.step()
    assert figures(run(scenario, "cut.h5", resume=True).summary) == figures(whole)
    assert_same_datasets("whole.h5", "cut.h5")
    fine = run(flying(MIXED, time__duration=600, time__step=5, **loop, **periods)).summary
    assert (fine["handovers"], fine["delivered_gbps"]) == (
        whole["handovers"],
        pytest.approx(whole["delivered_gbps"], rel=0.02),
    )
