from itertools import permutations

import numpy as np
import pytest

from beamloop.models.radio.antennas import dish_gain_dbi, ground_gain_dbi, satellite_gain_dbi
from beamloop.models.radio.feeders import Feeders, feeder_budgets, time_shares
from beamloop.models.radio.spectrum import Channels
from support import angle_deg, crowd, interference_of, sky_of, small, write_places

BEAMS = 50


def crowded(tmp_path, operator="spacex", **overrides):
    """Beams close together, each on one of its three highest satellites."""
    users = crowd(tmp_path / "users.csv", BEAMS, spread_deg=0.3)
    shells = [
        {"altitude_km": km, "inclination_deg": 53, "planes": n, "per_plane": n} for km, n in ((600, 50), (9000, 8))
    ]
    sky = sky_of(small(users__file=users, constellation__operator=operator, constellation__shells=shells, **overrides))
    return sky, sky.visible.pick(np.random.default_rng(4).integers(3, size=BEAMS)).astype(np.int64)


def leak_db(sky, satellite, victim, other, band=0):
    """How far below both antennas' peaks the other beam reaches the victim."""
    radio, ground_km, position_km = sky.world.radio, sky.beams.position_km, sky.position_km
    link, source_km = radio.user_link, position_km[satellite[other]]
    frequency_ghz, peak_dbi = np.mean(link.bands_ghz[band]), radio.gain_dbi[satellite[other]]
    dish_dbi = dish_gain_dbi(link.dish_m, frequency_ghz, link.efficiency)
    sent_deg = angle_deg(ground_km[victim] - source_km, ground_km[other] - source_km)
    heard_deg = angle_deg(source_km - ground_km[victim], position_km[satellite[victim]] - ground_km[victim])
    sent_db = satellite_gain_dbi(sent_deg, peak_dbi, 2, 20) - peak_dbi
    return sent_db + ground_gain_dbi(heard_deg, dish_dbi, link.dish_m, frequency_ghz) - dish_dbi


@pytest.mark.parametrize(("operator", "exponent"), [("spacex", 1.2), ("amazon", 2), ("boeing", 1.2), ("boeing", 0)])
def test_interference_is_the_brute_force_sum(tmp_path, operator, exponent):
    sky, satellite = crowded(tmp_path, operator, constellation__payload__scan_exponent=exponent)
    radio, spectrum, rng = sky.world.radio, sky.world.spectrum, np.random.default_rng(5)
    held = Channels(
        rng.choice([0, 1, 2, 4], BEAMS), rng.integers(1, 3, BEAMS), *rng.integers((2, 3), size=(BEAMS, 2)).T
    )
    _, on = spectrum.occupy(satellite, held, len(sky.alive))
    ratio = interference_of(radio, sky.beams, sky.position_km, np.where(on, satellite, -1), held)

    def received(beam, source):
        source_km = sky.position_km[satellite[source]]
        line_km = source_km - sky.beams.position_km[beam]
        nadir, zenith = np.cos(np.radians([angle_deg(line_km, each) for each in (source_km, sky.beams.up[beam])]))
        scan = nadir**exponent * zenith**radio.user_link.scan_exponent
        return 10 ** (radio.eirp_dbw_hz[satellite[source]] / 10) * scan / (line_km @ line_km)

    expected = np.zeros(BEAMS)
    spans = [set(range(first, first + count)) for first, count in zip(held.first_channel, held.channels, strict=True)]
    for victim, other in permutations(np.flatnonzero(on), 2):
        if held.polarization[victim] == held.polarization[other]:
            shared, own = (
                spectrum.bandwidth_mhz[list(span)].sum() for span in (spans[victim] & spans[other], spans[victim])
            )
            leak = 10 ** (leak_db(sky, satellite, victim, other, spectrum.band[held.first_channel[victim]]) / 10)
            expected[victim] += shared / own * leak * received(victim, other) / received(victim, victim)
    assert (expected > 0).sum() > BEAMS / 2
    np.testing.assert_allclose(ratio, expected, rtol=0.005)


@pytest.mark.parametrize("isolation_db", [5, 18, 45])
def test_interfering_pairs_are_those_that_brute_force_finds(tmp_path, isolation_db):
    sky, satellite = crowded(tmp_path, links__isolation_db=isolation_db)
    close = [pair for pair in permutations(range(BEAMS), 2) if -leak_db(sky, satellite, *pair) <= isolation_db]
    assert close
    assert set(map(tuple, sky.interfering_beams(satellite).tolist())) == {tuple(sorted(pair)) for pair in close}


def test_neighbouring_stations_share_a_satellites_feeder_time(tmp_path):
    stations = write_places(tmp_path / "stations.csv", [(45, 10), (45.01, 10), (47, 13)])
    sky = sky_of(small(stations__file=stations, stations__count=3, links__interference="fixed"))
    satellite = np.full(3, sky.station_visible.satellite[0, 0], np.int64)
    capacity_mbps = feeder_budgets(
        sky.world.radio, sky.stations, sky.station_fades, sky.position_km, Feeders(np.arange(3), satellite)
    )["capacity_mbps"]
    np.testing.assert_allclose(capacity_mbps / capacity_mbps[2], [0.5, 0.5, 1])


def test_time_shares_meet_equation_6_7():
    close = np.triu(np.random.default_rng(6).random((30, 30)) < 0.08, 1)
    load = (close | close.T | np.eye(30, dtype=bool)) @ time_shares(np.argwhere(close).copy(), 30)
    assert load.max() == pytest.approx(1)


def test_a_beam_whose_satellite_has_set_harms_no_one(tmp_path):
    sky, satellite = crowded(tmp_path)
    held = Channels(*np.array([[0], [1], [0], [0]]).repeat(BEAMS, axis=1))
    satellite[0] = -1
    alone = interference_of(sky.world.radio, sky.beams, sky.position_km, satellite, held)
    satellite[0] = (sky.position_km @ sky.beams.up[0]).argmin()
    beside = interference_of(sky.world.radio, sky.beams, sky.position_km, satellite, held)
    assert alone[1:].all()
    np.testing.assert_array_equal(beside[1:], alone[1:])
