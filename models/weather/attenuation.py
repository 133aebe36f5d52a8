"""Attenuation on a slant path by ITU-R P.618-13, from a site's constants.

`describe_weather` works out all that depends on the site alone, once for each step. `attenuation_db` then needs only a
link's frequency and elevation.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.immutable import Record, lazy
from ..support.kernels import inline_kernel, inner_kernel, lean_kernel
from ..support.tables import Row, Table

LOWEST_SINE = math.sin(math.radians(5))
"""The gas, cloud and scintillation methods stop at 5 degrees, and a lower link is judged at that elevation."""
RAREST_PERCENT, COMMONEST_PERCENT = 0.001, 50.0
TURBULENCE_HEIGHT_M = 1000
EFFICIENCY = 0.65
AVERAGING_POINTS, WIDEST_ROOT = 4096, 3.0
"""The antenna's averaging of scintillation is tabulated over the square root of P.618's x. It is nothing past x = 7."""


class FrequencyConstants(Row):
    frequency_ghz: float
    cloud_db_m2_kg: float
    k: float
    k_level: float
    k_alpha: float
    k_alpha_level: float
    """The last four are k and k x alpha of P.838, each as its value on a vertical path and its change with cos^2."""


class SiteWeather(Row):
    """The weather over one site at one instant."""

    given_db: float = math.nan
    """The user's own figure, which takes the place of the model's."""
    dish_m: float
    rain_rate_mm_h: float
    rain_percent: float
    rain_depth_km: float
    lat_deg: float
    wet_refractivity: float
    percent: float
    """For how much of the time the weather is worse than now. The fields below follow from it."""
    log_percent: float
    table_row: int
    next_row_weight: float
    """With `table_row`, where the climate's tables are read."""
    cloud_kg_m2: float
    flicker_db: float
    """The scintillation at 1 GHz, straight up, and with no averaging."""
    rain_weight: float
    """The share of P.618's rain attenuation that applies."""
    wet_antenna_db: float


class Atmosphere(NamedTuple):
    """The weather over some sites, as kernels read it."""

    sites: Table[SiteWeather]
    """Empty in a vacuum."""
    frequencies: Table[FrequencyConstants]
    """Empty where there is no model, and only the user's own figures apply."""
    gas_db: Floats
    """[site, percent, frequency], at the zenith."""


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
    """[4, frequency]: the last four fields of `FrequencyConstants`."""
    ground_km: Floats | None = None
    """[site]: its height above the sea."""

    @lazy
    def sites(self) -> Table[SiteWeather]:
        """Only the fields that never change are filled in."""
        return SiteWeather.table(
            len(self.lat_deg),
            lat_deg=self.lat_deg,
            rain_rate_mm_h=np.maximum(self.rain_rate_mm_h, 1e-9),
            rain_percent=self.rain_percent,
            rain_depth_km=np.maximum(self.rain_depth_km, 1e-9),
            wet_refractivity=self.wet_refractivity,
        )

    @lazy
    def frequencies(self) -> Table[FrequencyConstants]:
        k, k_level, k_alpha, k_alpha_level = self.rain_law
        return FrequencyConstants.table(
            len(self.frequency_ghz),
            frequency_ghz=self.frequency_ghz,
            cloud_db_m2_kg=self.cloud_db_m2_kg,
            k=k,
            k_level=k_level,
            k_alpha=k_alpha,
            k_alpha_level=k_alpha_level,
        )


@inline_kernel
def wetness(percent: Any, rain_percent: Any) -> Any:
    """Rises from 0 as the rain starts, and is within 4% of 1 for the worst fifth of it. The curve is an assumption."""
    return (percent < rain_percent) * (1 - (percent / (rain_percent + 1e-12)) ** 2)


@lean_kernel
def describe_weather(
    sites: Table[SiteWeather], table_percent: Floats, cloud_kg_m2: Floats, dry_spells: bool, wet_antenna_db: float
) -> None:
    """Fills in the fields that follow from each site's `percent`."""
    last_row = len(table_percent) - 1
    for index, site in enumerate(sites):
        wet = wetness(site.percent, site.rain_percent)
        site.rain_weight = float(wet) if dry_spells else 1.0
        site.wet_antenna_db = float(wet * wet_antenna_db)
        site.percent = min(max(site.percent, RAREST_PERCENT), COMMONEST_PERCENT)
        site.log_percent = math.log(site.percent)

        # Below 1% the tables' first row holds, since the rain method already counts the heavier gas and cloud.
        row = 0
        while row < last_row and table_percent[row + 1] <= site.percent:
            row += 1
        site.table_row = row
        site.cloud_kg_m2 = cloud_kg_m2[index, row]
        if row < last_row and site.percent > table_percent[row]:
            past = math.log(site.percent / table_percent[row])
            site.next_row_weight = past / math.log(table_percent[row + 1] / table_percent[row])
            site.cloud_kg_m2 += site.next_row_weight * (cloud_kg_m2[index, row + 1] - cloud_kg_m2[index, row])

        decades = site.log_percent / math.log(10)
        time_factor = ((-0.061 * decades + 0.072) * decades - 1.71) * decades + 3
        site.flicker_db = (3.6e-3 + 1e-4 * site.wet_refractivity) * time_factor


@inline_kernel
def _between(low: float, high: float, weight: float) -> float:
    return low + weight * (high - low)


@inner_kernel
def attenuation_db(atmosphere: Atmosphere, index: int, frequency_ghz: float, sine: float) -> float:
    """Returns the attenuation of a link from a site, given the sine of its elevation (section 2.5).

    It is gas + sqrt((rain + cloud)^2 + scintillation^2), and any loss in the water on the antenna.
    """
    if not len(atmosphere.sites):
        return 0.0
    site, known = atmosphere.sites[index], atmosphere.frequencies
    if not math.isnan(site.given_db):
        return site.given_db
    if not len(known):
        return 0.0
    sine = max(sine, LOWEST_SINE)

    low = 0
    while low + 1 < len(known) and known[low + 1].frequency_ghz <= frequency_ghz:
        low += 1
    high = min(low + 1, len(known) - 1)
    below, above = known[low], known[high]
    weight = 0.0
    if high > low and frequency_ghz > below.frequency_ghz:
        weight = (frequency_ghz - below.frequency_ghz) / (above.frequency_ghz - below.frequency_ghz)

    gas, row = atmosphere.gas_db, site.table_row
    gas_db = _between(gas[index, row, low], gas[index, row, high], weight)
    if site.next_row_weight:
        next_db = _between(gas[index, row + 1, low], gas[index, row + 1, high], weight)
        gas_db = _between(gas_db, next_db, site.next_row_weight)
    water_db = site.cloud_kg_m2 * _between(below.cloud_db_m2_kg, above.cloud_db_m2_kg, weight) / sine
    if site.rain_weight:
        level = 1 - sine * sine
        k = _between(below.k + below.k_level * level, above.k + above.k_level * level, weight)
        k_alpha = _between(
            below.k_alpha + below.k_alpha_level * level, above.k_alpha + above.k_alpha_level * level, weight
        )
        water_db += site.rain_weight * _rain_db(site, k, k_alpha / k, frequency_ghz, sine)
    flicker_db = _scintillation_db(site, frequency_ghz, sine)
    return gas_db / sine + math.sqrt(water_db * water_db + flicker_db * flicker_db) + site.wet_antenna_db


@inline_kernel
def _rain_db(site: SiteWeather, k: float, alpha: float, frequency_ghz: float, sine: float) -> float:
    """Section 2.2.1.1, steps 2 to 10."""
    elevation_deg = math.degrees(math.asin(sine))
    db_per_km = k * math.exp(alpha * math.log(site.rain_rate_mm_h))
    slant_km = site.rain_depth_km / sine
    ground_km = slant_km * math.sqrt(1 - sine * sine)
    horizontal = 1 + 0.78 * math.sqrt(ground_km * db_per_km / frequency_ghz) - 0.38 * (1 - math.exp(-2 * ground_km))
    path_km = slant_km * min(1.0, 1 / horizontal)
    tropical_deg = max(0.0, 36 - abs(site.lat_deg))
    cell = 31 * (1 - math.exp(-elevation_deg / (1 + tropical_deg))) * math.sqrt(path_km * db_per_km)
    vertical = 1 + math.sqrt(sine) * (cell / (frequency_ghz * frequency_ghz) - 0.45)
    reference_db = db_per_km * path_km / vertical
    beta = 0.0
    if site.percent < 1 and tropical_deg > 0:
        beta = 0.005 * tropical_deg + (1.8 - 4.25 * sine if elevation_deg <= 25 else 0.0)
    slope = 0.655 + 0.033 * site.log_percent - beta * (1 - site.percent) * sine - 0.045 * math.log(reference_db)
    return reference_db * math.exp(-slope * (site.log_percent - math.log(0.01)))


def _averaging_table() -> Floats:
    """Returns the square of the antenna's averaging factor (section 2.4.1, step 6)."""
    x = (np.arange(AVERAGING_POINTS + 2) * WIDEST_ROOT / AVERAGING_POINTS) ** 2
    return np.asarray(3.86 * (x**2 + 1) ** (11 / 12) * np.sin(11 / 6 * np.arctan2(1, x)) - 7.08 * x ** (5 / 6))


_AVERAGING = _averaging_table()


@inline_kernel
def _scintillation_db(site: SiteWeather, frequency_ghz: float, sine: float) -> float:
    """Section 2.4.1."""
    path_m = 2 * TURBULENCE_HEIGHT_M / (math.sqrt(sine * sine + 2.35e-4) + sine)
    root = site.dish_m * math.sqrt(1.22 * EFFICIENCY * frequency_ghz / path_m)
    if not root < WIDEST_ROOT:
        return 0.0
    place = root * (AVERAGING_POINTS / WIDEST_ROOT)
    averaging = _between(_AVERAGING[int(place)], _AVERAGING[int(place) + 1], place - int(place))
    scale = math.exp(7 / 12 * math.log(frequency_ghz) - 1.2 * math.log(sine))
    return site.flicker_db * scale * math.sqrt(max(averaging, 0.0))
