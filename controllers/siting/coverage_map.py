"""Demand and supply wherever a satellite may be: Pachler (2024), Eqs. 3.1 and 3.2."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from ...models.geometry.earth import EQUATOR_KM, reach_rad, up_vectors
from ...models.geometry.sites import Sites
from ...models.geometry.visibility import fewest_in_view, pairs_in_view
from ...models.radio.link_budget import feeder_capacity_mbps
from ...models.support.arrays import Floats, sum_by
from ...models.weather.fades import Fades
from ...models.weather.stored_climate import PERCENTS, siting_climate
from ...models.world import World

CELL_DEG = 1.0
CELLS_PER_REACH = 8
"""Higher satellites see more, so their map can be coarser."""
LOOKS = 12
LEAST_LAYER_SHARE = 0.01


class CoverageMap(NamedTuple):
    demand_mbps: Floats
    """[cell]: what a satellite in that cell of its layer can expect. Only cells that a user sees are kept."""
    supply_mbps: csr_array
    """[candidate, cell]"""


def coverage_map(world: World) -> CoverageMap:
    """Every cell appears once for each availability. Layers of a few strays are left out."""
    users, share_mbps = _user_shares(world)
    sites, link = world.candidates, world.radio.feeder_link
    climate = siting_climate(sites.lat_deg, sites.lon_deg, np.mean(link.bands_ghz, axis=1))
    fades = [Fades(climate, link.dish_m, np.full(len(sites), each)) for each in PERCENTS]
    area = np.array([world.satellites.altitude_km[layer].sum() for layer in world.layers])
    layers = compress(world.layers, area >= LEAST_LAYER_SHARE * area.sum())
    maps = (each for layer in layers for each in _layer_maps(world, layer[len(layer) // 2], users, share_mbps, fades))
    demand, supply = zip(*maps, strict=True)
    return CoverageMap(np.concatenate(demand), hstack(supply, format="csr"))


def _user_shares(world: World) -> tuple[Sites, Floats]:
    """Users pooled by cell, with their demand divided among the fewest satellites that they ever see."""
    places = np.floor(np.stack([world.users.lat_deg, world.users.lon_deg], axis=1) / CELL_DEG)
    cells, cell = np.unique(places, axis=0, return_inverse=True)
    lat_deg, lon_deg = (cells.T + 0.5) * CELL_DEG
    users = Sites(np.minimum(lat_deg, 90), lon_deg, world.radio.user_link.min_elevation_deg)
    fewest = fewest_in_view(world.satellites, [np.arange(len(world.satellites))], users, LOOKS)[:, 0]
    return users, np.bincount(cell.ravel(), world.users.demand_mbps) / np.maximum(fewest, 1)


def _layer_maps(
    world: World, satellite: int, users: Sites, share_mbps: Floats, fades: list[Fades]
) -> Iterator[CoverageMap]:
    radius_km = EQUATOR_KM + world.satellites.altitude_km[satellite]
    reach_deg = float(np.degrees(reach_rad(radius_km, users.min_elevation_deg)))
    rows = round(180 / max(CELL_DEG, reach_deg / CELLS_PER_REACH))
    lat_deg, lon_deg = (np.indices((rows, 2 * rows)).reshape(2, -1) + 0.5) * 180 / rows - [[90], [180]]
    position_km = radius_km * up_vectors(lat_deg, lon_deg)

    user, seen = pairs_in_view(users, position_km)
    kept, under = np.unique(seen, return_inverse=True)
    demand_mbps = sum_by(under, share_mbps[user], len(kept))
    candidate, cell = pairs_in_view(world.candidates, position_km[kept])
    elevation_deg, range_km = world.candidates.look(candidate, position_km[kept[cell]])
    for each in fades:
        fade_db = np.stack(
            [each.db(candidate, sum(band) / 2, elevation_deg) for band in world.radio.feeder_link.bands_ghz], axis=1
        )
        supply_mbps = feeder_capacity_mbps(world.radio, np.full(len(cell), satellite), range_km, fade_db, elevation_deg)
        supply_mbps = supply_mbps * (world.candidates.antennas[candidate] > 0)
        yield CoverageMap(demand_mbps, csr_array((supply_mbps, (candidate, cell)), (len(world.candidates), len(kept))))
