import numpy as np
import pytest

from beamloop.models.geometry.sites import Sites
from beamloop.models.geometry.tiles import cap_around, footprint, overlapping
from beamloop.models.geometry.visibility import pairs_in_view


def scattered(seed, elevation_deg):
    rng = np.random.default_rng(seed)
    sites = Sites(np.degrees(np.arcsin(rng.uniform(-1, 1, 300))), rng.uniform(-180, 180, 300), elevation_deg)
    direction = rng.normal(size=(500, 3))
    return sites, direction / np.linalg.norm(direction, axis=1)[:, None] * rng.choice([6600, 7500, 42164], (500, 1))


@pytest.mark.parametrize("size", [1, 3, 32, 300])
@pytest.mark.parametrize("elevation_deg", [0, 25, 85])
def test_a_cap_overlaps_the_footprint_of_every_satellite_that_one_of_its_sites_sees(size, elevation_deg):
    sites, position_km = scattered(size, elevation_deg)
    footprints = np.array([footprint(each, np.radians(elevation_deg), 0) for each in position_km], np.float32).T
    listed = np.empty(len(position_km), int)
    for members in np.array_split(sites.in_order_of_place, 300 // size)[:30]:
        count = overlapping(cap_around(sites.up, members), footprints, listed)
        seen = sites.look(members[:, None], position_km)[0] >= elevation_deg
        assert set(np.flatnonzero(seen.any(axis=0))) <= set(listed[:count])


@pytest.mark.parametrize("elevation_deg", [0, 25, 85])
def test_the_search_by_tiles_finds_every_pair(elevation_deg):
    sites, position_km = scattered(1, elevation_deg)
    seen = sites.look(np.arange(300)[:, None], position_km)[0] >= elevation_deg
    assert sorted(zip(*pairs_in_view(sites, position_km), strict=True)) == list(zip(*np.nonzero(seen), strict=True))
