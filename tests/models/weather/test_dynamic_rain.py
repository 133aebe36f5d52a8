"""Dynamic weather beside the ITU's statistics, and beside rain measured on Starlink dishes."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from beamloop.models.geometry.earth import ground_km, slant_range_km
from beamloop.models.weather.attenuation import wetness
from beamloop.models.weather.climate import climate_of
from beamloop.models.weather.fades import Fades
from beamloop.models.weather.moving_climate import BY_SITE, DRY_REFRACTIVITY
from beamloop.models.weather.rain_field import RainField
from beamloop.models.weather.site_weather import DYNAMIC_PERCENTS
from beamloop.scenarios.building import build_world
from support import small

PLACES = {
    "Singapore": (1.35, 103.82),
    "London": (51.5, -0.14),
    "Madrid": (40.42, -3.7),
    "Cairo": (30.04, 31.24),
    "Aswan": (24.09, 32.9),
}
GHZ, ELEVATION_DEG, DISH_M = 20.0, 40.0, 1.0
DAY_S = 86_400.0


@pytest.fixture
def itur():
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import itur

        yield itur


def climate_at(lat, lon, frequency_ghz=GHZ):
    return climate_of(np.atleast_1d(lat), np.atleast_1d(lon), DYNAMIC_PERCENTS, np.array([frequency_ghz]))


def percents(rain_percent, seeds, days, apart_km=(0,), copies=400):
    """[sample, site]: sites in a row, copied all over the Earth, since rare fades take many samples."""
    rng = np.random.default_rng(0)
    centre, heading = rng.normal(size=(2, copies, 1, 3))
    along = np.cross(centre, heading)
    centre, along = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in (centre, along))
    position_km = (6371 * centre + along * np.array(apart_km)[:, None]).reshape(-1, 3)
    shares = np.resize(rain_percent, len(position_km))
    fields = (RainField(np.random.default_rng(seed), position_km, shares) for seed in range(seeds))
    return np.reshape([each.percent(day * 7 * DAY_S) for each in fields for day in range(days)], (-1, len(apart_km)))


def repeated(climate, site, count):
    return replace(climate, **{name: getattr(climate, name)[np.full(count, site)] for name in BY_SITE})


def fade_db(climate, percent, frequency_ghz=GHZ, elevation_deg=ELEVATION_DEG, wet_antenna_db=0):
    """Of the climate's first site, at each of these percentages."""
    fades = Fades(repeated(climate, 0, len(percent)), DISH_M, percent, dry_spells=True, wet_antenna_db=wet_antenna_db)
    return fades.db(np.arange(len(percent)), frequency_ghz, elevation_deg)


def rain_part_db(climate, site, percent):
    wet, found = percent < climate.rain_percent[site], np.zeros(len(percent))
    dry_air = {"gas_db": 0 * climate.gas_db, "cloud_kg_m2": 0 * climate.cloud_kg_m2}
    only_rain = replace(climate, **dry_air, wet_refractivity=0 * climate.wet_refractivity - DRY_REFRACTIVITY)
    fades = Fades(repeated(only_rain, site, wet.sum()), DISH_M, percent[wet])
    found[wet] = fades.db(np.arange(wet.sum()), GHZ, ELEVATION_DEG)
    return found * wetness(percent, climate.rain_percent[site])


@pytest.mark.parametrize("place", PLACES)
def test_it_rains_for_p837s_share_of_the_time(itur, place):
    expected = float(itur.models.itu837.rainfall_probability(*PLACES[place]).value)
    climate = climate_at(*PLACES[place])
    percent = percents(climate.rain_percent, 4, 2500 if place == "Aswan" else 500)[:, 0]
    share = 100 * (rain_part_db(climate, 0, percent) > 0).mean()
    print(f"{place}: rain for {share:.3g}% of the time, and P.837 has {expected:.3g}%")
    assert share == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize(("place", "rare"), [("Singapore", (1, 0.1)), ("London", (1, 0.1)), ("Cairo", (0.01,))])
def test_deep_fades_have_p618s_statistics(itur, place, rare):
    climate = climate_at(*PLACES[place])
    percent = percents(climate.rain_percent, 4, 1000)[:, 0]
    ours = fade_db(climate, np.percentile(percent, rare))
    expected = itur.atmospheric_attenuation_slant_path(
        *PLACES[place], GHZ, ELEVATION_DEG, np.array(rare), DISH_M, eta=0.65
    )
    print(f"{place}: {ours / expected.value} of P.618's fades")
    np.testing.assert_allclose(ours, expected.value, rtol=0.1)


@pytest.mark.parametrize("place", ["Singapore", "London"])
def test_neighbours_fade_together_as_p618_says(itur, place):
    """Each site's threshold is the rain fade that it exceeds for 1% of the time, or for 0.5%.

    P.618's method for two sites rests on a log-normal fit to its method for one, and the two disagree: London's 1% fade
    is the fit's 1.6% fade. Our depths follow the method for one site, so each side is given its own threshold.
    """
    (lat, lon), apart_km = PLACES[place], np.array([0, 30, 100, 300])
    lons = lon + apart_km / (111.32 * np.cos(np.radians(lat)))
    climate = climate_at(np.full(4, lat), lons)
    percent = percents(climate.rain_percent, 8, 500, apart_km)
    ours_db = np.stack([rain_part_db(climate, site, percent[:, site]) for site in range(4)], axis=1)
    itu618 = itur.models.itu618
    fits = [
        np.ravel(itu618.fit_rain_attenuation_to_lognormal(lat, each, GHZ, ELEVATION_DEG, None, share, 45))
        for each, share in zip(lons, climate.rain_percent, strict=True)
    ]
    sigma, mean = np.transpose(fits)
    for rare in 1, 0.5:
        fitted_db = np.exp(mean - sigma * ndtri(rare / climate.rain_percent))
        limit_db = [float(itu618.rain_attenuation(lat, each, GHZ, ELEVATION_DEG, p=rare).value) for each in lons]
        for site in 1, 2, 3:
            ends = ((lat, lons[each], fitted_db[each], ELEVATION_DEG) for each in (0, site))
            expected = float(itu618.site_diversity_rain_outage_probability(*next(ends), *next(ends), GHZ).value)
            both = 100 * (ours_db > limit_db)[:, [0, site]].all(axis=1).mean()
            print(f"{place}, {rare}%, {apart_km[site]} km: {both / expected:.2f} of P.618's {expected:.4f}%")
            assert both == pytest.approx(expected, rel=0.25)


def test_the_fields_have_the_itus_correlations():
    apart_km, lag_s = np.array([0, 10, 30, 100, 400]), 3000
    lon = np.arange(0, 360, 12)[:, None] + apart_km / 111.32
    position_km = ground_km(0 * lon.ravel(), lon.ravel())
    fields = [RainField(np.random.default_rng(seed), position_km, np.zeros(lon.size)) for seed in range(300)]
    whether = np.reshape([each.occurrence(0) for each in fields], (-1, 5))
    now, later = (np.reshape([each.intensity(position_km, t) for each in fields], (-1, 5)) for t in (0, lag_s))
    for level, expected in (
        (whether, 0.7 * np.exp(-apart_km / 60) + 0.3 * np.exp(-((apart_km / 700) ** 2))),
        (now, 0.94 * np.exp(-apart_km / 30) + 0.06 * np.exp(-((apart_km / 500) ** 2))),
    ):
        np.testing.assert_allclose((level * level[:, :1]).mean(axis=0), expected, atol=0.04)
    assert (now * later).mean() == pytest.approx(np.exp(-2e-4 * lag_s), abs=0.03)


@pytest.mark.parametrize("place", ["Singapore", "Cairo"])
def test_rain_starts_and_stops_without_a_jump(place):
    """The fade in the second of each start and stop, with a wet terminal."""
    climate, sites = climate_at(*PLACES[place]), 400 if place == "Singapore" else 3000
    position_km = ground_km(*np.random.default_rng(0).uniform((-60, -180), (60, 180), (sites, 2)).T)
    field = RainField(np.random.default_rng(1), position_km, np.resize(climate.rain_percent, sites))
    series = np.array([field.percent(time_s) for time_s in np.arange(0.0, 3000)])
    second, site = np.nonzero(np.diff(series < climate.rain_percent, axis=0))
    before, after = (fade_db(climate, series[second + each, site], wet_antenna_db=3) for each in (0, 1))
    assert len(site) >= 5
    assert np.abs(after - before).max() < 0.5


def test_a_sites_weather_depends_only_on_seed_place_and_time():
    alone, among = (
        RainField(np.random.default_rng(1), ground_km(np.arange(n) + 5.0, np.zeros(n)), np.full(n, 50)) for n in (1, 40)
    )
    times_s = np.arange(40) * DAY_S
    backwards = [among.percent(time_s)[0] for time_s in times_s[::-1]]
    assert [alone.percent(time_s)[0] for time_s in times_s] == backwards[::-1]


SHELL = {"altitude_km": 550, "inclination_deg": 53, "planes": 6, "per_plane": 6}
WET_DB = 2
"""Fitted to the two sites at 1 to 2 mm/h."""
WETLINKS = {"Osnabrueck": (52.28, 8.05, [19.8, 25.9, 32.8]), "Enschede": (52.22, 6.89, [9.8, 19.4, 40.7])}
"""The loss of median download in percent, at 0 to 1, 1 to 2 and 4 to 5 mm/h. It is read from the figures of Laniewski
et al., "WetLinks" (TMA 2024; CC BY-SA 4.0), whose buckets are taken to be mm/h."""


@pytest.mark.parametrize("place", WETLINKS)
def test_rain_costs_far_less_than_wetlinks_measured_unless_the_terminal_is_wet(itur, place):
    """One SpaceX user link at 59 degrees, in the middle of each bucket, against the median dry weather."""
    lat, lon, measured = WETLINKS[place]
    world = build_world(small(constellation__operator="spacex", constellation__shells=[SHELL]))
    ghz = world.band_centres_ghz[0]
    climate, grid = climate_at(lat, lon, ghz), np.geomspace(0.1, 6, 12)
    rate_mm_h = [float(itur.models.itu837.rainfall_rate(lat, lon, each).value) for each in grid]
    percent = np.append(50, np.interp([0.5, 1.5, 4.5], rate_mm_h[::-1], grid[::-1]))

    def loss(wet_db):
        link = np.zeros(4, int), slant_range_km(np.full(4, 550.0), 59), ghz
        rate = world.expected_mbps_per_mhz(*link, fade_db(climate, percent, ghz, 59, wet_db))
        return 100 * (1 - rate[1:] / rate[0])

    print(f"{place}: measured {measured}, ours {loss(0).round(1)}, with a wet terminal {loss(WET_DB).round(1)}")
    assert (loss(0) > 0).all()
    assert (loss(0) < np.array(measured) / 3).all()
    lesser, greater = sorted(losses[1] for *_, losses in WETLINKS.values())
    assert lesser < loss(WET_DB)[1] < greater
