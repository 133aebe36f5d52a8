"""Link budgets with adaptive coding: Pachler (2024), section 1.2.2. Levels are per hertz until the last step."""

from typing import NamedTuple

import numpy as np

from ..geometry.earth import LIGHT_KM_S
from ..support.arrays import NONE, Floats, Ints, from_db, to_db
from .antennas import dish_gain_dbi
from .fleet_radio import Radio
from .hardware import LinkRules, UserLink
from .modcods import dvb_s2x
from .scan_loss import feeder_scan_loss_db, scan_losses_db

BOLTZMANN_DB = float(to_db(1.380649e-23))
AIR_TEMPERATURE_K = 275
FREE_SPACE_DB = 2 * float(to_db(4 * np.pi * 1e9 / LIGHT_KM_S))


class Budget(NamedTuple):
    """One value for each link. A link that does not close has MODCOD -1, no power, and its levels at the limit."""

    cnr_db: Floats
    cnir_db: Floats
    modcod: Ints
    power_w: Floats
    capacity_mbps: Floats


def path_loss_db(range_km: Floats, frequency_ghz: Floats | float) -> Floats:
    """Free-space loss (ITU-R P.525)."""
    return FREE_SPACE_DB + 2 * to_db(range_km * frequency_ghz)


def adapt(cnir_db: Floats, rules: LinkRules) -> tuple[Ints, Floats]:
    """The best MODCOD that closes with the margin, and what it carries in Mbps per MHz (Eq. 1.5)."""
    modcod = dvb_s2x().best(cnir_db - rules.margin_db)
    return modcod, np.where(modcod == NONE, 0, dvb_s2x().bits_per_symbol[modcod] / (1 + rules.roll_off))


def noise_dbw_hz(link: UserLink, attenuation_db: Floats | float) -> Floats:
    """At the terminal. What the air absorbs, it also radiates as noise (Eq. 1.2)."""
    return BOLTZMANN_DB + to_db(link.noise_temperature_k + AIR_TEMPERATURE_K * (1 - from_db(-attenuation_db)))


def user_cnr_db(
    radio: Radio,
    satellite: Ints,
    range_km: Floats,
    frequency_ghz: Floats | float,
    attenuation_db: Floats | float = 0,
    elevation_deg: Floats | None = None,
) -> Floats:
    """C/N of a user link at full power. Give the elevation where it is known: otherwise the range has to tell it."""
    link = radio.user_link
    sent_db = radio.eirp_dbw_hz[satellite] - radio.payload.loss_db
    if radio.payload.scan_exponent or link.scan_exponent:
        sent_db = sent_db - sum(scan_losses_db(radio, satellite, range_km, elevation_deg))
    received_db = dish_gain_dbi(link.dish_m, frequency_ghz, link.efficiency) - link.loss_db
    noise_db = noise_dbw_hz(link, attenuation_db)
    return np.asarray(sent_db - path_loss_db(range_km, frequency_ghz) - attenuation_db + received_db - noise_db)


def expected_mbps_per_mhz(radio: Radio, cnr_db: Floats) -> Floats:
    """For planning: what a link carries at the fixed C/I, with the steps between MODCODs smoothed over."""
    grid_db = np.arange(-10.0, 40)
    offsets_db = np.linspace(-0.5, 0.5, 9)[:, None]
    _, rates = adapt(-to_db(from_db(-grid_db - offsets_db) + from_db(-radio.rules.fixed_ci_db)), radio.rules)
    return np.asarray(np.interp(cnr_db, grid_db, rates.mean(axis=0)))


def user_budget(radio: Radio, satellite: Ints, cnr_db: Floats, interference: Floats, bandwidth_mhz: Floats) -> Budget:
    """Take the best MODCOD that closes at the limit, then the least power that still closes it.

    `cnr_db` and `interference` (I/C from other beams) hold at the limit, and worsen as the power falls. The rules'
    own C/I does not: it is the link's distortion of itself, or stands for all interference when that is fixed.
    """
    rules = radio.rules
    constant = from_db(-rules.constant_ci_db)
    varying = from_db(-cnr_db) + interference
    modcod, mbps_per_mhz = adapt(-to_db(varying + constant), rules)
    closes = modcod != NONE
    allowed = np.where(closes, from_db(-dvb_s2x().esn0_db[modcod] - rules.margin_db) - constant, varying)
    share = varying / allowed
    limit_w = from_db(radio.eirp_dbw_hz[satellite] - radio.gain_dbi[satellite]) * bandwidth_mhz * 1e6
    power_w = np.where(closes, limit_w * share, 0)
    return Budget(cnr_db + to_db(share), -to_db(allowed + constant), modcod, power_w, bandwidth_mhz * mbps_per_mhz)


def feeder_capacity_mbps(
    radio: Radio,
    satellite: Ints,
    range_km: Floats,
    attenuation_db: Floats | float = 0,
    elevation_deg: Floats | None = None,
    interference: Floats | float = 0,
) -> Floats:
    """A feeder link on every band and polarisation, for all of the time.

    `attenuation_db` and `interference` (I/C from other feeder links) are [link, band].
    """
    low_ghz, high_ghz = np.transpose(radio.feeder_link.bands_ghz)
    gains_db = radio.feeder_link.eirp_dbw_hz + radio.feeder_gt_db_k[satellite] - radio.payload.feeder_loss_db
    gains_db = gains_db - feeder_scan_loss_db(radio, satellite, range_km, elevation_deg)
    loss_db = path_loss_db(range_km[:, None], (low_ghz + high_ghz) / 2) + attenuation_db
    cnr_db = gains_db[:, None] - loss_db - BOLTZMANN_DB
    noise = from_db(-cnr_db) + from_db(-radio.rules.constant_feeder_ci_db) + interference
    _, mbps_per_mhz = adapt(-to_db(noise), radio.rules)
    return np.asarray((mbps_per_mhz * (high_ghz - low_ghz)).sum(axis=1) * 1000 * radio.payload.polarizations)
