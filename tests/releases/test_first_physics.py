"""The keys in docs/upgrading.md bring back the link budgets that version 0.1 stored."""

import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

from beamloop.models.radio.downlink import downlinks
from beamloop.models.radio.feeders import Feeders, feeder_budgets
from beamloop.models.radio.spectrum import Channels
from beamloop.models.support.arrays import frozen
from beamloop.models.weather.fades import Fades
from beamloop.scenarios import load
from beamloop.scenarios.building import build_world
from support import links_of

HERE = Path(__file__).parent


@pytest.mark.parametrize("with_keys", [True, False])
def test_the_stored_links_are_judged_as_they_were_only_with_the_keys(tmp_path, with_keys):
    page = (HERE.parents[1] / "docs" / "upgrading.md").read_text("utf-8")
    keys = tomllib.loads(page.partition("## Radio physics")[2].partition("```toml")[2].partition("```")[0])
    with h5py.File(HERE / "format-1.h5") as file:
        (tmp_path / "stored.toml").write_text(file.attrs["scenario"])
        world = build_world(load(tmp_path / "stored.toml", keys if with_keys else {}))
        beams = {name: each[0] if each.ndim == 2 else each[:] for name, each in file["beams"].items()}
        feeders = {name: each[:][file["feeders/step"][:] == 0] for name, each in file["feeders"].items()}
        stations = world.beams_at(file["stations/lat_deg"][:], file["stations/lon_deg"][:])
    position_km, sites = world.satellites.position_km(0), world.beams_at(beams["lat_deg"], beams["lon_deg"])

    held = Channels(*(beams[name].astype(np.int64) for name in Channels._fields))
    fades = Fades(given_db=beams["attenuation_db"].astype(float))
    links, demand_mbps = links_of(world.radio, beams["satellite"], held), frozen(beams["demand_mbps"].astype(float))
    down = downlinks(world.radio, sites, fades, frozen(position_km), links, demand_mbps)["budget"]
    assert np.allclose(down["power_w"], beams["power_w"], rtol=1e-3) == with_keys
    assert np.allclose(down["capacity_mbps"], beams["capacity_mbps"]) == with_keys

    links = Feeders(*(feeders[name].astype(np.int64) for name in Feeders._fields))
    up = feeder_budgets(world.radio, stations, Fades(), position_km, links)
    assert np.isclose(up["capacity_mbps"].max(), feeders["capacity_mbps"].max()) == with_keys
