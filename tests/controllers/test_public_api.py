"""The bundled policies that users start from need nothing that users do not have."""

import ast
import inspect
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from beamloop import controllers
from beamloop.controllers import NONE, Observation, satellite_gain, terminal_gain
from beamloop.controllers.registry import BUNDLED
from beamloop.models.radio.antennas import dish_gain_dbi, ground_gain_dbi, satellite_gain_dbi
from beamloop.models.support.arrays import to_db
from support import PUBLIC_ONLY, links_of, observed

MANUAL = (Path(__file__).parents[2] / "docs" / "policies.md").read_text("utf-8")
DOCUMENTED = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", MANUAL))))
MODULES = [inspect.getmodule(BUNDLED[slot][name]) for slot, name in PUBLIC_ONLY]
HELPERS = "routing.stay_costs", "spectrum.channel_packing", "spectrum.beam_hopping", "spectrum.time_claims"
MODULES += [sys.modules[f"beamloop.controllers.{name}"] for name in HELPERS]


def private_uses(source, obs):
    """The imports of beamloop that are not public, and the attributes of an observation that are not documented."""
    parts = obs, obs.world, obs.world.spectrum, obs.world.satellites, obs.visible, obs.beams, obs.stations
    undocumented = {name for part in parts for name in dir(part)} - DOCUMENTED
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in undocumented:
            found.append(node.attr)
        elif isinstance(node, ast.Import):
            found += [each.name for each in node.names if each.name.startswith("beamloop")]
        elif isinstance(node, ast.ImportFrom) and node.module == "beamloop.controllers":
            found += [each.name for each in node.names if each.name not in controllers.__all__]
        elif isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("beamloop")):
            sibling = node.level == 1 and any(each.__name__.endswith(f".{node.module}") for each in MODULES)
            found += [] if sibling else [node.module]
    return found


def test_the_policies_to_start_from_use_only_what_is_public():
    _, obs = observed("routing")
    assert [(each.__name__, use) for each in MODULES for use in private_uses(inspect.getsource(each), obs)] == []
    private = "from ..observation import X\nfrom beamloop.controllers import registry\nobs._sky\nobs.world.radio"
    assert private_uses(private, obs) == ["observation", "registry", "_sky", "radio"]


def test_every_public_name_is_in_the_manual():
    members = [name for name in [*dir(Observation), *Observation.__annotations__] if not name.startswith("_")]
    assert {*controllers.__all__, *members} - DOCUMENTED == set()


def test_the_expected_rates_are_near_what_the_referee_finds():
    _, obs = observed("gateways", weather__model="statistical", links__interference="fixed")
    links = links_of(obs.world.radio, obs.routed, obs.channels)
    beam = np.flatnonzero(links["transmits"])
    downlinks = obs._sky.downlinks(links, obs.demand_mbps)[beam]
    judged = downlinks["budget"]["capacity_mbps"] / downlinks["bandwidth_mhz"]
    assert obs.rate_mbps_per_mhz[beam, obs.visible.column(obs.routed)[beam]] == pytest.approx(judged, abs=0.25)
    assert obs.routed_mbps_per_mhz(obs.world.band_centres_ghz[0])[beam] == pytest.approx(judged, abs=0.25)
    assert ((obs.rate_mbps_per_mhz > 0) == (obs.visible.satellite != NONE)).all()


def test_the_expected_rate_falls_with_the_weather():
    clear, wet = (observed("routing", weather__model=model)[1].rate_mbps_per_mhz for model in ("clear", "statistical"))
    assert (wet <= clear).all()
    assert wet.sum() < 0.99 * clear.sum()


def test_a_satellite_lasts_if_it_is_still_in_view_at_the_end_of_the_hold():
    _, obs = observed("routing", control__routing__period=100)
    lowest = obs.visible.pick(obs.visible.count - 1)
    still_seen = obs.ahead(obs.hold_s).visible.column(lowest) != NONE
    assert 0 < still_seen.sum() < len(lowest)
    assert (obs.lasts(lowest) == still_seen).all()
    assert (obs.visible.lasting(1e9).argmax(axis=1) == obs.visible.remaining_s.argmax(axis=1)).all()


@pytest.mark.parametrize("angle_deg", [0.5, 2, 20])
def test_the_gain_kernels_follow_the_itu_patterns(angle_deg):
    world, angle = observed("routing")[1].world, np.array(angle_deg)
    link, payload, frequency_ghz = world.radio.user_link, world.radio.payload, world.band_centres_ghz[0]
    directions = np.array([0.0, 0, 1]), (0.0, np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg)))
    peak_dbi = dish_gain_dbi(link.dish_m, frequency_ghz, link.efficiency)
    heard_dbi = peak_dbi + to_db(terminal_gain(world.antenna_patterns, *directions))
    sent_dbi = payload.gain_dbi + to_db(satellite_gain(world.antenna_patterns, 0, *directions))
    assert heard_dbi == pytest.approx(ground_gain_dbi(angle, peak_dbi, link.dish_m, frequency_ghz), abs=0.05)
    lobes = payload.beamwidth_deg, payload.side_lobe_db
    assert sent_dbi == pytest.approx(satellite_gain_dbi(angle, payload.gain_dbi, *lobes), abs=0.05)
