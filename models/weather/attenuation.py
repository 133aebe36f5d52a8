"""Attenuation on a slant path by ITU-R P.618-13, from a site's constants.

Rain and scintillation are worked out in single precision, and powers through logarithms. NumPy vectorises those, which
makes them several times quicker.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.immutable import Record

LOWEST_ELEVATION_DEG = 5.0
"""The gas, cloud and scintillation methods stop here, and a lower link is given this one's attenuation."""
RAREST_PERCENT = 0.001
TURBULENCE_HEIGHT_M = 1000
EFFICIENCY = 0.65
RADIAN = math.pi / 180


@dataclass(frozen=True, eq=False)
class Climate(Record):
    """Tables run over `percent` (of the time, for which a value is exceeded) and `frequency_ghz`."""

    percent: Floats
    frequency_ghz: Floats
    lat_deg: Floats
    rain_depth_km: Floats
    """[site]: the rain height above the site."""
    rain_rate_mm_h: Floats
    """[site]: exceeded for 0.01% of the time."""
    rain_percent: Floats
    wet_refractivity: Floats
    gas_db: Floats
    """[site, percent, frequency], at the zenith."""
    cloud_kg_m2: Floats
    """[site, percent]"""
    cloud_db_m2_kg: Floats
    """[frequency]"""
    rain_law: Floats
    """[4, frequency]: k and k x alpha of P.838, each as its value on a vertical path and its change with cos^2."""
    ground_km: Floats | None = None
    """[site]: its height above the sea."""


def total_db(
    climate: Climate,
    site: Ints,
    percent: Floats,
    frequency_ghz: Floats | float,
    elevation_deg: Floats,
    dish_m: float,
    rain_weight: Floats,
) -> Floats:
    """Exceeded for `percent` of the time (section 2.5). Each link has `rain_weight` times the rain's part.

    There is one frequency, or one for each link, or a column of them, which gives [frequency, link].
    """
    percent = _single(np.clip(percent, RAREST_PERCENT, 50))
    elevation_deg, frequency_ghz = _single(np.maximum(elevation_deg, LOWEST_ELEVATION_DEG)), np.asarray(frequency_ghz)
    sine = np.sin(elevation_deg * RADIAN)
    # Below 1% the tables' first row holds: the rain method already counts the heavier gas and cloud.
    rows = [(site * len(climate.percent) + row, one) for row, one in _between(np.log(climate.percent), np.log(percent))]
    columns, width = _between(climate.frequency_ghz, frequency_ghz), len(climate.frequency_ghz)
    gas_db = sum(climate.gas_db.take(row * width + at) * (one * other) for row, one in rows for at, other in columns)
    cloud_kg_m2 = sum(climate.cloud_kg_m2.take(row) * weight for row, weight in rows)
    water_db = cloud_kg_m2 * np.interp(frequency_ghz, climate.frequency_ghz, climate.cloud_db_m2_kg) / sine
    wet = slice(None) if rain_weight.all() else np.flatnonzero(rain_weight)
    wet_ghz = frequency_ghz[wet] if frequency_ghz.ndim == 1 else frequency_ghz
    water_db[..., wet] += rain_weight[wet] * rain_db(climate, site[wet], percent[wet], wet_ghz, elevation_deg[wet])
    flicker_db = scintillation_db(climate.wet_refractivity[site], percent, frequency_ghz, sine, dish_m)
    return np.asarray(gas_db / sine + np.sqrt(water_db**2 + flicker_db**2))


def _between(knots: Floats, values: Floats) -> list[tuple[Ints, Floats]]:
    """The knots on either side of each value, and their weights."""
    if len(knots) == 1:
        return [(np.zeros((), np.int64), np.ones(()))]
    place = np.asarray(np.interp(values, knots, np.arange(len(knots))))
    below = np.minimum(place.astype(np.int64), len(knots) - 2)
    return [(below, below + 1 - place), (below + 1, place - below)]


def rain_db(climate: Climate, site: Ints, percent: Floats, frequency_ghz: Floats, elevation_deg: Floats) -> Floats:
    """Section 2.2.1.1, steps 2 to 10."""
    sine, cosine = np.sin(elevation_deg * RADIAN), np.cos(elevation_deg * RADIAN)
    k, k_level, k_alpha, k_alpha_level = (
        _single(np.interp(frequency_ghz, climate.frequency_ghz, row)) for row in climate.rain_law
    )
    k, k_alpha, frequency_ghz = k + k_level * cosine**2, k_alpha + k_alpha_level * cosine**2, _single(frequency_ghz)
    db_per_km = k * _power(np.maximum(_single(climate.rain_rate_mm_h[site]), 1e-9), k_alpha / k)
    slant_km = np.maximum(_single(climate.rain_depth_km[site]), 1e-9) / sine
    ground_km = slant_km * np.abs(cosine)
    horizontal = 1 / (1 + 0.78 * np.sqrt(ground_km * db_per_km / frequency_ghz) - 0.38 * (1 - np.exp(-2 * ground_km)))
    path_km = slant_km * np.minimum(1, horizontal)
    tropical_deg = np.maximum(0, 36 - np.abs(_single(climate.lat_deg[site])))
    cell = 31 * (1 - np.exp(-elevation_deg / (1 + tropical_deg))) * np.sqrt(path_km * db_per_km) / frequency_ghz**2
    reference_db = db_per_km * path_km / (1 + np.sqrt(sine) * (cell - 0.45))
    beta = 0.005 * tropical_deg + (elevation_deg <= 25) * (1.8 - 4.25 * sine)
    beta *= (percent < 1) & (tropical_deg > 0)
    slope = 0.655 + 0.033 * np.log(percent) - beta * (1 - percent) * sine - 0.045 * np.log(reference_db)
    return np.asarray(reference_db * _power(percent / 0.01, -slope))


def scintillation_db(
    wet_refractivity: Floats, percent: Floats, frequency_ghz: Floats, sine: Floats, dish_m: float
) -> Floats:
    """Section 2.4.1."""
    path_m, frequency_ghz = 2 * TURBULENCE_HEIGHT_M / (np.sqrt(sine**2 + 2.35e-4) + sine), _single(frequency_ghz)
    x = 1.22 * EFFICIENCY * float(dish_m) ** 2 * frequency_ghz / path_m
    averaging = 3.86 * _power(x**2 + 1, 11 / 12) * np.sin(11 / 6 * np.arctan(1 / x)) - 7.08 * _power(x, 5 / 6)
    decades = np.log(percent) / math.log(10)
    time_factor = ((-0.061 * decades + 0.072) * decades - 1.71) * decades + 3
    reference_db = (3.6e-3 + 1e-4 * _single(wet_refractivity)) * time_factor / _power(sine, 1.2)
    return np.asarray(reference_db * _power(frequency_ghz, 7 / 12) * np.sqrt(np.maximum(averaging, 0)))


def _single(values: Floats) -> Floats:
    return np.asarray(values, np.float32)


def _power(base: Floats, exponent: Floats | float) -> Floats:
    return np.asarray(np.exp(np.log(base) * exponent))
