import warnings

import numpy as np
import pytest

from beamloop.models.geometry.sites import Sites
from beamloop.models.support.series import NO_SERIES
from beamloop.models.weather.climate import climate_of
from beamloop.models.weather.fades import Fades
from beamloop.models.weather.site_weather import Weather, WeatherModel
from support import reference, small

FLEET = small().constellation


def itur_db(lat, lon, frequency_ghz, elevation_deg, percent, dish_m):
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import itur

        return itur.atmospheric_attenuation_slant_path(
            lat, lon, frequency_ghz, elevation_deg, percent, dish_m, eta=0.65
        ).value


def weather_over(lat, lon, kind, availability=0.99, link=FLEET.user_link, seed=1):
    model, sites = WeatherModel(kind, availability, seed), Sites(np.array(lat), np.array(lon), 5)
    return Weather(model, sites, link.dish_m, link.frequencies_ghz, NO_SERIES, None)


@pytest.mark.parametrize("availability", [0.95, 0.99, 0.9999])
@pytest.mark.parametrize(
    ("link", "frequency_ghz"),
    [
        (FLEET.user_link, 10.825),
        (FLEET.user_link.model_copy(update={"bands_ghz": ((19.7, 20.2), (41, 42))}), 41.375),
        (FLEET.user_link.model_copy(update={"bands_ghz": ((19.7, 20.2), (41, 42))}), 20.075),
        (FLEET.feeder_link, 28.3),
        (FLEET.feeder_link.model_copy(update={"bands_ghz": ((50.4, 52.4),)}), 51.4),
    ],
)
def test_attenuation_is_iturs(link, frequency_ghz, availability):
    anywhere = np.random.default_rng(9).uniform((-60, -180, 5), (75, 180, 90), (30, 3))
    lat, lon, elevation_deg = np.vstack([anywhere, (29.65, 91.1, 20), (-16.5, -68.2, 5), (1.3, 103.8, 90)]).T
    ours = (
        weather_over(lat, lon, "statistical", availability, link)
        .at(0)
        .db(np.arange(len(lat)), frequency_ghz, elevation_deg)
    )
    np.testing.assert_allclose(
        ours, itur_db(lat, lon, frequency_ghz, elevation_deg, 100 * (1 - availability), link.dish_m), atol=0.05
    )


def test_attenuation_meets_the_itus_examples():
    rows = np.loadtxt(reference("itu/ITURP618-13_A_total.csv"), delimiter=",", skiprows=2, encoding="latin-1")
    assert len(rows) == 64
    for tilt_deg in set(rows[:, 7]):
        lat, lon, _, frequency_ghz, elevation_deg, _, _, _, percent, *_, expected_db = rows[rows[:, 7] == tilt_deg].T
        climate, site = climate_of(lat, lon, np.array([1.0]), np.unique(frequency_ghz), tilt_deg), np.arange(len(lat))
        np.testing.assert_allclose(
            Fades(climate, 1, percent).db(site, frequency_ghz, elevation_deg), expected_db, atol=0.1
        )


@pytest.mark.parametrize("kind", ["statistical", "dynamic"])
def test_the_edges_of_the_world_are_finite(kind):
    lat, lon = [90, -90, 88, -89.5, 0, 0, 65, 27.99], [0, 0, 100, 20, 180, -180, 179.999, 86.93]
    fades = weather_over(lat, lon, kind).at(0)
    for elevation_deg in 0, 5, 90:
        fade_db = fades.db(np.arange(8), 11.7, np.full(8, float(elevation_deg)))
        assert ((fade_db > 0) & (fade_db < 30)).all()
        assert fade_db[4] == pytest.approx(fade_db[5], rel=1e-3)
    assert np.geterr()["divide"] == "warn"
