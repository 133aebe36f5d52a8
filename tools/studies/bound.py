"""The most that any routing, spectrum and gateway policies could deliver, given a scenario's stations and beams.

Each instant is one LP that only ever relaxes the referee's rules. A beam may draw on every satellite in view at once,
links meet no interference, antennas and spectrum may be divided at will, and nothing is interrupted. Where there are
many beams, neighbours are pooled, and each pool has the best link of any of its beams.
"""

import time
from typing import Any

import numpy as np

from ...controllers.solving.model import Model
from ...controllers.solving.solver import Solver
from ...models.geometry.visibility import Visible
from ...models.radio.link_budget import user_budget, user_cnr_db
from ...models.sky import Sky
from ...models.support.arrays import Floats, Ints, runs, sum_by
from ...models.support.errors import InputError
from ...models.support.log import logger
from ...scenarios import Scenario
from ...scenarios.building import build_world
from ...scenarios.events import read_events
from ...simulator.control.controller import make_controllers
from ...simulator.environment import Environment
from ...simulator.planning.plan import place
from .estimate import INSTANTS, add_feeder_links

MOST_LINKS = 40_000
"""Beams are pooled until the LP has no more user links than this, or the pools are `WIDEST_POOL_RAD` across."""
NARROWEST_POOL_RAD, WIDEST_POOL_RAD = 0.002, 0.07


def upper_bound(scenario: Scenario, instants: int = INSTANTS) -> dict[str, Any]:
    """Means over so many of the run's steps, spread evenly, each under its own weather, demand and failures."""
    if instants < 1:
        raise InputError(f"--instants {instants} should be 1 or more")
    began, world = time.perf_counter(), build_world(scenario)
    placement, _ = place(world, scenario.time, make_controllers(scenario, world, {}), logger.debug)
    start = placement.sky(world, scenario.time)
    environment = Environment(
        scenario, read_events(scenario, world), start, placement.beam, placement.station_of(world)
    )
    steps = np.unique(np.linspace(0, scenario.time.steps - 1, min(instants, scenario.time.steps)).round())
    demand_gbps = delivered_gbps = 0.0
    for time_s in (steps * scenario.time.step).tolist():
        then = environment.at(time_s)
        sky = start.at(time_s).under(then.conditions)
        demand_gbps += then.location_mbps.sum() / 1000 / len(steps)
        delivered_gbps += _most_gbps(sky, then.beam_mbps, scenario.control.solver) / len(steps)
    return {
        "satellites": len(world.satellites),
        "demand_gbps": float(demand_gbps),
        "delivered_gbps": float(delivered_gbps),
        "instants": len(steps),
        "solve_s": time.perf_counter() - began,
    }


def _most_gbps(sky: Sky, demand_mbps: Floats, solver: str) -> float:
    model, satellites = Model("the upper bound", idle_is_feasible=True), len(sky.alive)
    down_from, down = _add_user_links(model, sky, demand_mbps / 1000)
    up_to, up, busy = add_feeder_links(model, sky)
    model.require("feeder antennas", satellites, (up_to, up, busy), at_most=sky.world.feeder_antennas)
    relayed = model.variables(len(sky.isls[0]), upper=sky.world.isls.capacity_mbps / 1000)
    through = (sky.isls.to_satellite, relayed, 1), (sky.isls.from_satellite, relayed, -1)
    model.require("flow", satellites, (up_to, up, 1), (down_from, down, -1), *through, at_least=0, at_most=0)
    model.minimise((down, -1))
    return abs(Solver(solver).solve(model).objective)


def _add_user_links(model: Model, sky: Sky, demand_gbps: Floats) -> tuple[Ints, Ints]:
    """The satellite and the variable of each link to a pool of beams."""
    radio, spectrum, satellites = sky.world.radio, sky.world.spectrum, len(sky.alive)
    beam, satellite, rate = _best_rates(sky, sky.visible)
    widest_ghz = np.bincount(spectrum.band, spectrum.bandwidth_mhz).max() / 1000
    link_gbps = np.minimum(demand_gbps[beam], np.inf if radio.rules.supply_limited else widest_ghz * rate)
    pool = _pools(sky.beams.up, beam, satellite)
    keys, link = np.unique(pool[beam] * satellites + satellite, return_inverse=True)
    link_pool, link_satellite = np.divmod(keys, satellites)
    down = model.variables(len(keys), upper=sum_by(link, link_gbps, len(keys)))
    pool_gbps = sum_by(pool, _greatest(beam, link_gbps, len(pool)), 0)
    model.require("demand", len(pool_gbps), (link_pool, down, 1), at_most=pool_gbps)
    if not radio.rules.supply_limited:
        spent = link_satellite, down, 1 / _greatest(link, rate, len(keys))
        model.require("spectrum", satellites, spent, at_most=spectrum.total_mhz / spectrum.reuse / 1000 * radio.reuse)
    return link_satellite, down


def _best_rates(sky: Sky, visible: Visible) -> tuple[Ints, Ints, Floats]:
    """The beam, the satellite and the bit/s/Hz of each link that closes, on its best channel and undisturbed."""
    radio, (beam, column) = sky.world.radio, runs(visible.count)
    satellite = visible.satellite[beam, column]
    range_km, elevation_deg = visible.range_km[beam, column], visible.elevation_deg[beam, column]
    cnr_db: Floats = np.full(len(beam), -np.inf)
    for frequency_ghz in radio.spectrum.frequency_ghz.tolist():
        fade_db = sky.beam_fades.db(beam, frequency_ghz, elevation_deg)
        cnr_db = np.maximum(cnr_db, user_cnr_db(radio, satellite, range_km, frequency_ghz, fade_db, elevation_deg))
    rate = user_budget(radio, satellite, cnr_db, np.zeros(len(beam)), np.ones(len(beam))).capacity_mbps
    return beam[rate > 0], satellite[rate > 0].astype(np.int64), rate[rate > 0]


def _pools(up: Floats, beam: Ints, satellite: Ints) -> Ints:
    """[beam]"""
    pool, side_rad = np.arange(len(up)), NARROWEST_POOL_RAD
    while len(np.unique(pool[beam] << 32 | satellite)) > MOST_LINKS and side_rad <= WIDEST_POOL_RAD:
        pool = np.unique(np.floor(up / side_rad), axis=0, return_inverse=True)[1].ravel()
        side_rad *= np.sqrt(2)
    return pool


def _greatest(key: Ints, values: Floats, groups: int) -> Floats:
    greatest = np.zeros(groups)
    np.maximum.at(greatest, key, values)
    return greatest
