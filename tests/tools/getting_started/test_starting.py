import re
from dataclasses import asdict, is_dataclass
from pathlib import Path

import numpy as np
import pytest

from beamloop.controllers.registry import BUNDLED, make_policy
from beamloop.models.support.errors import InputError
from beamloop.scenarios import load
from beamloop.simulator import run
from beamloop.tools.getting_started.policy_check import check_policy
from beamloop.tools.getting_started.starting import new
from support import PUBLIC_ONLY, SMALL, assert_same_datasets

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.mark.parametrize(("slot", "name"), [(slot, name) for slot, names in BUNDLED.items() for name in names])
def test_every_copy_loads_in_its_slot_and_shows_its_true_defaults(slot, name):
    scenario, policy = new("study/mine", f"{slot}.{name}")
    assert getattr(load(scenario).control, slot).options == {}
    scenario.write_text(scenario.read_text().replace("# options.", "options."))
    control = load(scenario).control
    copy, original = make_policy(slot, control.policy(slot), getattr(control, slot).options), BUNDLED[slot][name]()
    assert type(copy).__module__.startswith("mine_policy")
    np.testing.assert_equal(
        *(
            {key: asdict(part) if is_dataclass(part) else part for key, part in vars(each).items()}
            for each in (copy, original)
        )
    )
    imported = set(re.findall(r"from (beamloop\S*|\.\S*) import", policy.read_text()))
    public = (slot, name) in PUBLIC_ONLY
    assert (imported == {"beamloop.controllers"}) == public
    assert ("private modules" in policy.read_text().partition("\n")[0]) != public


@pytest.mark.parametrize(("slot", "name"), PUBLIC_ONLY)
def test_a_public_copy_gives_the_bundled_results(slot, name):
    scenario, _ = new("mine", name)
    run(load(scenario, SMALL), "copy.h5")
    run(load(scenario, SMALL | {f"control.{slot}.policy": name}), "bundled.h5")
    assert_same_datasets("copy.h5", "bundled.h5")


def test_a_copy_of_look_ahead_passes_the_check():
    _, policy = new("mine", "look-ahead")
    findings = check_policy(f"{policy}:LookAhead", {})
    assert {each.check for each in findings if each.passed} == {"shapes", "legality", "repeatability", "speed"}


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("optimized", "write spectrum.optimized or gateways.optimized"),
        ("lookahead", 'did you mean "look-ahead"'),
        ("gateway.optimized", 'did you mean "gateways.optimized"'),
        ("", "choose from coverage, "),
    ],
)
def test_a_name_that_fits_no_one_policy_is_refused_with_the_cure(name, cure):
    with pytest.raises(InputError, match=cure):
        new("mine", name)
    assert list(Path().iterdir()) == []
