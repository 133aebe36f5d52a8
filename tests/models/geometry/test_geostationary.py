import numpy as np

from beamloop.models.geometry.geostationary import arc_separation_deg
from beamloop.models.geometry.sites import Sites
from support import arc_angle_deg, sky_of, small, write_places

POLAR = [{"altitude_km": 1200, "inclination_deg": 88, "planes": 12, "per_plane": 20}]


def test_the_angle_is_to_the_arc_above_the_horizon():
    rng = np.random.default_rng(0)
    lat_deg = np.append(rng.uniform(-90, 90, 997), [90, -90, 0])
    sites, sight = Sites(lat_deg, rng.uniform(-180, 180, 1000), 0), rng.normal(size=(1000, 3))
    position_km = sites.position_km + 900 * sight * np.sign((sight * sites.up).sum(axis=1, keepdims=True))
    ours_deg = arc_separation_deg(sites.position_km, sites.up, position_km)
    np.testing.assert_allclose(ours_deg, arc_angle_deg(sites, position_km), atol=0.11)
    assert (ours_deg[np.abs(lat_deg) > 81.4] == 180).all()


def polar_sky(tmp_path, lat_deg, keep_out_deg):
    users = write_places(tmp_path / "users.csv", [(lat, lon) for lat in lat_deg for lon in range(0, 360, 90)])
    link = {"min_elevation_deg": 5, "keep_out_deg": keep_out_deg}
    return sky_of(small(users__file=users, constellation__shells=POLAR, constellation__user_link=link))


def test_nothing_is_kept_out_where_the_arc_never_rises(tmp_path):
    free, wary = (polar_sky(tmp_path, [82, -85, 90], keep_out_deg).visible for keep_out_deg in (0, 30))
    np.testing.assert_array_equal(wary.satellite, free.satellite)
    np.testing.assert_allclose(wary.remaining_s, free.remaining_s, atol=0.01)


def test_passes_end_at_the_visible_arcs_zone(tmp_path):
    sky = polar_sky(tmp_path, [60, 75, -80], 30)
    beam, column = np.nonzero(sky.visible.satellite >= 0)
    satellite, end_s = sky.visible.satellite[beam, column], sky.visible.remaining_s[beam, column]
    position_km = np.array(
        [sky.world.satellites.position_km(t)[each] for each, t in zip(satellite, end_s, strict=True)]
    )
    zoned = sky.beams.look(beam, position_km)[0] > 5.01
    sites = Sites(sky.beams.lat_deg[beam[zoned]], sky.beams.lon_deg[beam[zoned]], 5)
    assert zoned.sum() > 30
    np.testing.assert_allclose(arc_angle_deg(sites, position_km[zoned]), 30, atol=0.11)
