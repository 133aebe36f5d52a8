"""Demand and supply wherever a satellite may be: Pachler (2024), Eqs. 3.1 and 3.2."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from ...models.arrays import Floats, lengths, sum_by
from ...models.earth import EQUATOR_KM, reach_rad, up_vectors
from ...models.link_budget import feeder_capacity_mbps
from ...models.sites import Sites
from ...models.sky import Sky
from ...models.visibility import pairs_in_view
from ...models.world import World

CELL_DEG = 1.0
CELLS_PER_REACH = 8
"""Higher satellites see more, so their map can be coarser."""
SAMPLE_TIMES_S = np.arange(12) * 600.0


class CoverageMap(NamedTuple):
    demand_mbps: Floats
    """[cell]: what a satellite in that cell of its layer can expect. Only cells that a candidate sees are kept."""
    supply_mbps: csr_array
    """[candidate, cell]"""


def coverage_map(world: World) -> CoverageMap:
    users, share_mbps = _user_shares(world)
    maps = [_layer_map(world, layer[len(layer) // 2], users, share_mbps) for layer in world.layers]
    return CoverageMap(np.concatenate([each[0] for each in maps]), hstack([each[1] for each in maps], format="csr"))


def _user_shares(world: World) -> tuple[Sites, Floats]:
    """Users pooled by cell, with their demand divided among the fewest satellites that they ever see."""
    places = np.floor(np.stack([world.users.lat_deg, world.users.lon_deg], axis=1) / CELL_DEG)
    cells, cell = np.unique(places, axis=0, return_inverse=True)
    lat_deg, lon_deg = (cells.T + 0.5) * CELL_DEG
    users = Sites(np.minimum(lat_deg, 90), lon_deg, world.radio.user_link.min_elevation_deg)
    sky = Sky.at_start(world, users, world.candidates)
    fewest = np.min([sky.at(time_s).visible.count for time_s in SAMPLE_TIMES_S], axis=0)
    return users, np.bincount(cell.ravel(), world.users.demand_mbps) / np.maximum(fewest, 1)


def _layer_map(world: World, satellite: int, users: Sites, share_mbps: Floats) -> CoverageMap:
    radius_km = EQUATOR_KM + world.satellites.altitude_km[satellite]
    reach_deg = float(np.degrees(reach_rad(radius_km, users.min_elevation_deg)))
    rows = round(180 / max(CELL_DEG, reach_deg / CELLS_PER_REACH))
    lat_deg, lon_deg = (np.indices((rows, 2 * rows)).reshape(2, -1) + 0.5) * 180 / rows - [[90], [180]]
    position_km = radius_km * up_vectors(lat_deg, lon_deg)

    candidate, seen = pairs_in_view(world.candidates, position_km)
    kept, cell = np.unique(seen, return_inverse=True)
    range_km = lengths(position_km[seen] - world.candidates.position_km[candidate])
    supply_mbps = feeder_capacity_mbps(world.radio, np.full(len(seen), satellite), range_km)
    supply_mbps = supply_mbps * (world.candidates.antennas[candidate] > 0)
    user, user_cell = pairs_in_view(users, position_km[kept])
    demand_mbps = sum_by(user_cell, share_mbps[user], len(kept))
    return CoverageMap(demand_mbps, csr_array((supply_mbps, (candidate, cell)), (len(world.candidates), len(kept))))
