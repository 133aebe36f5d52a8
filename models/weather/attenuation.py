"""Attenuation on a slant path by ITU-R P.618-13, from a site's constants."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.immutable import Record

LOWEST_ELEVATION_DEG = 5.0
"""The gas, cloud and scintillation methods stop here, and a lower link is given this one's attenuation."""
RAREST_PERCENT = 0.001
TURBULENCE_HEIGHT_M = 1000
EFFICIENCY = 0.65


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
    frequency_ghz: Floats,
    elevation_deg: Floats,
    dish_m: float,
    rain_weight: Floats,
) -> Floats:
    """Exceeded for `percent` of the time (section 2.5). Each link has `rain_weight` times the rain's part."""
    percent, elevation_deg = np.clip(percent, RAREST_PERCENT, 50), np.maximum(elevation_deg, LOWEST_ELEVATION_DEG)
    sine = np.sin(np.radians(elevation_deg))
    # Below 1% the tables' first row holds: the rain method already counts the heavier gas and cloud.
    rows, columns = _between(np.log(climate.percent), np.log(percent)), _between(climate.frequency_ghz, frequency_ghz)
    gas_db = sum(climate.gas_db[site, row, column] * (one * other) for row, one in rows for column, other in columns)
    cloud_kg_m2 = sum(climate.cloud_kg_m2[site, row] * weight for row, weight in rows)
    water_db = cloud_kg_m2 * np.interp(frequency_ghz, climate.frequency_ghz, climate.cloud_db_m2_kg) / sine
    wet = np.flatnonzero(rain_weight)
    rainy_db = rain_db(climate, site[wet], percent[wet], frequency_ghz[wet], elevation_deg[wet])
    water_db[wet] += rain_weight[wet] * rainy_db
    flicker_db = scintillation_db(climate.wet_refractivity[site], percent, frequency_ghz, sine, dish_m)
    return np.asarray(gas_db / sine + np.hypot(water_db, flicker_db))


def _between(knots: Floats, values: Floats) -> list[tuple[Ints, Floats]]:
    """The knots on either side of each value, and their weights."""
    below, past = np.divmod(np.interp(values, knots, np.arange(len(knots))), 1)
    return [(below.astype(np.int64), 1 - past), (np.minimum(below.astype(np.int64) + 1, len(knots) - 1), past)]


def rain_db(climate: Climate, site: Ints, percent: Floats, frequency_ghz: Floats, elevation_deg: Floats) -> Floats:
    """Section 2.2.1.1, steps 2 to 10."""
    sine, cosine = np.sin(np.radians(elevation_deg)), np.cos(np.radians(elevation_deg))
    k, k_level, k_alpha, k_alpha_level = (
        np.interp(frequency_ghz, climate.frequency_ghz, row) for row in climate.rain_law
    )
    k, k_alpha = k + k_level * cosine**2, k_alpha + k_alpha_level * cosine**2
    db_per_km = k * np.maximum(climate.rain_rate_mm_h[site], 1e-9) ** (k_alpha / k)
    depth_km = np.maximum(climate.rain_depth_km[site], 1e-9)
    ground_km = depth_km / sine * cosine
    horizontal = 1 / (1 + 0.78 * np.sqrt(ground_km * db_per_km / frequency_ghz) - 0.38 * (1 - np.exp(-2 * ground_km)))
    path_km = depth_km / sine * np.minimum(1, horizontal)
    tropical_deg = np.maximum(0, 36 - np.abs(climate.lat_deg[site]))
    cell = 31 * (1 - np.exp(-elevation_deg / (1 + tropical_deg))) * np.sqrt(path_km * db_per_km) / frequency_ghz**2
    reference_db = db_per_km * path_km / (1 + np.sqrt(sine) * (cell - 0.45))
    beta = 0.005 * tropical_deg + np.where(elevation_deg > 25, 0, 1.8 - 4.25 * sine)
    beta = np.where((percent < 1) & (tropical_deg > 0), beta, 0)
    slope = 0.655 + 0.033 * np.log(percent) - 0.045 * np.log(reference_db) - beta * (1 - percent) * sine
    return np.asarray(reference_db * (percent / 0.01) ** -slope)


def scintillation_db(
    wet_refractivity: Floats, percent: Floats, frequency_ghz: Floats, sine: Floats, dish_m: float
) -> Floats:
    """Section 2.4.1."""
    path_m = 2 * TURBULENCE_HEIGHT_M / (np.sqrt(sine**2 + 2.35e-4) + sine)
    x = 1.22 * EFFICIENCY * dish_m**2 * frequency_ghz / path_m
    averaging = 3.86 * (x**2 + 1) ** (11 / 12) * np.sin(11 / 6 * np.arctan2(1, x)) - 7.08 * x ** (5 / 6)
    sigma_db = (3.6e-3 + 1e-4 * wet_refractivity) * frequency_ghz ** (7 / 12) * np.sqrt(np.maximum(averaging, 0))
    return np.asarray(np.polyval([-0.061, 0.072, -1.71, 3], np.log10(percent)) * sigma_db / sine**1.2)
