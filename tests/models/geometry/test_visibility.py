import numpy as np
import pytest

from beamloop.models.geometry.passes import HORIZON_S
from support import all_elevations_deg, sky_of, small, write_places

HYBRID = [
    {"altitude_km": 500, "inclination_deg": 97, "planes": 12, "per_plane": 20},
    {"altitude_km": 1200, "inclination_deg": 50, "planes": 10, "per_plane": 20},
    {"altitude_km": 8062, "inclination_deg": 70, "planes": 3, "per_plane": 6},
]


@pytest.fixture
def everywhere(tmp_path):
    anywhere = np.random.default_rng(2).uniform((-90, -180), (90, 180), (300, 2)).round(4)
    return write_places(tmp_path / "users.csv", [*anywhere, (90, 0), (-90, 0), (0, 180), (10, -180), (0, 0)])


@pytest.mark.parametrize("least_deg", [0, 25, 70])
def test_visibility_is_what_brute_force_finds(everywhere, least_deg):
    scenario = small(
        users__file=everywhere, constellation__shells=HYBRID, constellation__user_link__min_elevation_deg=least_deg
    )
    sky = sky_of(scenario).at(777)
    visible = sky.visible
    for site, elevation_deg in enumerate(all_elevations_deg(sky.beams, sky.position_km)):
        expected = np.argsort(-elevation_deg)[: (elevation_deg >= least_deg).sum()]
        assert visible.count[site] == len(expected)
        assert set(visible.satellite[site, : len(expected)]) == set(expected)
        assert (visible.satellite[site, len(expected) :] == -1).all()
        np.testing.assert_allclose(visible.elevation_deg[site, : len(expected)], elevation_deg[expected], atol=1e-5)


def test_an_empty_sky_still_has_a_column(tmp_path):
    visible = sky_of(small(users__file=write_places(tmp_path / "pole.csv", [(90, 0)]))).visible
    assert visible.satellite.tolist() == [[-1]]
    assert visible.remaining_s.tolist() == [[0]]
    assert np.isnan(visible.elevation_deg).all()


@pytest.mark.parametrize("time_s", [0, 119.9, 500])
def test_satellites_set_when_their_time_is_up(everywhere, time_s):
    sky = sky_of(small(users__file=everywhere, constellation__shells=HYBRID)).at(time_s)
    site, column = np.nonzero(sky.visible.satellite >= 0)
    for pair in np.random.default_rng(0).choice(len(site), 100):
        satellite, remaining_s = (
            getattr(sky.visible, name)[site[pair], column[pair]] for name in ("satellite", "remaining_s")
        )
        times_s = time_s + np.append(np.linspace(0, max(0, remaining_s - 0.1), 8), remaining_s + 0.1)
        path_km = np.array([sky.world.satellites.position_km(t)[satellite] for t in times_s])
        elevation_deg, _ = sky.beams.look(np.full(len(times_s), site[pair]), path_km)
        assert (elevation_deg[:-1] >= 25).all()
        assert elevation_deg[-1] < 25


def test_set_times_do_not_depend_on_what_was_asked_before(everywhere):
    scenario = small(users__file=everywhere, constellation__shells=HYBRID)
    sky = sky_of(scenario)
    for time_s in (0, 10, 130, 20, 6000, 6010):
        used, fresh = sky.at(time_s), sky_of(scenario).at(time_s)
        np.testing.assert_array_equal(used.visible.rows([5, 2]).remaining_s, fresh.visible.remaining_s[[5, 2]])
        np.testing.assert_array_equal(used.visible.remaining_s, fresh.visible.remaining_s)
        np.testing.assert_array_equal(used.station_visible.remaining_s, fresh.station_visible.remaining_s)


def test_a_geostationary_satellite_stays_to_the_horizon():
    belt = [{"altitude_km": 35_786, "inclination_deg": 0, "planes": 1, "per_plane": 6}]
    visible = sky_of(small(constellation__shells=belt)).visible
    assert set(visible.remaining_s[visible.elevation_deg > 26]) == {HORIZON_S}
