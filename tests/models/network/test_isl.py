import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from beamloop.models.geometry.earth import EQUATOR_KM
from beamloop.models.geometry.orbits import SHELL_EPOCH, ElementOrbits, Shell, ShellOrbits
from beamloop.models.geometry.planes import recovered_moves, shell_moves
from beamloop.models.network.isl import GRIDS, grid_links
from beamloop.scenarios import InputWarning
from beamloop.scenarios.elements import median_epoch, read_elements
from support import element_lines, reference, sky_of, small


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


def test_the_patterns_have_table_6_6s_links():
    moves = shell_moves([Shell(altitude_km=550, inclination_deg=90, planes=10, per_plane=10, phasing=0)])
    ends = {pattern: set(links[1][links[0] == 55] - 55) for pattern in GRIDS for links in [grid_links(pattern, moves)]}
    assert ends == {
        "none": set(),
        "1": {1},
        "2A": {1, -1},
        "2B": {1, 10},
        "2C": {10, -10},
        "4A": {1, -1, 10, -10},
        "4B": {1, -1, 10, 20},
        "4C": {1, 2, 10, 20},
        "6A": {1, -1, 10, -10, 11, -11},
        "6B": {1, 2, -1, 10, 20, -10},
        "6C": {1, 2, 3, 10, 20, 30},
    }


def test_each_meo_satellite_links_to_the_low_ones_nearest_it():
    shells = [
        {"altitude_km": km, "inclination_deg": 53, "planes": n, "per_plane": n} for km, n in ((550, 20), (9000, 3))
    ]
    sky = sky_of(small(constellation={"shells": shells, "meo_isl": "none", "meo_links": 2})).at(33)
    tail, head = sky.isls
    for high in range(400, 409):
        nearest = set(np.linalg.norm(sky.position_km[:400] - sky.position_km[high], axis=1).argsort()[:2])
        assert set(head[tail == high]) == set(tail[head == high]) == nearest
    assert not sky.world.isls.all_fixed


def test_planes_are_recovered_from_shuffled_element_sets(tmp_path):
    shell = Shell(altitude_km=550, inclination_deg=53, planes=8, per_plane=12, phasing=3)
    order = np.random.default_rng(0).permutation(96)
    sets = [
        element_lines(n + 1, node_deg=n // 12 * 45, anomaly_deg=(n % 12 * 30 + n // 12 * 11.25) % 360) for n in order
    ]
    sets += [element_lines(200, revolutions_a_day=15.5), element_lines(201, node_deg=20)]
    (tmp_path / "fleet.tle").write_text("\n".join(line for lines in sets for line in lines))
    with pytest.warns(InputWarning, match="2 of 98 satellites fit no plane|1 of 98 satellites are strays") as caught:
        tail, head = sky_of(small(constellation__elements=tmp_path / "fleet.tle")).world.isls.fixed
    assert len(caught) == 2
    assert set(zip(order[tail], order[head], strict=True)) == set(
        zip(*grid_links("4A", shell_moves([shell])), strict=True)
    )


@pytest.mark.parametrize(("name", "planes"), [("iridium-next_2025-10-07", 6), ("oneweb_2026-03-26", 12)])
def test_real_fleets_have_their_published_planes(name, planes):
    elements = read_elements(reference(f"elements/{name}.tle"))
    moves = recovered_moves(ElementOrbits(elements, median_epoch(elements)))
    linked = np.flatnonzero(moves["next"] >= 0)
    _, plane = connected_components(
        coo_array((np.ones(len(linked)), (linked, moves["next"][linked])), (len(elements),) * 2)
    )
    assert (np.bincount(plane) >= 10).sum() == planes
    assert len(set(plane[moves["right"] >= 0])) == planes - 1  # a star has one seam
