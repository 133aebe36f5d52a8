"""One step of the `baseline` preset as a capable user would script it: Skyfield, dense NumPy, itur and a cold LP.

The plan (beams, stations, channels and ISLs) is given. The closed-form patterns and link budgets are beamloop's,
which are plain NumPy already.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from skyfield.api import wgs84
from skyfield.functions import rot_z
from skyfield.keplerlib import ele_to_vec

from ...models.geometry.earth import EQUATOR_KM, GM_KM3_S2, ROTATION_RAD_S, up_vectors
from ...models.geometry.orbits import Shell
from ...models.geometry.sites import Sites
from ...models.network.isl import Links
from ...models.radio.antennas import LEAST_COSINE, dish_gain_dbi, ground_gain_dbi
from ...models.radio.feeders import Feeders, time_shares
from ...models.radio.fleet_radio import Radio
from ...models.radio.link_budget import feeder_capacity_mbps, user_budget, user_cnr_db
from ...models.radio.spectrum import Channels
from ...models.support.arrays import Bools, Floats, Ints, from_db, to_db
from ...models.world import Stations

HOP_COST = 1e-3
"""Of a unit served: too little to give up any traffic for."""


class View(NamedTuple):
    """Every site against every satellite."""

    sites: Sites
    ground_km: Floats
    position_km: Floats
    sine: Floats
    range_km: Floats

    def elevation_deg(self, site: Ints, satellite: Ints) -> Floats:
        return np.asarray(np.degrees(np.arcsin(self.sine[site, satellite])))

    def direction(self, site: Ints, satellite: Ints) -> Floats:
        return np.asarray((self.position_km[satellite] - self.ground_km[site]) / self.range_km[site, satellite, None])


def positions_km(shells: tuple[Shell, ...], time_s: float) -> Floats:
    parts = []
    for shell in shells:
        (plane, slot), radius_km = np.divmod(np.arange(shell.size), shell.per_plane), EQUATOR_KM + shell.altitude_km
        node = np.radians(shell.node_deg + shell.spread_deg * plane / shell.planes)
        phase = 2 * np.pi * (slot / shell.per_plane + shell.phasing * plane / shell.size)
        phase += np.sqrt(GM_KM3_S2 / radius_km**3) * time_s
        size, zero, tilt = (np.full(shell.size, each) for each in (radius_km, 0.0, np.radians(shell.inclination_deg)))
        parts.append(ele_to_vec(size, zero, tilt, node, zero, phase, GM_KM3_S2)[0])
    return np.asarray((rot_z(-ROTATION_RAD_S * time_s) @ np.hstack(parts)).T)


def view_from(sites: Sites, position_km: Floats) -> View:
    ground_km, up = wgs84.latlon(sites.lat_deg, sites.lon_deg).itrs_xyz.km.T, up_vectors(sites.lat_deg, sites.lon_deg)
    range_km = np.sqrt(
        (ground_km**2).sum(axis=1)[:, None] + (position_km**2).sum(axis=1) - 2 * ground_km @ position_km.T
    )
    rise_km = up @ position_km.T - (up * ground_km).sum(axis=1)[:, None]
    return View(sites, ground_km, position_km, rise_km / range_km, range_km)


def highest(view: View) -> Ints:
    return np.where(
        view.sine.max(axis=1) >= np.sin(np.radians(view.sites.min_elevation_deg)), view.sine.argmax(axis=1), -1
    )


def nearest_feeders(view: View, stations: Stations, radio: Radio) -> Feeders:
    at_station, at_satellite, links = stations.antennas.copy(), radio.feeder_antennas.copy(), []
    pairs = np.argwhere(view.sine >= np.sin(np.radians(stations.min_elevation_deg)))
    for station, satellite in pairs[np.argsort(view.range_km[tuple(pairs.T)])]:
        if at_station[station] and at_satellite[satellite]:
            at_station[station] -= 1
            at_satellite[satellite] -= 1
            links.append((station, satellite))
    return Feeders(*np.transpose(links))


def transmitting(satellite: Ints, held: Channels) -> Ints:
    """Of two beams that want one slot of a satellite, the first has it."""
    taken: set[tuple[int, ...]] = set()
    beams = []
    for beam, (s, first, count, polarization, reuse) in enumerate(np.transpose([satellite, *held]).tolist()):
        slots = {(s, channel, polarization, reuse) for channel in range(first, first + count)}
        if s >= 0 and slots and not slots & taken:
            taken |= slots
            beams.append(beam)
    return np.array(beams)


def attenuation_db(
    view: View, site: Ints, satellite: Ints, frequency_ghz: Floats, percent: float, dish_m: float
) -> Floats:
    """itur takes one frequency at a time."""
    fade_db, elevation_deg = np.empty(len(site)), view.elevation_deg(site, satellite)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        import itur  # in here, since importing it changes numpy's error settings

        for each in np.unique(frequency_ghz):
            own = frequency_ghz == each
            place = view.sites.lat_deg[site[own]], view.sites.lon_deg[site[own]]
            fade_db[own] = itur.atmospheric_attenuation_slant_path(
                *place, each, elevation_deg[own], percent, dish_m, eta=0.65
            ).value
    return fade_db


def _off_axis_deg(view: View, site: Ints, satellite: Ints, among: Bools) -> tuple[Ints, Ints, Floats, Floats]:
    """For each link and another whose satellite is above its horizon: the angles at that satellite and at the site."""
    victim, other = np.nonzero(among & (view.sine >= 0)[site][:, satellite] & ~np.eye(len(site), dtype=bool))
    own, stray = view.direction(site, satellite), view.direction(site[victim], satellite[other])
    sent, heard = (
        np.degrees(np.arccos(np.einsum("ij,ij->i", stray, own[each]).clip(-1, 1))) for each in (other, victim)
    )
    return victim, other, sent, heard


def _satellite_db(radio: Radio, angle_deg: Floats, peak_dbi: float) -> Floats:
    return radio.payload.pattern_dbi(angle_deg, peak_dbi) - peak_dbi


def _scan_db(view: View, radio: Radio, site: Ints, satellite: Ints) -> Floats:
    zenith = view.position_km[satellite] / np.linalg.norm(view.position_km[satellite], axis=1, keepdims=True)
    nadir_cosine = np.einsum("ij,ij->i", view.direction(site, satellite), zenith)
    at_terminal_db = radio.user_link.scan_exponent * to_db(np.maximum(view.sine[site, satellite], LEAST_COSINE))
    return radio.payload.scan_exponent * to_db(nadir_cosine) + at_terminal_db


def interference(view: View, radio: Radio, beam: Ints, satellite: Ints, held: Channels) -> Floats:
    """I/C of the beams that transmit."""
    spectrum, link, channel = radio.spectrum, radio.user_link, np.arange(len(radio.spectrum))
    holds = (held.first_channel[:, None] <= channel) & (channel < (held.first_channel + held.channels)[:, None])
    shared_mhz = (holds * spectrum.bandwidth_mhz) @ holds.T * (held.polarization[:, None] == held.polarization)
    victim, other, sent_deg, heard_deg = _off_axis_deg(view, beam, satellite, shared_mhz > 0)
    level_db = _satellite_db(radio, sent_deg, radio.payload.gain_dbi)
    for band, frequency_ghz in enumerate(np.mean(link.bands_ghz, axis=1)):
        own = spectrum.band[held.first_channel[victim]] == band
        peak_dbi = float(dish_gain_dbi(link.dish_m, frequency_ghz, link.efficiency))
        level_db[own] += ground_gain_dbi(heard_deg[own], peak_dbi, link.dish_m, frequency_ghz) - peak_dbi
    level_db += radio.eirp_dbw_hz[satellite[other]] - radio.eirp_dbw_hz[satellite[victim]]
    heard_db, own_db = (_scan_db(view, radio, beam[victim], satellite[each]) for each in (other, victim))
    level_db += heard_db - own_db
    spread = view.range_km[beam[victim], satellite[victim]] / view.range_km[beam[victim], satellite[other]]
    total = np.bincount(victim, from_db(level_db) * spread**2 * shared_mhz[victim, other], len(beam))
    return np.asarray(total / spectrum.width_mhz(held))


def user_mbps(
    view: View, radio: Radio, beam: Ints, satellite: Ints, held: Channels, fade_db: Floats, ratio: Floats
) -> Floats:
    range_km, elevation_deg = view.range_km[beam, satellite], view.elevation_deg(beam, satellite)
    cnr_db = user_cnr_db(radio, satellite, range_km, radio.spectrum.centre_ghz(held), fade_db, elevation_deg)
    return user_budget(radio, satellite, cnr_db, ratio, radio.spectrum.width_mhz(held)).capacity_mbps


def feeder_mbps(view: View, radio: Radio, feeders: Feeders, fade_db: Floats) -> Floats:
    link = radio.feeder_link
    one, other, sent_deg, heard_deg = _off_axis_deg(view, *feeders, np.ones((1, 1), bool))
    heard_db = ground_gain_dbi(heard_deg, link.gain_dbi, link.dish_m, float(np.mean(link.bands_ghz[0]))) - link.gain_dbi
    close = _satellite_db(radio, sent_deg, radio.payload.feeder_gain_dbi) + heard_db >= -radio.rules.isolation_db
    pairs = np.unique(np.sort(np.c_[one[close], other[close]], axis=1), axis=0)
    ratio, (station, satellite) = np.zeros(fade_db.shape), feeders
    if radio.rules.computes_feeder_interference:
        # The uplink from `one`'s station arrives at `other`'s satellite, through the weather of `one`'s own link.
        heard = ~np.isin(np.minimum(one, other) * len(station) + np.maximum(one, other), pairs @ [len(station), 1])
        spread = view.range_km[feeders][other] / view.range_km[station[one], satellite[other]]
        sent_db = _satellite_db(radio, sent_deg, radio.payload.feeder_gain_dbi) - link.gain_dbi
        for band, frequency_ghz in enumerate(link.frequencies_ghz):
            level_db = sent_db + ground_gain_dbi(heard_deg, link.gain_dbi, link.dish_m, frequency_ghz)
            level_db += (fade_db[other, band] - fade_db[one, band]) * (station[one] != station[other])
            ratio[:, band] = np.bincount(other, from_db(level_db) * spread**2 * heard, len(station))
    path = view.range_km[feeders], fade_db, view.elevation_deg(*feeders)
    return feeder_capacity_mbps(radio, satellite, *path, ratio) * time_shares(pairs, len(station))


def delivered_mbps(supply_mbps: Floats, demand_mbps: Floats, links: Links, capacity_mbps: float) -> float:
    count, arcs = len(supply_mbps), len(links[0])
    ends: list[Any] = [sparse.csr_array((np.ones(arcs), (each, np.arange(arcs))), (count, arcs)) for each in links]
    balance: Any = sparse.hstack([sparse.eye_array(count), -sparse.eye_array(count), ends[1] - ends[0]])
    cost = np.concatenate([np.zeros(count), -np.ones(count), np.full(arcs, HOP_COST)])
    most = np.concatenate([supply_mbps, demand_mbps, np.full(arcs, capacity_mbps)])
    flow: Any = linprog(
        cost, A_eq=balance, b_eq=np.zeros(count), bounds=np.c_[np.zeros(len(most)), most], method="highs"
    ).x
    return float(flow[count : 2 * count].sum())
