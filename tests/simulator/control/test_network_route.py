"""Commands that reach only the satellites in contact."""

import numpy as np
import pytest

from beamloop.models.geometry.sites import Sites
from beamloop.scenarios import load
from beamloop.scenarios.building import build_world
from beamloop.simulator import Simulation, run
from support import all_elevations_deg, audit, crowd, small, write_places

NETWORK = {"uplink__route": "network", "control__preset": "predictive"}


@pytest.mark.parametrize("reports", [None, {"period": 10}])
def test_nothing_gets_through_while_every_station_is_down(tmp_path, reports):
    stations = write_places(tmp_path / "stations.csv", [("Po", 45, 10), ("Jos", 10, 9)], "name,lat,lon")
    failures = [{"station": name, "at": 95, "duration": 310} for name in ("Po", "Jos")]
    places = {"users__file": crowd(tmp_path / "users.csv", 30), "stations": {"file": stations, "count": 2}}
    result = run(
        small(**NETWORK, **places, failures=failures, reports=reports, time__duration=500), tmp_path / "run.h5"
    )
    kpi = result.table("kpi").set_index("time_s")
    down = kpi.loc[100:390]
    silent = ["delivered_gbps", "commands_delivered", "telemetry_up_bps", "reports_delivered", "telemetry_down_bps"]
    assert down[silent].to_numpy().max() == 0
    assert down.outage_fraction.tolist() == pytest.approx([1] * 30)
    assert down.commands_pending.iloc[-1] >= result.summary["beams"]
    assert kpi.delivered_gbps[90] == pytest.approx(kpi.demand_gbps[90] / 2, rel=0.01)
    assert kpi.delivered_gbps.loc[420:].min() > 0.98 * kpi.demand_gbps[0]
    assert 310 <= result.summary["recovery_max_s"] < 326
    assert audit(result.path) == []


def test_a_command_waits_until_a_station_sees_its_satellite_and_then_takes_its_path(tmp_path):
    """Two satellites over the equator without ISLs. The user is on the first, and is told to move to the second."""
    shell = {"altitude_km": 8000, "inclination_deg": 0, "planes": 1, "per_plane": 24}
    places = {
        "users__file": write_places(tmp_path / "u.csv", [(0, 10)]),
        "stations": {"file": write_places(tmp_path / "s.csv", [(0, 59)]), "count": 1},
    }
    fleet = {"shells": [shell], "isl": "none"}
    scenario = small(**places, constellation=fleet, uplink={"route": "network", "delay": 2}, time__duration=200)
    sim = Simulation(scenario, external="routing")
    for obs in sim:
        sim.submit([int(obs.time_s > 0)])

    orbits, station = build_world(scenario).satellites, Sites(np.zeros(1), np.array([59.0]), 0)
    times_s = np.arange(0, 200, 0.01)
    heights_deg = [all_elevations_deg(station, orbits.position_km(each)[1:2])[0, 0] for each in times_s[::100]]
    rise_s = np.interp(scenario.constellation.feeder_link.min_elevation_deg, heights_deg, times_s[::100])
    path_s = np.linalg.norm(orbits.position_km(rise_s)[1] - station.position_km[0]) / 299_792.458
    assert 20 < rise_s < 190
    assert sim.result.table("handovers").time_s.tolist() == pytest.approx([rise_s + 2 + path_s], abs=0.002)


def test_enough_lead_loads_oneweb_for_the_ocean(tmp_path):
    users = write_places(tmp_path / "ships.csv", [(-30, -130), (-40, -20), (-35, 80), (25, -170)])
    ships = {"constellation": {"operator": "oneweb", "isl": "none"}, "users.file": users, "time.step": 30}
    ships |= {
        "control.routing.policy": "longest-visible",
        "control.spectrum.policy": "dynamic",
        "uplink.route": "network",
    }
    shell = {"altitude_km": 1200, "inclination_deg": 87.9, "planes": 12, "per_plane": 49, "spread_deg": 180}
    ships |= {"constellation.shells": [shell], "constellation.user_link.min_elevation_deg": 30, "stations.antennas": 1}
    unled, led = (
        run(
            load("demo", ships | {"control.routing.lead": lead, "time.duration": "2h", "record.detail": "summary"})
        ).summary
        for lead in (0, "70min")
    )
    assert unled["stale_fraction"] > 0.5
    assert unled["queue_depth_max"] > 0
    assert led["stale_fraction"] == 0
    assert led["command_age_s"] > 1


def test_each_stations_load_adds_up_to_the_telemetry():
    result = run(small(**NETWORK, reports={"period": 20}))
    loads, summary = result.table("station_load"), result.summary
    assert loads.station_name.nunique() > 3
    for way in "up", "down":
        assert 8 * loads[f"{way}_bytes"].sum() / 120 == pytest.approx(summary[f"telemetry_{way}_bps"])
        assert 8 * loads[f"{way}_bytes"].max() / 10 == summary[f"busiest_station_{way}_bps"]
    assert run(small()).summary["busiest_station_up_bps"] is None
