"""`dynamic` and `look-ahead`, alone and as the presets that are made of them."""

from pathlib import Path

import numpy as np
import pytest

from beamloop.controllers.spectrum.dynamic import Dynamic
from beamloop.simulator import Simulation, run
from beamloop.simulator.storage.codes import Status
from beamloop.simulator.storage.differences import datasets
from support import audit, crowd, reference, small, warning_of, write_places

pytestmark = pytest.mark.usefixtures("elsewhere")
PREDICTIVE = {"control__routing__policy": "look-ahead", "control__spectrum__policy": "dynamic"}


def crowded(count=150, per_location=15, spread_deg=3, **overrides):
    users = {"file": crowd(Path("users.csv"), count, spread_deg=spread_deg), "per_location": per_location}
    return small(users=users, **PREDICTIVE | overrides)


@pytest.mark.parametrize("preset", ["reactive", "predictive"])
def test_light_terminals_of_one_region_are_served(preset):
    rng = np.random.default_rng(0)
    offsets_deg = 600 / 111.2 * np.sqrt(rng.random(300)) * np.exp(2j * np.pi * rng.random(300))
    places = np.stack([50 + offsets_deg.real, 10 + offsets_deg.imag / np.cos(np.radians(50))], axis=1)
    fleet = {"operator": "oneweb", "elements": reference("elements/oneweb_2026-03-26.tle")}
    scenario = small(
        constellation=fleet | {"user_link": {"min_elevation_deg": 37}},
        users={"file": write_places(Path("users.csv"), places), "demand_mbps": 10, "per_location": 1},
        stations={"file": write_places(Path("stations.csv"), [(50, 10)]), "count": 1},
        control__preset=preset,
        time__duration=400,
    )
    with warning_of("3 of 651 satellites are strays"):
        assert run(scenario).summary["demand_met"] > 0.99


@pytest.mark.parametrize(
    ("operator", "per_location"), [("spacex", 1), ("spacex", 40), ("amazon", 15), ("boeing", 15), ("viasat", 15)]
)
def test_dynamic_never_overbooks_a_channel(operator, per_location):
    bursts = {"every": "3min", "duration": "40s", "factor": 4}
    scenario = crowded(60, per_location, constellation__operator=operator, demand__bursts=bursts)
    summary = run(scenario, "run.h5", gateways="optimized").summary
    data = datasets("run.h5")
    assert summary["violations"] == 0
    assert not (data["beams/status"] == Status.CHANNEL_CLASH).any()
    assert ((data["beams/time_share"] > 0) & (data["beams/time_share"] < 1)).any()
    assert audit("run.h5") == []


@pytest.mark.parametrize("options", [{"hopping": False}, {"least_use": 0.05}])
def test_whole_channels_leave_light_beams_of_a_crowd_dark(options):
    light = {"users__demand_mbps": 1, "control__routing__policy": "max-elevation", "time__duration": 30}
    hopping = run(crowded(300, 1, 1, **light)).summary
    whole = run(crowded(300, 1, 1, **light, control__spectrum__options=options), "run.h5").summary
    assert set(datasets("run.h5")["beams/time_share"].ravel()) == {0, 1}
    assert whole["demand_met"] < 0.95 < 0.995 < hopping["demand_met"]


def test_dynamic_learns_to_keep_room_for_bursts_that_it_hears_of_late():
    class Forgetful:
        def peak_mbps(self, obs):
            return obs.demand_mbps

    bursts = {"every": "5min", "duration": "40s", "factor": 3}
    scenario = small(demand__bursts=bursts, control__spectrum__observation_delay=20, time__duration=300)
    forgetful = Dynamic()
    forgetful._surges = Forgetful()
    unmet = [1 - run(scenario, spectrum=each).summary["demand_met"] for each in (Dynamic(), forgetful)]
    assert unmet[0] < unmet[1] / 2


@pytest.mark.parametrize("hopping", [True, False])
def test_fairness_raises_the_worst_served_at_the_cost_of_the_total(hopping):
    plain, fair = (
        run(
            crowded(
                250,
                control__routing__policy="longest-visible",
                control__spectrum__options={"fairness": each, "hopping": hopping},
            )
        ).summary
        for each in (0, 1)
    )
    assert fair["fairness"] > plain["fairness"]
    assert fair["delivered_gbps"] < plain["delivered_gbps"]


def test_look_ahead_carries_more_of_a_crowd_than_the_highest_satellite_with_fewer_handovers():
    ahead, highest = (
        run(crowded(spread_deg=1, time__duration=300), routing=each).summary for each in (None, "max-elevation")
    )
    assert ahead["delivered_gbps"] > 1.25 * highest["delivered_gbps"]
    assert ahead["handovers"] < highest["handovers"]


def test_look_ahead_spreads_the_first_wave_over_a_thin_uplink():
    scenario = small(uplink__rate_bps=180, time__duration=400, stations__count=3, stations__antennas=3, **PREDICTIVE)
    paced, unpaced = (run(scenario, routing=each).summary for each in (None, "longest-visible"))
    assert paced["queue_depth_max"] < unpaced["queue_depth_max"] / 2
    assert paced["stale_fraction"] < unpaced["stale_fraction"] / 5


def test_look_ahead_takes_satellites_that_a_station_can_feed():
    alone = {
        "constellation__isl": "none",
        "stations": {"file": write_places(Path("stations.csv"), [(45, 20)]), "count": 1},
        "time__duration": 300,
    }
    ahead, longest = (run(crowded(20, 1, **alone), routing=each).summary for each in (None, "longest-visible"))
    assert ahead["unmet_no_path_gbps"] < longest["unmet_no_path_gbps"] / 10


def test_spare_commands_are_what_the_uplink_has_left_in_the_period():
    sim, seen = Simulation(small(uplink__rate_bps=112, time__duration=20), external=["routing", "gateways"]), []
    for obs in sim:
        seen.append(obs.spare_commands)
        if obs.slot == "gateways":
            sim.submit(obs.feeders)
        elif obs.time_s == 0:
            sim.submit(obs.visible.pick(obs.visible.remaining_s.argmax(axis=1)))
        else:
            sim.submit(np.where(np.isin(range(len(obs.beams)), np.flatnonzero(obs.routed >= 0)[:4]), -1, obs.routed))
    assert seen[2:] == [140 // 14, (140 - 14 * 4) // 12]
