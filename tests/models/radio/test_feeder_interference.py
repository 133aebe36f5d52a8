from itertools import permutations

import numpy as np
import pytest

from beamloop.models.radio.antennas import ground_gain_dbi, satellite_gain_dbi
from beamloop.models.radio.feeders import FAINTEST, Feeders, budgets_alone, feeder_budgets, judge_feeders
from beamloop.models.radio.isolation import close_pairs
from beamloop.models.weather.attenuation import Climate
from beamloop.models.weather.fades import CLEAR, Fades
from support import angle_deg, sky_of, small, write_places

PLACES = [(45, 10), (45.02, 10), (45.2, 10.1), (45.5, 11), (48, 20), (40, 45), (-30, 100)]


def wet(sky):
    """Weather that differs with the site, the frequency and the elevation: nothing but a made-up gas."""
    sites, frequency_ghz = len(PLACES), sky.world.radio.feeder_link.frequencies_ghz
    none = np.zeros(sites)
    climate = Climate(
        percent=np.array([1.0]),
        frequency_ghz=frequency_ghz,
        lat_deg=none,
        rain_depth_km=none,
        rain_rate_mm_h=none,
        rain_percent=none,
        wet_refractivity=none - 36,
        gas_db=(np.arange(sites) % 3)[:, None, None] * frequency_ghz / 20,
        cloud_kg_m2=np.zeros((sites, 1)),
        cloud_db_m2_kg=0 * frequency_ghz,
        rain_law=np.ones((4, len(frequency_ghz))),
    )
    return Fades(climate, percent=none + 1, dry_spells=True)


def linked(tmp_path, **overrides):
    """Stations near and far, each linked to its eight highest satellites."""
    stations = write_places(tmp_path / "stations.csv", PLACES)
    shells = [
        {"altitude_km": km, "inclination_deg": 53, "planes": n, "per_plane": n} for km, n in ((600, 60), (9000, 8))
    ]
    sky = sky_of(small(stations__file=stations, stations__count=len(PLACES), constellation__shells=shells, **overrides))
    station, column = np.nonzero(sky.station_visible.satellite[:, :8] >= 0)
    return sky, Feeders(station, sky.station_visible.satellite[station, column].astype(np.int64))


def received(sky, fades, feeders, victim, source):
    """[band]: the power of one link's gateway at another's satellite, but for a constant."""
    radio, station, satellite = sky.world.radio, feeders.station[source], feeders.satellite[victim]
    link, target_km, ground_km = radio.feeder_link, sky.position_km[satellite], sky.stations.position_km
    line_km = target_km - ground_km[station]
    elevation_deg = 90 - angle_deg(line_km, sky.stations.up[station])
    sent_deg = angle_deg(line_km, sky.position_km[feeders.satellite[source]] - ground_km[station])
    heard_deg = angle_deg(line_km, target_km - ground_km[feeders.station[victim]])
    peak_dbi = radio.payload.tiers()[radio.feeder_patterns.tier[satellite]][1].feeder_gain_dbi
    level_db = [
        satellite_gain_dbi(heard_deg, peak_dbi, 2, 20)
        + ground_gain_dbi(sent_deg, link.gain_dbi, link.dish_m, each)
        - fades.db(np.array([station]), each, np.array([elevation_deg]))[0]
        for each in link.frequencies_ghz
    ]
    scan = np.cos(np.radians(angle_deg(line_km, target_km))) ** (1.2 * radio.shared_antennas[satellite])
    return 10 ** (np.array(level_db) / 10) * scan / (line_km @ line_km) * (elevation_deg >= 0)


@pytest.mark.parametrize(("operator", "is_wet"), [("spacex", False), ("spacex", True), ("boeing", True)])
def test_it_is_the_brute_force_sum(tmp_path, operator, is_wet):
    sky, feeders = linked(tmp_path, constellation__operator=operator)
    radio, links = sky.world.radio, len(feeders.station)
    fades = wet(sky) if is_wet else CLEAR
    pairs = close_pairs(radio.feeder_isolation, sky.stations, sky.position_km, *feeders)
    ratio = judge_feeders(radio, sky.stations, fades, sky.position_km, feeders, pairs, hearing=True)[1]
    expected = np.zeros(ratio.shape)
    for victim, other in permutations(range(links), 2):
        if sorted((victim, other)) not in pairs.tolist():
            expected[victim] += received(sky, fades, feeders, victim, other)
    expected /= [received(sky, fades, feeders, link, link) for link in range(links)]
    assert len(pairs) > 5
    assert expected.max() > 1e-3
    np.testing.assert_allclose(ratio, expected, rtol=0.005, atol=100 * FAINTEST)


def test_it_costs_capacity_only_where_it_is_computed(tmp_path):
    def capacity_mbps(budgets, **links):
        sky, feeders = linked(tmp_path, links=links | {"isolation_db": 0})
        return budgets(sky.world.radio, sky.stations, CLEAR, sky.position_km, feeders)["capacity_mbps"]

    alone, computed, fixed = (
        capacity_mbps(budgets_alone),
        capacity_mbps(feeder_budgets),
        capacity_mbps(feeder_budgets, interference="fixed"),
    )
    assert computed[0] < 0.3 * fixed[0]  # its neighbour, 2 km away, aims at the same satellite
    assert computed[-1] == alone[-1] > 1.1 * fixed[-1]
    np.testing.assert_array_equal(capacity_mbps(feeder_budgets, feeder_interference="fixed"), fixed)
    np.testing.assert_array_equal(
        capacity_mbps(feeder_budgets, interference="fixed", feeder_interference="computed"), computed
    )


def test_no_links_are_no_fault(tmp_path):
    sky, feeders = linked(tmp_path)
    none = Feeders(feeders.station[:0], feeders.satellite[:0])
    assert feeder_budgets(sky.world.radio, sky.stations, wet(sky), sky.position_km, none).shape == (0,)
