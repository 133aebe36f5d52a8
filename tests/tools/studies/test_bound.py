from pathlib import Path

import numpy as np
import pytest

from beamloop.simulator import run
from beamloop.simulator.storage.differences import datasets
from beamloop.tools.studies import bound
from support import beamloop, crowd, small, write_places

pytestmark = pytest.mark.usefixtures("elsewhere")


def crowded(**overrides):
    users = {"file": crowd(Path("users.csv"), 200, spread_deg=2), "per_location": 50}
    return small(users=users, time__duration=20, control__preset="predictive", **overrides)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"stations__antennas": 1},
        {"constellation__isl": "none"},
        {"constellation__isl_gbps": 2},
        {"constellation__payload__reuse": 1},
        {"constellation__operator": "viasat"},
        {"links__interference": "fixed"},
        {"links__supply_limited": True},
        {"weather__model": "statistical", "demand__bursts": {"every": 60, "duration": 20, "factor": 9}},
    ],
)
def test_no_policy_passes_the_bound_and_the_best_is_not_far(overrides):
    scenario, delivered_gbps = crowded(**overrides), []
    for routing in "look-ahead", "max-elevation":
        run(scenario, f"{routing}.h5", routing=routing)
        delivered_gbps.append(datasets(f"{routing}.h5")["beams/delivered_mbps"].sum(axis=1).mean() / 1000)
    assert 1 - 1e-6 <= bound.upper_bound(scenario)["delivered_gbps"] / max(delivered_gbps) < 2


def test_pooling_beams_only_raises_the_bound(monkeypatch):
    scenario = crowded(constellation__payload__reuse=1)
    exact_gbps = bound.upper_bound(scenario, 1)["delivered_gbps"]
    monkeypatch.setattr(bound, "MOST_LINKS", 500)
    assert exact_gbps < bound.upper_bound(scenario, 1)["delivered_gbps"] < 1.2 * exact_gbps


def test_the_bound_of_one_beam_is_what_a_whole_band_carries():
    users = {"file": write_places(Path("users.csv"), [(45, 10)]), "per_location": 200}
    scenario = small(users=users, time__duration=10)
    run(scenario, "run.h5", spectrum="dynamic")
    link = {name: values for name, values in datasets("run.h5").items() if name.startswith("beams/")}
    assert link["beams/bandwidth_mhz"] == 2000
    assert bound.upper_bound(scenario)["delivered_gbps"] == pytest.approx(np.sum(link["beams/capacity_mbps"]) / 1000)


def test_nothing_in_view_gives_nothing():
    assert bound.upper_bound(small(users__file=write_places(Path("users.csv"), [(89, 0)])))["delivered_gbps"] == 0


def test_no_instants_are_refused():
    result = beamloop("estimate", "demo", "--instants=0")
    assert (result.exit_code, "should be 1 or more" in result.output) == (2, True)
