"""Latency from the points of presence."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamloop.scenarios import InputWarning, load
from beamloop.simulator import run
from support import beamloop, reference, small, write_places

HERE = Path(__file__).parent
pytestmark = pytest.mark.usefixtures("elsewhere")


def between_two_stations(*stations, **settings):
    return small(
        users__file=write_places(Path("users.csv"), [(45 + n / 5, 5) for n in range(5)]),
        stations={"file": write_places(Path("stations.csv"), stations, "name,lat,lon"), "count": len(stations)},
        control__preset="predictive",
        time__duration=300,
        **settings,
    )


def test_fibre_from_the_nearest_point_is_added_to_the_latency():
    pops = write_places(Path("pops.csv"), [("Far", 0, 0), ("Near", 54, 5)], "name,lat,lon")
    bare = run(between_two_stations(("A", 45, 5)))
    joined = run(
        between_two_stations(("A", 45, 5), ground={"file": pops, "detour": 2, "speed_km_s": 100_000}), "run.h5"
    )
    fibre_ms = 2 * 9 * 111.195 / 100
    assert joined.summary["latency_ms"] - bare.summary["latency_ms"] == pytest.approx(fibre_ms, abs=1e-3)
    assert (joined.table("users").latency_ms - bare.table("users").latency_ms).to_numpy() == pytest.approx(
        fibre_ms, abs=1e-3
    )
    assert "point of presence Near" in " ".join(beamloop("explain", "run.h5", "--user=0", "--at=20s").stdout.split())


def test_optimized_gateways_can_weigh_the_fibre():
    ground = {"file": write_places(Path("pops.csv"), [(45, 14)]), "detour": 5}
    stations = ("Close", 45, 5), ("Wired", 45, 14)
    latencies_ms = [
        run(between_two_stations(*stations, ground=ground, control__gateways__options={"fibre_weight": each})).summary[
            "latency_ms"
        ]
        for each in (0, 1)
    ]
    assert latencies_ms[1] < latencies_ms[0] - 5


@pytest.mark.parametrize(("detour", "exceptions"), [(1.5, ["Stanley", "Cayenne"]), (1, [])])
def test_round_trips_lie_below_starlinks_measured_medians(detour, exceptions):
    """The medians and the points of presence are rounded from the repository clarkzjw/starlink-geoip-data."""
    settings = {
        "constellation": {"elements": reference("elements/starlink_2026-01-13.tle"), "isl": "nearest"},
        "users": {"file": HERE / "starlink_latency.csv", "columns": {"name": "largest_town"}, "per_location": 1},
        "stations.file": reference("sites/starlink_viz_ground-stations.json"),
        "ground": {"file": HERE / "starlink_pops.csv", "detour": detour},
        "control": {"preset": "reactive", "gateways": {"policy": "nearest"}},
        "time.duration": 300,
    }
    with pytest.warns(InputWarning):
        ours = run(load("starlink-ops", settings)).table("users")
    ours_ms, theirs_ms = 2 * ours.latency_ms, pd.read_csv(HERE / "starlink_latency.csv").latency_p50_ms
    above = ours.assign(ours_ms=ours_ms, theirs_ms=theirs_ms)[~(ours_ms < theirs_ms)]
    correlation = np.corrcoef(ours_ms, theirs_ms)[0, 1]
    print(f"r = {correlation:.2f}; median offset {np.median(theirs_ms - ours_ms):.1f} ms")
    print(above[["name", "ours_ms", "theirs_ms"]])
    assert above.name.tolist() == exceptions
