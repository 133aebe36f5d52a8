"""Users of one region."""

import json

import numpy as np
import pytest

from beamloop.models.geometry.regions import Polygons
from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.scenarios.countries import countries
from beamloop.simulator import run
from support import reference, small, write_places

EXTREMES = {
    "KE": (-4.73, 5.06, 33.9, 41.92),
    "Chile": (-56, -17.5, -109.5, -66.4),
    "sgp": (1.16, 1.48, 103.6, 104.1),
    "Côte d'Ivoire": (4.34, 10.74, -8.6, -2.49),
    "Monaco": (43.72, 43.76, 7.4, 7.44),
    "Réunion": (-21.39, -20.87, 55.21, 55.84),
}
"""South, north, west and east."""
CELL_DEG = 0.05


def sampled(**settings):
    users = build_world(small(**{"users__locations": 2000} | settings)).users
    return users.lat_deg, users.lon_deg


@pytest.mark.parametrize("country", EXTREMES)
def test_a_countrys_users_lie_within_its_extreme_points(country):
    (south, north, west, east), (lat, lon) = EXTREMES[country], sampled(users__region=country)
    assert np.all((np.minimum(lat - south, north - lat) > -CELL_DEG) & (np.minimum(lon - west, east - lon) > -CELL_DEG))


@pytest.mark.parametrize(
    ("country", "lat", "lon"),
    [
        ("LS", -29.6, 28.2),
        ("CD", -4.4, 15.35),
        ("CG", -4.2, 15.2),
        ("RU", 66, -175),
        ("US", 21.4, -157.9),
        ("GF", 4, -53),
    ],
)
def test_the_grid_knows_enclaves_twin_capitals_and_far_parts(country, lat, lon):
    assert countries().region([countries().number("", country)]).holds(np.array([lat]), np.array([lon]))


def test_users_follow_the_people():
    lat, lon = sampled(users__region="Egypt")
    assert ((lat > 29.5) & (np.abs(lon - 31.2) < 1.4)).mean() > 0.5  # Cairo and the delta
    assert (lon < 28).mean() < 0.01


def test_a_box_may_cross_180_degrees():
    lat, lon = sampled(users__region=[175, -22, -170, -12])
    assert np.all((np.abs(lat + 17) <= 5) & ((lon >= 175) | (lon <= -170)))
    assert 0.1 < (lon < 0).mean() < 0.5  # Samoa and Tonga, beside Fiji


@pytest.mark.parametrize("size_deg", [2, 0.002])
def test_a_polygon_with_a_hole(tmp_path, size_deg):
    outline, hole = (
        [2.3, 48.8] + size_deg * np.array(each) for each in ([[0, 0], [1, 0], [0, 1]], [[0, 0], [0.2, 0], [0, 0.2]])
    )
    (path := tmp_path / "area.geojson").write_text(
        json.dumps(
            {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [outline.tolist(), hole.tolist()]}}
        )
    )
    lat, lon = sampled(users__region=str(path))
    x, y = (lon - 2.3) / size_deg, (lat - 48.8) / size_deg
    assert np.all((x >= 0) & (y >= 0) & (x + y <= 1) & (x + y >= 0.2))
    assert len(set(lat)) > 1900


def test_polygons_agree_with_the_winding_number():
    rng = np.random.default_rng(0)
    for middle in 0, 180:
        turn = np.sort(rng.uniform(0, 2 * np.pi, 30))
        corners, points = rng.uniform(2, 10, 30) * np.exp(1j * turn), rng.uniform(-10, 10, (500, 2)) @ [1, 1j]
        around = np.angle((np.roll(corners, -1) - points[:, None]) / (corners - points[:, None])).sum(axis=1)
        ring = np.stack([(corners.real + middle + 180) % 360 - 180, corners.imag], axis=1)
        assert np.array_equal(Polygons([[ring]]).holds(points.imag, points.real + middle), np.abs(around) > 1)


def test_shares_fix_each_countrys_part():
    lat, lon = sampled(users__shares={"US": 0.33, "Canada": 0.08})
    within = {
        name: countries().region([countries().number("", name)]).holds(lat, lon).mean() for name in ("US", "CA", "IN")
    }
    assert within == {"US": 0.33, "CA": 0.08, "IN": pytest.approx(0.59 * 0.19, abs=0.025)}


def test_a_region_applies_to_the_users_own_population(tmp_path):
    towns = write_places(
        tmp_path / "towns.csv", [("Nairobi", -1.29, 36.82, 4), ("Kampala", 0.31, 32.58, 2)], "name,lat,lon,population"
    )
    assert set(sampled(users__region="UG", users__population=towns)[0].round(6)) == {0.31}
    grid = reference("population/gpw_v4_population_count_rev11_2020_1_deg.asc")
    assert np.abs(sampled(users__region="RW", users__population=grid)[0] + 1.95).max() < 0.95


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"users__region": "Kenia"}, 'did you mean "Kenya"'),
        ({"users__region": ["KE", "Qqqqq"]}, "ISO 3166"),
        ({"users__region": "日本"}, "is no country"),
        ({"users__region": [10, 50, 20, 40]}, r"\[west, south, east, north\]"),
        ({"users__region": [-40, -50, -30, -45]}, "nobody lives there"),
        ({"users__region": "missing.geojson"}, "missing.geojson"),
        ({"users__shares": {"US": 0.7, "CA": 0.7}}, "sums to 1.4"),
        ({"users__shares": {"US": 0.3, "USA": 0.1}}, "twice"),
        ({"users__region": "KE", "users__shares": {"US": 0.3}}, "within users.region"),
        ({"users__region": "KE", "users__shares": {"KE": 0.3}}, "sum to 1"),
    ],
)
def test_a_bad_region_is_refused(settings, said):
    with pytest.raises(InputError, match=said):
        sampled(**settings)


def test_a_region_beside_a_users_file_is_said_to_do_nothing(tmp_path):
    scenario = load("starlink-ops", {"users.file": write_places(tmp_path / "users.csv", [(1, 2)])})
    with pytest.warns(InputWarning, match="users.region has no effect"):
        load(scenario, {"users.region": "KE"})


@pytest.mark.parametrize(("country", "most"), [("AU", 12), ("KE", 4)])
def test_siting_builds_no_idle_stations_across_the_world(country, most):
    """No bundled candidate is near Kenya."""
    settings = {"users.region": country, "users.locations": 100, "control.preset": "predictive", "time.duration": 30}
    summary = run(load("demo", settings | {"stations.count": 80})).summary
    assert 1 <= summary["stations"] <= most
    assert summary["unmet_no_path_gbps"] + summary["unmet_full_feeder_links_gbps"] == 0
