"""The ITU's constants for each site, looked up once through itur. Import this only when there is weather.

They are the inputs of ITU-R P.618: the rain rate (P.837), rain height (P.839) and rain law (P.838), the clouds (P.840),
the gases (P.676) and the refractivity (P.453).
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.stats import qmc

from ..support.arrays import Floats
from .attenuation import Climate

MAPPED_LATITUDES_DEG = -89.0, 86.5
"""The ITU's maps have gaps nearer the poles."""
OXYGEN_SAMPLES = 40


def climate_of(
    lat_deg: Floats, lon_deg: Floats, percent: Floats, frequency_ghz: Floats, tilt_deg: float = 45
) -> Climate:
    """A tilt of 45 degrees is circular polarisation."""
    lat, lon = np.clip(lat_deg, *MAPPED_LATITUDES_DEG), lon_deg
    with _itur() as itur:
        models = itur.models
        height_km = _plain(itur.topographic_altitude(lat, lon))
        kelvin = _plain(itur.surface_mean_temperature(lat, lon))
        hectopascal = _plain(itur.standard_pressure(height_km))
        vapour_kg_m2, humidity_g_m3 = (
            np.stack([_plain(lookup(lat, lon, p, height_km)) for p in percent], axis=1)
            for lookup in (itur.total_water_vapour_content, itur.surface_water_vapour_density)
        )
        air = np.stack(np.broadcast_arrays(np.log(hectopascal)[:, None], np.log(kelvin)[:, None], humidity_g_m3), -1)
        oxygen = _Oxygen(air)
        gas_db = [oxygen.db(itur, f) + _vapour_db(itur, f, vapour_kg_m2, height_km) for f in frequency_ghz]
        cloud = [_plain(models.itu840.columnar_content_reduced_liquid(lat, lon, p)) for p in percent]
        return Climate(
            percent=percent,
            frequency_ghz=frequency_ghz,
            lat_deg=np.array(lat_deg),
            rain_depth_km=_plain(models.itu839.rain_height(lat, lon)) - height_km,
            rain_rate_mm_h=_plain(models.itu837.rainfall_rate(lat, lon, 0.01)),
            rain_percent=_plain(models.itu837.rainfall_probability(lat, lon)),
            wet_refractivity=_plain(models.itu453.map_wet_term_radio_refractivity(lat, lon, 50)),
            gas_db=np.stack(gas_db, axis=-1),
            cloud_kg_m2=np.stack(cloud, axis=1),
            cloud_db_m2_kg=np.array(
                [float(models.itu840.specific_attenuation_coefficients(f, 0)) for f in frequency_ghz]
            ),
            rain_law=np.transpose([_rain_law(itur, f, tilt_deg) for f in frequency_ghz]),
            ground_km=height_km,
        )


@contextmanager
def _itur() -> Iterator[Any]:
    """itur changes numpy's error settings when imported, and warns of things that are no fault."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import itur

        yield itur


def _plain(quantity: Any) -> Floats:
    return np.atleast_1d(np.asarray(quantity.value, float))


def _rain_law(itur: Any, frequency_ghz: float, tilt_deg: float) -> list[float]:
    coefficients = itur.models.itu838.rain_specific_attenuation_coefficients
    (k, alpha), (level_k, level_alpha) = (np.ravel(coefficients(frequency_ghz, el, tilt_deg)) for el in (90, 0))
    return [k, level_k - k, k * alpha, level_k * level_alpha - k * alpha]


# itur sums P.676's spectral lines one site at a time, which takes a millisecond each. Both parts are smooth in the
# state of the air, so it is asked at a few points and the sites are interpolated between them.


def _vapour_db(itur: Any, frequency_ghz: float, vapour_kg_m2: Floats, height_km: Floats) -> Floats:
    """At the zenith: a function of the column's water, times one of the site's height."""

    def zenith_db(water: Floats, height: Floats) -> Floats:
        return _plain(itur.models.itu676.zenit_water_vapour_attenuation(0, 0, 1, frequency_ghz, water, height))

    water, height = np.geomspace(0.05, 100, 20), 4 * np.linspace(0, 1, 24) ** 2
    at_sea_level = CubicSpline(np.log(water), np.log(zenith_db(water, np.zeros_like(water))))
    by_height = zenith_db(np.full_like(height, 20), height)
    factor = PchipInterpolator(np.sqrt(height), by_height / by_height[0])(np.sqrt(np.clip(height_km, 0, 4)))
    return np.asarray(np.exp(at_sea_level(np.log(np.clip(vapour_kg_m2, 0.05, 100)))) * factor[:, None])


class _Oxygen:
    """At the zenith: a cubic in [..., (log pressure, log temperature, humidity)], fitted over the sites' range."""

    def __init__(self, air: Floats) -> None:
        low, span = air.min(axis=(0, 1)), np.ptp(air, axis=(0, 1)) + 1e-3
        spread = qmc.Halton(3, scramble=False).random(OXYGEN_SAMPLES)
        self._samples = low + span * (1 - np.cos(np.pi * spread)) / 2
        powers = [each for each in product(range(4), repeat=3) if sum(each) <= 3]
        self._basis, self._at_sites = (
            np.stack([x**a * y**b * z**c for a, b, c in powers], axis=-1)
            for x, y, z in (np.moveaxis((points - low) / span, -1, 0) for points in (self._samples, air))
        )

    def db(self, itur: Any, frequency_ghz: float) -> Floats:
        gases, (pressure, kelvin), humidity = itur.models.itu676, np.exp(self._samples.T[:2]), self._samples[:, 2]
        per_km = _plain(gases.gamma0_exact(frequency_ghz, pressure, humidity, kelvin))
        states = zip(pressure, humidity, kelvin, strict=True)
        height_km = [_plain(gases.slant_inclined_path_equivalent_height(frequency_ghz, *each))[0] for each in states]
        fit = np.linalg.lstsq(self._basis, np.log(per_km * height_km))[0]
        return np.asarray(np.exp(np.einsum("...i,i", self._at_sites, fit)))
