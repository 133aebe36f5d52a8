"""Link budgets with adaptive coding: Pachler (2024), section 1.2.2.

Kernels work in ratios, and per hertz until the last step. The functions at the end give the same for arrays, in dB.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..geometry.earth import LIGHT_KM_S
from ..support.arrays import NONE, Floats, Ints, flattened, from_db, to_db
from ..support.kernels import inline_kernel, inner_kernel, kernel
from ..support.tables import Row, Table
from .fleet_radio import LinkTerms, Radio, RadioTables
from .hardware import UserLink
from .modcods import EXPECTED_FROM_DB, Step
from .scan_loss import scan_gain, sine_at_range, sine_of

BOLTZMANN_J_K = 1.380649e-23
AIR_TEMPERATURE_K = 275
FREE_SPACE = (4 * math.pi * 1e9 / LIGHT_KM_S) ** 2
"""The free-space loss over 1 km at 1 GHz (ITU-R P.525)."""
NEPERS_PER_DB = math.log(10) / 10


class Budget(Row):
    """A link that does not close has MODCOD -1, no power, and its levels at full power."""

    cnr_db: float = math.nan
    cnir_db: float = math.nan
    modcod: int = NONE
    power_w: float
    capacity_mbps: float


@inline_kernel
def path_loss(range_km: Any, frequency_ghz: Any) -> Any:
    return FREE_SPACE * (range_km * frequency_ghz) * (range_km * frequency_ghz)


@inline_kernel
def noise_w_hz(receiver_k: float, transmittance: Any) -> Any:
    """Returns the noise density at a terminal. What the air absorbs, it also radiates as noise (Eq. 1.2)."""
    return BOLTZMANN_J_K * (receiver_k + AIR_TEMPERATURE_K * (1 - transmittance))


@inline_kernel
def vacuum_cnr(terms: LinkTerms, eirp_w_hz: Any, sine: Any, range_km: Any, frequency_ghz: Any) -> Any:
    """Returns the C/N of a user link at full power with no atmosphere: EIRP x G / (path loss x k T), less scan loss."""
    sent_w_hz = eirp_w_hz * scan_gain(terms.satellite_exponent, terms.terminal_exponent, sine, range_km)
    gain = terms.terminal_gain_1ghz * frequency_ghz * frequency_ghz
    return sent_w_hz * gain / (path_loss(range_km, frequency_ghz) * noise_w_hz(terms.receiver_k, 1.0))


@inline_kernel
def faded_cnr(terms: LinkTerms, cnr: Any, attenuation_db: Any) -> Any:
    """Returns what is left of a user link's C/N, since the weather weakens the carrier and adds to the noise."""
    transmittance = np.exp(-NEPERS_PER_DB * attenuation_db)
    return cnr * transmittance * noise_w_hz(terms.receiver_k, 1.0) / noise_w_hz(terms.receiver_k, transmittance)


@inline_kernel
def best_step(steps: Table[Step], cnir: float) -> Step:
    """Returns the best MODCOD that closes with the margin (Eq. 1.5). The first step stands for none."""
    low, high = 0, len(steps)
    while high - low > 1:
        middle = (low + high) // 2
        closes = steps[middle].least_cnir <= cnir
        low, high = (middle, high) if closes else (low, middle)
    return steps[low]


@inner_kernel
def adapt(
    radio: RadioTables, satellite: int, cnr: float, interference: float, width_mhz: float, budget: Budget
) -> None:
    """Fills in a user link's budget, with the best MODCOD that closes and then the least power that still closes it.

    `cnr` and `interference` (the I/C from other beams) hold at full power, and worsen as the power falls. The link's
    distortion of itself does not.
    """
    distortion = radio.terms.distortion
    varying = 1 / cnr + interference
    step = best_step(radio.steps, 1 / (varying + distortion))
    allowed = varying if step.modcod == NONE else 1 / step.least_cnir - distortion
    power_share = varying / allowed
    budget.cnr_db = math.log(cnr * power_share) / NEPERS_PER_DB
    budget.cnir_db = -math.log(allowed + distortion) / NEPERS_PER_DB
    budget.modcod = step.modcod
    budget.power_w = 0.0 if step.modcod == NONE else radio.satellites[satellite].limit_w_mhz * width_mhz * power_share
    budget.capacity_mbps = width_mhz * step.mbps_per_mhz


@inline_kernel
def expected_rate(expected_mbps_per_mhz: Floats, cnr: float) -> float:
    """For planning: returns the Mbps per MHz of a link at the fixed C/I, with the steps between MODCODs smoothed."""
    if math.isnan(cnr):
        return cnr
    place = min(max(math.log(cnr) / NEPERS_PER_DB - EXPECTED_FROM_DB, 0.0), len(expected_mbps_per_mhz) - 1.0)
    below = min(int(place), len(expected_mbps_per_mhz) - 2)
    rise = expected_mbps_per_mhz[below + 1] - expected_mbps_per_mhz[below]
    return float(expected_mbps_per_mhz[below] + (place - below) * rise)


@inline_kernel
def feeder_path_gain(radio: RadioTables, satellite: int, sine: float, range_km: float) -> float:
    """Returns the inverse square of the range, less scan loss where a feeder link takes one of the users' antennas."""
    gain = 1 / (range_km * range_km)
    if radio.satellites[satellite].shared_antennas:
        gain *= scan_gain(radio.terms.satellite_exponent, 0.0, sine, range_km)
    return gain


@inner_kernel
def feeder_band_mbps(radio: RadioTables, satellite: int, band: int, path_gain: float, interference: float) -> float:
    """Returns what a feeder link carries in one band, in all its polarisations and for all of the time.

    `path_gain` is `feeder_path_gain` after the weather, and `interference` is the I/C from other feeder links.
    """
    own = radio.feeder_bands[band]
    cnr = radio.satellites[satellite].feeder_w_hz_k * path_gain / (path_loss(1.0, own.frequency_ghz) * BOLTZMANN_J_K)
    step = best_step(radio.steps, 1 / (1 / cnr + radio.terms.feeder_distortion + interference))
    return step.mbps_per_mhz * own.width_mhz


class Budgets(NamedTuple):
    """The columns of a table of `Budget`."""

    cnr_db: Floats
    cnir_db: Floats
    modcod: Ints
    power_w: Floats
    capacity_mbps: Floats


def path_loss_db(range_km: Floats, frequency_ghz: Floats | float) -> Floats:
    return to_db(path_loss(range_km, frequency_ghz))


def noise_dbw_hz(link: UserLink, attenuation_db: Floats | float) -> Floats:
    return to_db(noise_w_hz(link.noise_temperature_k, from_db(-attenuation_db)))


def user_cnr_db(
    radio: Radio,
    satellite: Ints,
    range_km: Floats,
    frequency_ghz: Floats | float,
    attenuation_db: Floats | float = 0,
    elevation_deg: Floats | None = None,
) -> Floats:
    """Returns the C/N of user links at full power. Where the elevation is not given, the range has to tell it."""
    terms, eirp_w_hz = radio.tables.terms, radio.tables.satellites["eirp_w_hz"][satellite]
    cnr = vacuum_cnr(terms, eirp_w_hz, sine_of(radio, satellite, range_km, elevation_deg), range_km, frequency_ghz)
    with np.errstate(divide="ignore"):  # a fade can be too deep for a float
        return to_db(faded_cnr(terms, cnr, np.asarray(attenuation_db)))


def expected_mbps_per_mhz(
    radio: Radio, satellite: Ints, range_km: Floats, frequency_ghz: Floats | float, attenuation_db: Floats | float
) -> Floats:
    """This is `expected_rate` for arrays of links, whose ranges tell their elevations."""
    shape, links = flattened(satellite, range_km, frequency_ghz, attenuation_db)
    return _expect_each(radio.tables, radio.altitude_km, links).reshape(shape)


def user_budget(radio: Radio, satellite: Ints, cnr_db: Floats, interference: Floats, width_mhz: Floats) -> Budgets:
    """This is `adapt` for arrays."""
    _, links = flattened(satellite, from_db(cnr_db), interference, width_mhz)
    budgets = Budget.table(links.shape[1])
    _adapt_each(radio.tables, links, budgets)
    return Budgets(*(budgets[name].copy() for name in Budgets._fields))


def feeder_capacity_mbps(
    radio: Radio,
    satellite: Ints,
    range_km: Floats,
    attenuation_db: Floats | float = 0,
    elevation_deg: Floats | None = None,
    interference: Floats | float = 0,
) -> Floats:
    """Returns what feeder links carry in all their bands. `attenuation_db` and `interference` are [link, band]."""
    sine = sine_of(radio, satellite, range_km, elevation_deg)
    band = np.arange(len(radio.feeder_link.bands_ghz))
    by_link = satellite[:, None], sine[:, None], range_km[:, None]
    shape, links = flattened(*by_link, band, from_db(-attenuation_db), interference)
    return np.asarray(_feeder_bands_mbps(radio.tables, links).reshape(shape).sum(axis=1))


@kernel
def _expect_each(radio: RadioTables, altitude_km: Floats, links: Floats) -> Floats:
    rates = np.empty(links.shape[1])
    for link in range(len(rates)):
        satellite, range_km = int(links[0, link]), links[1, link]
        frequency_ghz, attenuation_db = links[2, link], links[3, link]
        if not -len(altitude_km) <= satellite < len(altitude_km):
            raise IndexError("there is no such satellite")
        sine = sine_at_range(altitude_km[satellite], range_km)
        cnr = vacuum_cnr(radio.terms, radio.satellites[satellite].eirp_w_hz, sine, range_km, frequency_ghz)
        rates[link] = expected_rate(radio.expected_mbps_per_mhz, faded_cnr(radio.terms, cnr, attenuation_db))
    return rates


@kernel
def _adapt_each(radio: RadioTables, links: Floats, budgets: Table[Budget]) -> None:
    for link, budget in enumerate(budgets):
        satellite, cnr, interference, width_mhz = links[0, link], links[1, link], links[2, link], links[3, link]
        adapt(radio, int(satellite), cnr, interference, width_mhz, budget)


@kernel
def _feeder_bands_mbps(radio: RadioTables, links: Floats) -> Floats:
    capacity_mbps = np.empty(links.shape[1])
    for link in range(len(capacity_mbps)):
        satellite, sine, range_km = int(links[0, link]), links[1, link], links[2, link]
        band, transmittance, interference = int(links[3, link]), links[4, link], links[5, link]
        path_gain = feeder_path_gain(radio, satellite, sine, range_km) * transmittance
        capacity_mbps[link] = feeder_band_mbps(radio, satellite, band, path_gain, interference)
    return capacity_mbps
