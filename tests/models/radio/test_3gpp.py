"""The calibration cases of 3GPP TR 38.821, through the code that judges a run.

The CSV files hold figures of that report: its satellites, the downlink rows of Table 6.1.3.3-1, and the percentiles of
Table 6.1.1.2-1. They were taken from public transcriptions, and not from the report itself.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamloop.models.geometry.earth import EQUATOR_KM, POLE_KM, lat_lon_deg, slant_range_km
from beamloop.models.geometry.sites import Sites
from beamloop.models.radio.antennas import BESSEL_HALF_POWER, dish_gain_dbi, wavelength_m
from beamloop.models.radio.fleet_radio import Radio
from beamloop.models.radio.link_budget import path_loss_db, user_cnr_db
from beamloop.models.radio.spectrum import Channels
from beamloop.models.support.arrays import from_db, to_db
from beamloop.scenarios import load
from support import interference_of

BUDGETS, CALIBRATION, SATELLITES = (
    pd.read_csv(Path(__file__).parent / f"3gpp_{name}.csv") for name in ("link_budgets", "calibration", "satellites")
)
SPACING_UV = {"Ka": 0.0267, "S": 0.0668}
USERS = 3000


def rows_of(table):
    rows = table.merge(SATELLITES).itertuples()
    return pytest.mark.parametrize("row", list(rows), ids=lambda row: row.case)


def radio_of(row, payload, user_link):
    fleet = {"payload": {"gain_dbi": row.gain_dbi, "feeder_gain_dbi": 0} | payload, "user_link": user_link}
    scenario = load("starlink-ops", {"constellation": fleet})
    fleet = scenario.constellation
    return Radio(fleet.payload, fleet.user_link, fleet.feeder_link, scenario.links, np.array([row.altitude_km]))


def beamwidth_deg(row):
    size = np.pi * row.dl_aperture_m / wavelength_m(row.dl_ghz)
    return float(2 * np.degrees(np.arcsin(BESSEL_HALF_POWER / size)))


def budget_error_db(row):
    """The report's G/T already counts the sky's noise, so its atmosphere is a plain loss. It has no scan loss."""
    eirp_dbw_hz = float(row.eirp_dbm - 30 - to_db(row.bandwidth_mhz * 1e6))
    payload = {"eirp_dbw_hz": eirp_dbw_hz, "loss_db": 0, "beamwidth_deg": beamwidth_deg(row), "scan_exponent": 0}
    terminal = {
        "noise_temperature_k": float(from_db(dish_gain_dbi(0.6, row.frequency_ghz, 0.65) - row.gt_db_k)),
        "loss_db": row.atmosphere_db + row.shadow_margin_db + row.scintillation_db,
        "scan_exponent": 0,
    }
    range_km = slant_range_km(row.altitude_km, np.array([row.elevation_deg]))
    return user_cnr_db(radio_of(row, payload, terminal), np.array([0]), range_km, row.frequency_ghz)[0] - row.cnr_db


@rows_of(BUDGETS)
def test_downlink_budgets(row):
    """The table rounds every column to 0.1 dB. Its rounding of the path loss puts two rows 0.104 dB from ours."""
    rounding_db = row.fspl_db - path_loss_db(slant_range_km(row.altitude_km, row.elevation_deg), row.frequency_ghz)
    assert abs(rounding_db) < 0.06
    assert abs(budget_error_db(row) - rounding_db) < 0.1
    assert abs(budget_error_db(row)) < 0.105


def hexagonal_grid(tiers):
    """Each beam's two axial coordinates, from the centre outwards."""
    q, r = np.indices((2 * tiers + 1,) * 2).reshape(2, -1) - tiers
    tier = np.abs([q, r, q + r]).max(axis=0)
    order = np.argsort(tier, kind="stable")[: (tier <= tiers).sum()]
    return q[order], r[order]


def on_the_ground(uv, satellite_km):
    """Where the directions from a satellite on the x axis meet the ellipsoid."""
    direction = np.column_stack([-np.sqrt(1 - (uv**2).sum(axis=1)), uv])
    ray, start = (each / [EQUATOR_KM, EQUATOR_KM, POLE_KM] for each in (direction, satellite_km))
    a, b, c = (ray**2).sum(axis=1), ray @ start, start @ start - 1
    return Sites(*lat_lon_deg(satellite_km + direction * ((-b - np.sqrt(b * b - a * c)) / a)[:, None]), 0)


def percentile_errors_db(row):
    """A run judges each beam at its centre, so each user here is a beam too, which listens on a channel of its own.

    What it hears when only its cell's beam covers that channel is its signal. What more it hears when all the beams
    of its colour do is its interference.
    """
    q, r = hexagonal_grid(4 if row.reuse_option == 1 else 6)
    centres = SPACING_UV[row.band] * np.column_stack([q + r / 2, r * np.sqrt(3) / 2])
    colour = {1: 0 * q, 2: (q - r) % 3, 3: q % 2 * 2 + r % 2}[row.reuse_option]
    band, polarization = np.divmod(colour, 2) if row.reuse_option == 3 else (colour, 0 * q)

    users = SPACING_UV[row.band] * np.random.default_rng(1).uniform(-3, 3, (4 * USERS, 2))
    cell = np.linalg.norm(users[:, None] - centres, axis=2).argmin(axis=1)
    inner = np.flatnonzero(cell < 19)[:USERS]
    inner = inner[np.lexsort((cell[inner], band[cell[inner]]))]
    users, cell = users[inner], cell[inner]

    payload = {"pattern": "bessel", "beamwidth_deg": beamwidth_deg(row)}
    radio = radio_of(row, payload, {"bands_ghz": [[2, 2 + USERS / 100]], "channel_mhz": 10})
    satellite_km = np.array([EQUATOR_KM + row.altitude_km, 0, 0])
    sites = on_the_ground(np.vstack([users, centres]), satellite_km)

    def heard(covers):
        """`covers` is [cell, user]: whether the cell's beam holds the user's channel."""
        first, count = np.r_[:USERS, covers.argmax(axis=1)], np.r_[np.ones(USERS, int), covers.sum(axis=1)]
        held = Channels(first, count, np.r_[polarization[cell], polarization], reuse=np.arange(len(count)))
        return interference_of(radio, sites, satellite_km[None], np.where(count > 0, 0, -1), held)[:USERS]

    signal, total = heard(np.arange(len(q))[:, None] == cell), heard(band[:, None] == band[cell])
    return np.percentile(to_db(signal / (total - signal)), [5, 50, 95]) - [row.sir_p5, row.sir_p50, row.sir_p95]


@rows_of(CALIBRATION.assign(set=1))
def test_interference_percentiles(row):
    assert np.abs(percentile_errors_db(row)).max() < 0.5


def test_every_case_is_there():
    assert (len(BUDGETS.merge(SATELLITES)), len(CALIBRATION.assign(set=1).merge(SATELLITES))) == (30, 10)
