"""What each user got, and why the rest of the demand was not met."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from beamloop.controllers import Channels, Grouping, GroupingPolicy, RoutingPolicy, SpectrumPolicy
from beamloop.scenarios.building import build_world
from beamloop.scenarios.schema import PRESETS
from beamloop.simulator import run
from beamloop.simulator.storage.codes import Status, Unmet
from support import Reactive, audit, crowd, datasets, small, write_places

pytestmark = [pytest.mark.usefixtures("elsewhere"), pytest.mark.filterwarnings("ignore:.*locations have no beam")]


class OnlyTheFirst(GroupingPolicy):
    def decide(self, obs):
        return Grouping(np.array([0, -1]), obs.world.users.lat_deg[:1], obs.world.users.lon_deg[:1])


class Nobody(RoutingPolicy):
    def decide(self, obs):
        return np.full(len(obs.beams), -1)


class Same(SpectrumPolicy):
    """The same channels for every beam, in a reuse slot of its own."""

    def __init__(self, channels):
        self.channels = channels

    def decide(self, obs):
        beam = np.arange(len(obs.beams))
        return Channels(0 * beam, 0 * beam + self.channels, 0 * beam, beam)


def alone(cause):
    """Two users beside a station, who get all that they ask for unless something is changed."""

    def places(name, *rows, header="lat,lon"):
        return write_places(Path(f"{name}.csv"), rows, header)

    far = {"stations__file": places("far", (45, 70))}
    fade = {"weather__file": places("fade", (0, 0, 90), (0, 999, 90), header="location,time_s,attenuation_db")}
    on_station = {"weather__file": places("storm", (0, 0, 90), (0, 999, 90), header="station,time_s,attenuation_db")}
    thin = {"constellation__feeder_link__bands_ghz": [[28, 28.05]], "stations__antennas": 1}
    settings, policies = {
        "none": ({}, {}),
        "no beam": ({}, {"grouping": OnlyTheFirst()}),
        "nothing in view": ({"users__file": places("pole", (89, 0))}, {}),
        "unassigned": ({}, {"routing": Nobody()}),
        "late command": ({"uplink__delay": 3, "users__demand_mbps": 20}, {"routing": Reactive(), "spectrum": Same(1)}),
        "late command, all of them lost": ({"uplink__loss": 1}, {"routing": "longest-visible"}),
        "failure": ({"failures": [{"station": 0, "at": 33}]}, {}),
        "failure, of every satellite": ({"reliability__satellites": {"fails_every": 1, "repair": "1d"}}, {}),
        "no channel": ({}, {"spectrum": Same(0)}),
        "no path": (far | {"constellation__isl": "none"}, {}),
        "handover": ({"links__handover_interruption": 4}, {}),
        "handover, of a gateway": ({"links__feeder_interruption": 4, "stations__antennas": 1}, {}),
        "weak signal": ({"constellation__payload__eirp_dbw_hz": -90}, {"spectrum": Same(1)}),
        "weak signal, under dynamic spectrum": ({"constellation__payload__eirp_dbw_hz": -90}, {}),
        "too little spectrum": (
            {"users__file": places("one", (45, 10)), "users__demand_mbps": 2000},
            {"spectrum": Same(1)},
        ),
        "interference": (
            {"users__file": places("near", (45, 10), (45, 10.26)), "users__demand_mbps": 150},
            {"spectrum": Same(1)},
        ),
        "rain": (fade, {}),
        "rain, on the feeder links": (on_station, {}),
        "full feeder links": (thin, {}),
        "full isls": (far | {"constellation__isl_gbps": 0.01}, {}),
    }[cause]
    plain = {
        "users__file": places("users", (45, 10), (46, 13)),
        "stations__file": places("here", (45, 10)),
        "stations__count": 1,
        "control__spectrum__policy": "dynamic",
        "time__duration": 20 if "every" in cause else 300,
    }
    return run(small(**plain | settings), "run.h5", **policies)


@pytest.mark.parametrize(
    "case",
    [
        *(cause.label for cause in Unmet),
        *("late command, all of them lost", "failure, of every satellite", "handover, of a gateway"),
        *("rain, on the feeder links", "weak signal, under dynamic spectrum"),
    ],
)
def test_a_cause_that_alone_applies_is_named(case):
    result, cause = alone(case), next(each for each in Unmet if each.label == case.partition(",")[0])
    unmet_gbps = result.summary["demand_gbps"] - result.summary["delivered_gbps"]
    assert unmet_gbps > 0.01 * result.summary["demand_gbps"]
    assert {each: result.summary[each.key] for each in Unmet} == pytest.approx(
        dict.fromkeys(Unmet, 0) | {cause: unmet_gbps}
    )
    assert f"Unmet      {cause.label.replace('late', 'late or lost')}" in str(result).replace("ISLs", "isls")
    assert cause.label in set(result.table("users").main_cause)
    assert audit("run.h5") == []


def test_full_service_names_no_cause():
    result = alone("none")
    assert [result.summary[key] for key in ("demand_met", "availability_p05", "fairness", "gaps")] == [1, 1, 1, 0]
    assert "Unmet" not in str(result)


def troubled(seed):
    rng = np.random.default_rng(seed)
    return {
        "seed": seed,
        "users__file": crowd(Path("users.csv"), 120, lat=40, spread_deg=7, seed=seed),
        "users__per_location": 20,
        "control__preset": list(PRESETS)[seed % len(PRESETS)],
        "constellation": {"isl": ["4A", "none", "nearest", "1"][seed % 4], "isl_gbps": 2},
        "constellation__feeder_link__bands_ghz": [[28, 28.5]],
        "weather__file": write_places(Path("fades.csv"), [(3, 0, 0), (3, 200, 25)], "location,time_s,attenuation_db"),
        "demand__bursts": {"every": 100, "duration": 30, "factor": [0, 3][seed % 2]},
        "uplink": {"delay": rng.uniform(0, 9), "loss": 0.2, "rate_bps": 800, "route": "network"},
        "links": {f"{each}_interruption": rng.uniform(0, 12) for each in ("handover", "retune", "feeder")},
        "reliability": {part: {"fails_every": "30min", "repair": "1min"} for part in ("satellites", "stations")},
        "time__duration": 200,
    }


@pytest.mark.parametrize("seed", range(6))
def test_the_causes_and_the_users_add_up(seed):
    result = run(small(**troubled(seed)), "run.h5")
    summary, kpi, users, gaps = result.summary, *map(result.table, ("kpi", "users", "gaps"))
    causes = kpi[[each.key for each in Unmet]]
    assert causes.min(axis=None) > -1e-9
    assert (causes.sum() > 0).sum() >= 4
    np.testing.assert_allclose(causes.sum(axis=1), kpi.demand_gbps - kpi.delivered_gbps, atol=1e-6)
    assert users.delivered_mbps.sum() == pytest.approx(1000 * summary["delivered_gbps"], rel=1e-5)
    assert users.mean_demand_mbps.sum() == pytest.approx(1000 * summary["demand_gbps"], rel=1e-5)
    assert (users.latency_ms * users.delivered_mbps).sum() / users.delivered_mbps.sum() == pytest.approx(
        summary["latency_ms"], rel=1e-5
    )
    assert users.drop_duplicates("beam").handovers.sum() == summary["handovers"]
    assert gaps.duration_s.sum() == pytest.approx(summary["outage_fraction"] * summary["beams"] * 200, rel=1e-5)
    if seed % 2:  # everyone always has demand, and so has the outages of its beam
        dark_s = gaps.groupby("beam").duration_s.agg(["sum", "max"]).reindex(users.beam, fill_value=0)
        np.testing.assert_allclose(users.availability, 1 - dark_s["sum"] / 200, atol=1e-5)
        np.testing.assert_allclose(users.longest_outage_s, dark_s["max"], atol=1e-3)
    assert audit("run.h5") == []
    assert run(small(**troubled(seed), record__detail="summary")).table("users").equals(users)


def test_a_user_without_demand_is_not_in_outage():
    users = write_places(Path("users.csv"), [(89, 0, 0), (88, 0, 50), (45, 10, 50)], "lat,lon,demand_mbps")
    result = run(small(users__file=users))
    np.testing.assert_array_equal(result.table("users").availability, [np.nan, 0, 1])
    assert result.table("gaps")[["start_s", "duration_s", "ended"]].to_numpy().tolist() == [[0, 120, False]]
    assert [result.summary[key] for key in ("availability_mean", "fairness", "longest_outage_s")] == [0.5, 0.5, 120]


def test_beams_that_no_station_reaches_are_down():
    result = run(small(constellation__isl="none", stations__count=1), "run.h5")
    data = datasets("run.h5")
    assert ((data["beams/status"] == Status.UP) == (data["beams/delivered_mbps"] > 0)).all()
    assert result.summary["outage_fraction"] == pytest.approx(1 - result.summary["demand_met"], abs=0.03)
    assert result.summary["outage_fraction"] > 0.7


def test_a_shortfall_is_shared_by_all_behind_it():
    run(small(constellation__feeder_link__bands_ghz=[[28, 28.05]], stations__count=1), "run.h5", spectrum="dynamic")
    data = datasets("run.h5")
    share = (data["beams/delivered_mbps"] / data["beams/demand_mbps"])[0][data["beams/status"][0] == Status.UP]
    assert len(share) > 100
    assert 0 < share.min() == pytest.approx(np.median(share), rel=1e-4)
    assert share.min() < 0.2


def test_idle_antennas_are_not_counted_as_needed():
    summary = run(small(users__file=crowd(Path("users.csv"), 20, spread_deg=0.5)), "run.h5").summary
    data = datasets("run.h5")
    carrying = data["feeders/flow_mbps"] > 0
    peaks = np.histogram2d(data["feeders/step"][carrying], data["feeders/station"][carrying], [range(13)] * 2)[0].max(
        axis=0
    )
    assert summary["gateways_carrying"] == peaks.sum() < summary["gateways_total"] / 5


@pytest.mark.parametrize("isl", ["4A", "nearest"])
def test_on_an_unloaded_network_each_beam_has_a_real_path_of_the_fewest_hops(isl):
    fleet = {"isl": isl, "payload": {"feeder_antennas": 2}}
    result = run(
        small(constellation=fleet, users__demand_mbps=1, stations__count=40, time__duration=10),
        "run.h5",
        routing="sticky",
    )
    links, feeders, isls = map(result.table, ("links", "feeders", "isls"))
    position_km, links = datasets("run.h5")["satellites/position_km"][0], links[links.status == "up"]
    carrying = nx.DiGraph()
    carrying.add_weighted_edges_from(
        (("station", each.station), each.satellite, each.range_km) for each in feeders.itertuples()
    )
    for tail, head in zip(isls.from_satellite, isls.to_satellite, strict=True):
        carrying.add_edge(tail, head, weight=np.linalg.norm(position_km[tail] - position_km[head]))
    whole = nx.DiGraph(
        zip(
            *build_world(small(constellation=fleet)).isls.working(position_km.astype(float), np.ones(1584, bool)),
            strict=True,
        )
    )
    fewest = nx.multi_source_dijkstra_path_length(whole, set(feeders.satellite))
    for each in links.itertuples():
        ways = nx.all_shortest_paths(carrying, ("station", each.station), each.satellite)
        lengths_km = [nx.path_weight(carrying, way, "weight") + each.range_km for way in ways]
        assert min(abs(np.array(lengths_km) / 299.792458 - each.latency_ms)) < 1e-3
        assert each.hops == fewest[each.satellite]
    assert links.hops.max() > 1
    assert np.average(links.latency_ms, weights=links.delivered_mbps) == pytest.approx(
        result.summary["latency_ms"], rel=1e-5
    )
    assert isls.flow_mbps.sum() == pytest.approx((links.hops * links.delivered_mbps).sum(), rel=1e-5)


def test_tied_users_that_take_everything_leave_the_others_in_outage():
    users = write_places(Path("users.csv"), [(45, 10, "Po"), (45.3, 10.3, "")], "lat,lon,tied_to")
    stations = {"file": write_places(Path("stations.csv"), [(45, 10, "Po")], "lat,lon,name"), "count": 1, "antennas": 1}
    result = run(small(users__file=users, stations=stations, constellation__feeder_link__bands_ghz=[[28, 28.001]]))
    assert result.table("users").availability.tolist() == [1, 0]
    assert result.table("gaps").status.tolist() == ["network full"]
    assert result.summary["unmet_full_feeder_links_gbps"] == pytest.approx(1 - result.summary["delivered_gbps"])
