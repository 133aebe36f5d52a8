"""What a constellation could deliver if every user could share every satellite in view: Pachler (2024), Eq. 8.8.

It is for a clear sky, nominal demand and no failures, and no policy can do much better. The second objective,
fewest hops (Eq. 8.7), is left out: it cannot change the throughput.
"""

import time
from typing import Any, NamedTuple

import numpy as np

from ...controllers.solving.model import Model
from ...controllers.solving.solver import Solver
from ...models.geometry.earth import EQUATOR_KM, ground_km, lat_lon_deg, reach_rad
from ...models.geometry.icosahedron import frequency_for, triangles_of
from ...models.geometry.sites import Sites
from ...models.radio.feeders import Feeders, budgets_alone
from ...models.radio.isolation import close_pairs
from ...models.radio.link_budget import user_budget, user_cnr_db
from ...models.sky import Sky
from ...models.support.arrays import Floats, Ints, lengths, runs, sum_by
from ...models.world import World
from ...scenarios import Scenario
from ...scenarios.building import build_world
from ...simulator.control.controller import make_controllers
from ...simulator.planning.plan import choose_stations
from ...simulator.storage.codes import Slot

INSTANTS = 3
PATCHES_PER_REACH = 6
CROWDED = 0.1
"""A clique is kept where its users want more than this share of all the links that they see."""


class Cells(NamedTuple):
    """For each layer, the users in cells of one footprint where they crowd, and elsewhere in larger patches."""

    sites: Sites
    of_user: Ints
    """[user, layer]"""
    crowded: Ints
    corners: Ints
    """[crowded cell, 3]: its cliques. The six cells round a corner lie within one main lobe, and so all interfere."""


def estimate(scenario: Scenario, instants: int = INSTANTS, cliques: bool = True) -> dict[str, Any]:
    """Means over a few instants of the run. Without the users' cliques it is quicker, and higher."""
    began, world = time.perf_counter(), build_world(scenario)
    siting = make_controllers(scenario, world, {})[Slot.SITING]
    cells = _cells(world, CROWDED if cliques else np.inf)
    sky = Sky.at_start(world, cells.sites, world.candidates.only(choose_stations(world, scenario.time, siting)[0]))
    steps = np.unique(np.linspace(0, scenario.time.steps - 1, instants).round())
    delivered = np.mean([_solve(sky.at(step * scenario.time.step), cells, siting.solver) for step in steps], axis=0)
    return {
        "satellites": len(world.satellites),
        "demand_gbps": float(world.users.demand_mbps.sum() / 1000),
        "delivered_gbps": float(delivered),
        "instants": len(steps),
        "solve_s": time.perf_counter() - began,
    }


def _cells(world: World, crowded_share: float) -> Cells:
    users, elevation_deg = world.users, world.radio.user_link.min_elevation_deg
    position_km = ground_km(users.lat_deg, users.lon_deg)
    points = position_km / lengths(position_km)[:, None]
    keys, corners, cliques = [], [], 0
    for layer, satellites in enumerate(world.layers):
        reach = float(reach_rad(EQUATOR_KM + world.satellites.altitude_km[satellites].mean(), elevation_deg))
        fine = triangles_of(points, frequency_for(float(world.contour_km(np.zeros(1), satellites)[0])))
        patch = triangles_of(points, frequency_for(reach * EQUATOR_KM / PATCHES_PER_REACH)).of_point
        _, corner = np.unique(fine.corners.round(9).reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
        corner = corner.reshape(-1, 3)[fine.of_point]
        in_view = max(1, len(satellites) * (1 - np.cos(reach)) / 2)
        links_mbps = (world.ideal_user_mbps / world.radio.reuse)[satellites].mean() * in_view
        corner_mbps = sum_by(corner.ravel(), users.demand_mbps.repeat(3), 0)
        crowded = (corner_mbps[corner] > crowded_share * (links_mbps + 1)).any(axis=1)
        keys.append(np.stack([np.full(len(users), layer), crowded, np.where(crowded, fine.of_point, patch)], axis=1))
        corners.append(cliques + corner)
        cliques += corner.max() + 1
    key, first, cell = np.unique(np.concatenate(keys), axis=0, return_index=True, return_inverse=True)
    weighted = np.tile(points * (users.demand_mbps[:, None] + 1e-9), (len(world.layers), 1))
    centres = np.stack([sum_by(cell.ravel(), axis, len(key)) for axis in weighted.T], axis=1)
    bounds_km = world.satellites.spans_km(world.layers)[key[:, 0]]
    crowded = np.flatnonzero(key[:, 1])
    sites = world.beams_at(*lat_lon_deg(centres), bounds_km)
    return Cells(sites, cell.reshape(len(world.layers), -1).T, crowded, np.concatenate(corners)[first[crowded]])


def _solve(sky: Sky, cells: Cells, solver: Solver) -> float:
    """The Gbps delivered."""
    world, model = sky.world, Model("the estimate", idle_is_feasible=True)
    down_from, down = _add_user_links(model, sky, cells)
    up_to, up, _ = add_feeder_links(model, sky)
    relayed, satellites = model.variables(len(sky.isls[0]), upper=world.isls.capacity_mbps / 1000), len(sky.alive)
    model.require("C2", satellites, (down_from, down, 1), at_most=world.ideal_user_mbps / 1000)
    model.require("C3", satellites, (up_to, up, 1), at_most=world.ideal_feeder_mbps / 1000)
    through = (sky.isls.to_satellite, relayed, 1), (sky.isls.from_satellite, relayed, -1)
    model.require("C4", satellites, (up_to, up, 1), (down_from, down, -1), *through, at_least=0, at_most=0)
    model.minimise((down, -1))
    return abs(solver.solve(model).objective)


def _add_user_links(model: Model, sky: Sky, cells: Cells) -> tuple[Ints, Ints]:
    world, spectrum, visible = sky.world, sky.world.spectrum, sky.visible
    cell, column = runs(visible.count)
    satellite = visible.satellite[cell, column]
    range_km, elevation_deg = visible.range_km[cell, column], visible.elevation_deg[cell, column]
    cnr_db = user_cnr_db(world.radio, satellite, range_km, spectrum.frequency_ghz[0], 0, elevation_deg)
    link_ghz = np.full(len(cell), spectrum.total_mhz / spectrum.reuse / 1000)
    capacity: Floats = user_budget(world.radio, satellite, cnr_db, np.zeros(len(cell)), link_ghz).capacity_mbps
    down = model.variables(len(cell), upper=np.where(capacity > 0, np.inf, 0))

    groups, group = np.unique(cells.of_user, axis=0, return_inverse=True)
    drawn = model.variables(groups.size).reshape(groups.shape)
    demand_gbps = sum_by(group.ravel(), world.users.demand_mbps / 1000, len(groups))
    model.require("C1", len(groups), (np.arange(len(groups))[:, None], drawn, 1), at_most=demand_gbps)
    model.require("cell", len(cells.sites), (cell, down, 1), (groups, drawn, -1), at_most=0)

    link = np.flatnonzero(np.isin(cell, cells.crowded) & (capacity > 0))
    corner = cells.corners[np.searchsorted(cells.crowded, cell[link])]
    cliques, clique = np.unique(corner * len(sky.alive) + satellite[link, None], return_inverse=True)
    model.require(
        "C5", len(cliques), (clique.reshape(corner.shape), down[link, None], 1 / capacity[link, None]), at_most=1
    )
    return satellite, down


def add_feeder_links(model: Model, sky: Sky) -> tuple[Ints, Ints, Floats]:
    """For each link: its satellite, its variable in Gbps, and the share of an antenna's time that a Gbps takes."""
    radio, (station, column) = sky.world.radio, runs(sky.station_visible.count)
    links = Feeders(station, sky.station_visible.satellite[station, column].astype(np.int64))
    capacity = budgets_alone(radio, sky.stations, sky.station_fades, sky.position_km, links)["capacity_mbps"] / 1000
    up, busy = model.variables(len(station), upper=capacity), 1 / np.maximum(capacity, 1e-3)
    close = close_pairs(radio.feeder_isolation, sky.stations, sky.position_km, links.station, links.satellite)
    model.require("C6", len(close), (np.arange(len(close))[:, None], up[close], busy[close]), at_most=1)
    model.require("antennas", len(sky.stations), (station, up, busy), at_most=sky.stations.antennas)
    return links.satellite, up, busy
