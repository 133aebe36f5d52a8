"""Small worlds, and the plain twins of the fast code."""

import os
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle
from typer.testing import CliRunner

from audit_run import audit as audit
from beamloop.controllers import RoutingPolicy
from beamloop.controllers.solving.model import Model
from beamloop.models.radio.admission import BeamLink, admit_all
from beamloop.models.radio.interference import interference_ratio
from beamloop.models.radio.spectrum import SharedChannels, allocations_of
from beamloop.models.sky import Sky
from beamloop.models.support.arrays import frozen
from beamloop.scenarios import InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.scenarios.readers.places import read_users_and_start
from beamloop.scenarios.readers.terminals import Motion
from beamloop.simulator.storage.codes import Slot
from beamloop.simulator.storage.differences import datasets, differences
from beamloop.tools.benchmarks.scenes import scene
from beamloop.tools.cli import app

SMALL = {"users.locations": 150, "stations.count": 12, "time.duration": 120, "control.rehearsal_periods": 20}


PUBLIC_ONLY = [
    *(
        ("routing", name)
        for name in ("max-elevation", "sticky", "longest-visible", "load-balanced", "starlink-like", "look-ahead")
    ),
    ("spectrum", "dynamic"),
    ("gateways", "nearest"),
]
"""The slots and names of the bundled policies that use only the public API."""

QUICK = [f"--set={key}={value}" for key, value in SMALL.items()]


def beamloop(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def small(**overrides):
    """A quick scenario. Write a__b for the key a.b."""
    return load("demo", SMALL | {key.replace("__", "."): value for key, value in overrides.items()})


def warning_of(pattern):
    """A context that expects this warning, or none. Any other warning is an error, as in every test."""
    return pytest.warns(InputWarning, match=pattern) if pattern else nullcontext()


def sky_of(scenario):
    """A beam at each location, and every candidate a station."""
    world = build_world(scenario)
    beams = world.beams_at(world.users.lat_deg, world.users.lon_deg)
    return Sky.at_start(world, beams, world.candidates)


def _allocations(held):
    return allocations_of(
        SharedChannels(*map(np.copy, held[:4]), getattr(held, "time_share", np.ones(len(held.channels))).copy())
    )


def payload_has(spectrum, held):
    """Whether every beam holds nothing, or channels of one band in a slot that exists."""
    first, count, polarization, reuse = (column[held.channels > 0] for column in held[:4])
    in_one_band = (first >= 0) & (spectrum.band[first] == spectrum.band[first + count - 1])
    return (
        in_one_band & np.isin(polarization, range(spectrum.polarizations)) & np.isin(reuse, range(spectrum.reuse))
    ).all()


def links_of(radio, satellite, held):
    """Each beam's link, after its satellite has admitted it or not."""
    links = BeamLink.table(len(satellite), satellite=satellite, allocation=_allocations(held))
    admit_all(radio.tables, links, radio.every_reuse_slot)
    return links


def interference_of(radio, sites, position_km, satellite, held):
    """With every beam that has a satellite transmitting."""
    links = BeamLink.table(len(satellite), satellite=satellite, allocation=_allocations(held), transmits=satellite >= 0)
    return interference_ratio(radio, sites, frozen(position_km), links)


def write_places(path, rows, header="lat,lon"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def read_users(source, demand_mbps, per_location, stations=None):
    return read_users_and_start(source, demand_mbps, per_location, stations, Motion())[0]


def crowd(path, count, lat=45, lon=10, spread_deg=1.0, seed=0):
    """A users' file with everyone close together."""
    return write_places(path, np.random.default_rng(seed).normal((lat, lon), spread_deg, (count, 2)).round(5))


def angle_deg(one, other):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), (one * other).sum(axis=-1)))


def all_elevations_deg(sites, position_km):
    """[site, satellite]"""
    return 90 - angle_deg(position_km[None] - sites.position_km[:, None], sites.up[:, None])


def arc_angle_deg(sites, position_km):
    """From each site's own position to the nearest of many points of the geostationary arc that are in its sky."""
    lon = np.radians(np.arange(0, 360, 0.1))
    arc_km = 42_164.17 * np.stack([np.cos(lon), np.sin(lon), 0 * lon], axis=1)
    apart_deg = angle_deg((position_km - sites.position_km)[:, None], arc_km - sites.position_km[:, None])
    return apart_deg.min(axis=1, where=all_elevations_deg(sites, arc_km) >= 0, initial=180)


def assert_same_datasets(path, other_path):
    assert differences(datasets(path), datasets(other_path)) == []


def element_lines(
    number, revolutions_a_day=15.05, drag=1e-5, inclination_deg=53, node_deg=0, anomaly_deg=0, day=27_772
):
    """A made-up element set, by default with its epoch at 2026-01-13T00:00Z."""
    model = Satrec()
    inclination, node, anomaly = np.radians([inclination_deg, node_deg, anomaly_deg])
    rate = revolutions_a_day * 2 * np.pi / 1440
    model.sgp4init(WGS72, "i", number, day, drag, 0, 0, 1e-4, 0, inclination, anomaly, rate, node)
    return list(export_tle(model))


def reference(name):
    """One of other people's files, which the project does not carry."""
    if "BEAMLOOP_REFERENCE_DATA" not in os.environ:
        pytest.skip("BEAMLOOP_REFERENCE_DATA is not set")
    return Path(os.environ["BEAMLOOP_REFERENCE_DATA"]) / name


def observed(slot, step=0, **overrides):
    """The policy of a slot, and what it sees at a step of a quick scenario."""
    settings = SMALL | {key.replace("__", "."): value for key, value in overrides.items()}
    controller, obs = scene("demo", settings, Slot[slot.upper()], step)
    return controller.policy, obs


def market_split():
    """A feasible model whose solutions no solver finds soon (Cornuejols and Dawande, 1999)."""
    rng, model = np.random.default_rng(0), Model("a market split")
    take, weight = model.binaries(50), rng.integers(100, size=(6, 50))
    total = weight @ rng.integers(2, size=50)
    model.require("split", 6, (np.arange(6)[:, None], take, weight), at_least=total, at_most=total)
    return model


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise TimeoutError


def figures(summary):
    """Without the measured times."""
    return {key: value for key, value in summary.items() if key not in ("plan_s", "loop_s", "realtime_factor")}


class Reactive(RoutingPolicy):
    """Acts only once a satellite has set, and then takes the one that stays longest."""

    def decide(self, obs):
        return np.where(obs.routed >= 0, obs.routed, obs.visible.pick(obs.visible.remaining_s.argmax(axis=1)))
