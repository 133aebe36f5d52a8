import numpy as np
import pytest

from beamloop.models.geometry.sites import Sites


@pytest.mark.parametrize("size", [1, 3, 32, 500])
@pytest.mark.parametrize("elevation_deg", [0, 25, 85])
def test_a_block_lists_every_satellite_that_one_of_its_sites_sees(size, elevation_deg):
    rng = np.random.default_rng(size)
    sites = Sites(np.degrees(np.arcsin(rng.uniform(-1, 1, 300))), rng.uniform(-180, 180, 300), elevation_deg)
    direction, kind = rng.normal(size=(2000, 3)), rng.integers(-1, 2, 300)
    position_km = direction / np.linalg.norm(direction, axis=1)[:, None] * rng.choice([6600, 7500, 42164], (2000, 1))
    nearby = sites.blocks(kind, size).nearby(position_km, np.arange(2000), elevation_deg)

    assert sorted(nearby.site) == list(np.flatnonzero(kind >= 0))
    blocks = np.split(nearby.site, nearby.site_start[1:-1]), np.split(nearby.satellite, nearby.satellite_start[1:-1])
    for members, listed in zip(*blocks, strict=True):
        assert len(members) <= size
        assert len(set(kind[members])) == 1
        seen = sites.look(members[:, None], position_km)[0] >= elevation_deg
        assert set(np.flatnonzero(seen.any(axis=0))) <= set(listed)
