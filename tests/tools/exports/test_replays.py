"""Traces for emulators, and CZML."""

import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from beamloop.models.geometry.earth import ground_km
from beamloop.simulator import run
from beamloop.tools.exports.trace import trace_of
from support import beamloop, small, write_places

AWKWARD = "=1+1 $(touch hacked) <b>#"
pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Two users share a beam, and each has its own bursts."""
    folder = tmp_path_factory.mktemp("replays")
    users = write_places(folder / "users.csv", [(AWKWARD, 48, 2), ("Twin", 48.001, 2), ("Pole", 89, 0)], "name,lat,lon")
    settings = {
        "users__file": users,
        "users__demand_mbps": 2,
        "time__duration": 400,
        "links__handover_interruption": 0.7,
        "control__routing__latency": 1.234,
        "control__routing__policy": "sticky",
        "demand__bursts": {"every": 60, "duration": 20, "factor": 4},
    }
    return run(small(**settings), folder / "run.h5")


def exported(result, *arguments):
    done = beamloop("export", str(result.path), *arguments, "-o", "out")
    assert done.exit_code == 0, done.output
    return Path("out")


def test_a_trace_has_the_users_traffic_and_its_exact_outages(result):
    trace, gaps = pd.read_csv(exported(result, "trace", "--user", "0")), result.table("gaps")
    user = result.table("users").iloc[0]
    gaps, dark = gaps[gaps.beam == user.beam], trace[trace.rate_mbps == 0]
    assert len(gaps) > 1
    assert trace.duration_s.sum() == pytest.approx(400)
    assert (trace.rate_mbps * trace.duration_s).sum() == pytest.approx(400 * user.delivered_mbps, rel=1e-5)
    assert dark.time_s.to_numpy() == pytest.approx(gaps.start_s.to_numpy(), abs=1e-6)
    assert dark.duration_s.to_numpy() == pytest.approx(0.7, abs=1e-5)
    assert set(dark.status) == {"handover"}
    assert set(trace.rate_mbps.round(3)) == {0, 10, 40}
    lit = trace.dropna()
    assert np.average(lit.delay_ms, weights=lit.rate_mbps * lit.duration_s) == pytest.approx(user.latency_ms, rel=0.05)
    handovers = result.table("handovers")
    assert lit.satellite_name.drop_duplicates().tolist()[1:] == handovers.to_satellite_name.tolist()
    assert trace.user_name[0] == f"'{AWKWARD}"


@pytest.mark.parametrize("user", [0, 1])
def test_a_mahimahi_trace_sums_to_the_users_bytes(result, user):
    ms = np.loadtxt(exported(result, "trace", "--user", str(user), "--format", "mahimahi"), np.int64)
    assert 1500 * len(ms) == pytest.approx(result.table("users").delivered_mbps[user] * 400e6 / 8, rel=1e-5)
    assert (ms[0] >= 1, ms[-1], (np.diff(ms) >= 0).all()) == (True, 400_000, True)
    for start_s in result.table("handovers").time_s:
        assert not ((ms > 1000 * start_s + 1) & (ms <= 1000 * start_s + 700)).any()


def test_the_netem_script_gives_tc_each_change(result):
    for name, body in ("tc", 'echo "$@" >> calls'), ("sleep", 'echo "$1" >> sleeps'):
        Path(name).write_text(f"#!/bin/sh\n{body}\n")
        Path(name).chmod(0o755)
    script = exported(result, "trace", "--user", "0", "--format", "netem", "--from", "100s")
    subprocess.run(["sh", script, "mock0"], env=os.environ | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}"}, check=True)
    calls, handovers = Path("calls").read_text().splitlines(), result.table("handovers")
    assert calls[0].startswith("qdisc replace dev mock0 root netem rate ")
    assert calls[-1] == "qdisc del dev mock0 root"
    assert sum(call.endswith("loss 100%") for call in calls) == (handovers.time_s >= 100).sum()
    assert 200 < np.loadtxt("sleeps")[-1] <= 300
    assert not Path("hacked").exists()


def test_czml_is_accepted_and_has_the_runs_positions(result):
    czml3 = pytest.importorskip("czml3")
    packets = {each["id"]: each for each in json.loads(exported(result, "czml", "--user=0", "--user=Pole").read_text())}
    czml3.Document(packets=[czml3.Packet(**each) for each in packets.values()])
    with h5py.File(result.path) as file:
        for satellite in 0, 777:
            samples = np.reshape(packets[f"satellite-{satellite}"]["position"]["cartesian"], (-1, 4))
            stored_km = file["satellites/position_km"][:, satellite][(samples[:, 0] / 10).astype(int)]
            assert samples[:, 1:] / 1000 == pytest.approx(stored_km, abs=0.001)
            assert samples[[0, -1], 0].tolist() == [0, 390]
    assert packets["user-0"]["position"]["cartesian"] == pytest.approx(1000 * ground_km(48, 2), abs=1)
    assert packets["user-0"]["name"] == AWKWARD
    links = [each["polyline"]["positions"]["references"][1] for each in packets.values() if "polyline" in each]
    handovers = result.table("handovers").query("time_s < 389")
    assert links[1:] == [f"satellite-{each}#position" for each in handovers.to_satellite]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("trace", "give --user NAME once"),
        ("trace --user 0 --format mahi", 'did you mean "mahimahi"'),
        ("trace --user Pole --format mahimahi", "got nothing"),
        ("trace --user 0 --from 1h", "none of the run"),
        ("users --format netem", "--format is for a trace"),
    ],
)
def test_what_cannot_be_exported_is_refused(result, arguments, said):
    done = beamloop("export", str(result.path), *arguments.split(), "-o", "out")
    assert (done.exit_code, said in done.stderr, Path("out").exists()) == (2, True, False)


def test_a_run_of_format_1_gives_its_samples():
    old = Path(__file__).parents[2] / "releases" / "format-1.h5"
    with pytest.warns(UserWarning, match="format 1"), h5py.File(old) as file:
        assert len(trace_of(file, 0).rate_mbps) == len(file["time_s"])
