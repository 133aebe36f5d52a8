import numpy as np
import pytest

from beamloop.models.earth import EQUATOR_KM
from beamloop.models.isl import grid_links
from beamloop.models.orbits import SHELL_EPOCH, Shell, ShellOrbits
from beamloop.models.planes import shell_moves
from support import sky_of, small


@pytest.mark.parametrize(
    ("tilt", "planes", "per_plane", "phasing"), [(53, 72, 22, 17), (53, 9, 11, 7), (97.6, 6, 58, 1)]
)
def test_right_is_the_closest_satellite_of_the_next_plane(tilt, planes, per_plane, phasing):
    shell = Shell(altitude_km=550, inclination_deg=tilt, planes=planes, per_plane=per_plane, phasing=phasing)
    orbits, right = ShellOrbits([shell], SHELL_EPOCH), shell_moves([shell])["right"]
    path_km = np.array([orbits.position_km(t) for t in np.linspace(0, 5739, 24, endpoint=False)])
    for satellite in 0, per_plane + 3, shell.size - 1:  # the last one's link wraps around
        plane = (satellite // per_plane + 1) % planes * per_plane + np.arange(per_plane)
        assert right[satellite] == plane[((path_km[:, plane] - path_km[:, [satellite]]) ** 2).sum(axis=(0, 2)).argmin()]


def test_4a_is_two_way_and_stays_within_each_shell_and_seam():
    delta = Shell(altitude_km=550, inclination_deg=53, planes=5, per_plane=6, phasing=2)
    star = Shell(altitude_km=1200, inclination_deg=88, planes=4, per_plane=5, spread_deg=180)
    tail, head = grid_links("4A", shell_moves([delta, star]))
    assert set(zip(tail, head, strict=True)) == set(zip(head, tail, strict=True))
    assert ((tail < 30) == (head < 30)).all()
    assert np.bincount(tail).tolist() == [4] * 30 + [3] * 5 + [4] * 10 + [3] * 5


def test_links_through_the_earth_are_down():
    sky = sky_of(
        small(constellation__shells=[{"altitude_km": 560, "inclination_deg": 97.6, "planes": 4, "per_plane": 43}])
    )
    tail, head = sky.world.isls.fixed
    share = np.linspace(0, 1, 201)[:, None, None]
    lowest_km = np.linalg.norm(sky.position_km[tail] * share + sky.position_km[head] * (1 - share), axis=2).min(axis=0)
    clear = lowest_km >= EQUATOR_KM + 80
    assert 0 < clear.sum() < len(clear)
    np.testing.assert_array_equal(sky.isls, (tail[clear], head[clear]))


def test_nearest_links_are_two_way_within_four_terminals():
    sky = sky_of(small(constellation__isl="nearest")).at(33)
    links = list(zip(*sky.isls, strict=True))
    assert len(set(links)) == len(links)
    assert set(links) == {(head, tail) for tail, head in links}
    terminals = np.bincount(sky.isls.from_satellite)
    assert terminals.max() == 4
    assert terminals.mean() > 3.5
