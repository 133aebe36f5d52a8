from pathlib import Path

import pytest

from beamloop.scenarios import InputError
from beamloop.tools.getting_started.policy_check import check_policy

pytestmark = pytest.mark.usefixtures("elsewhere")

SOURCE = """
import time
import numpy as np
from beamloop.controllers import *

class Mine({base}):
    def decide(self, obs):
        return {decision}
"""


def faults(decision, base="RoutingPolicy", **overrides):
    Path("mine.py").write_text(SOURCE.format(base=base, decision=decision))
    return {finding.check: finding.detail for finding in check_policy("mine.py:Mine", overrides) if not finding.passed}


def test_a_sound_policy_has_nothing_to_mend():
    assert faults("obs.visible.pick(obs.rng.integers(np.maximum(1, obs.visible.count)))") == {}


@pytest.mark.parametrize(
    ("base", "decision", "check", "advice"),
    [
        ("RoutingPolicy", "obs.visible.satellite", "shapes", "expected an array of shape"),
        ("RoutingPolicy", "obs.visible.satellite[:, 0].clip(0)", "legality", "its own row"),
        (
            "RoutingPolicy",
            "obs.visible.pick(np.random.randint(np.maximum(1, obs.visible.count)))",
            "repeatability",
            "obs.rng",
        ),
        ("RoutingPolicy", "obs.serving.fill(0)", "runs", ".copy()"),
        ("SpectrumPolicy", "Channels(*np.full((4, len(obs.beams)), 5))", "legality", "polarization"),
        ("GatewayPolicy", "[1, 2, 3]", "shapes", "Feeders(station, satellite)"),
        ("SitingPolicy", "np.arange(100)", "legality", "station_count"),
        ("GroupingPolicy", "Grouping(np.zeros(len(obs.world.users), int), [0], [0])", "legality", "footprint_km"),
    ],
)
def test_each_fault_is_found_with_its_cure(base, decision, check, advice):
    found = faults(decision, base)
    assert list(found) == [check]
    assert advice in found[check]


def test_a_policy_slower_than_its_period_is_found():
    timing = {"time.step": "1ms", "time.duration": "2ms"}
    assert list(faults("time.sleep(0.002) or obs.visible.satellite[:, 0]", **timing)) == ["speed"]


@pytest.mark.parametrize(
    ("name", "cure"), [("pathlib:Path", "subclass"), ("mine.py", "name the class"), ("stiky", "sticky")]
)
def test_what_is_no_policy_is_refused(name, cure):
    with pytest.raises(InputError, match=cure):
        check_policy(name, {})
