from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs
from skyfield.keplerlib import propagate

from beamloop.models.geometry.earth import EQUATOR_KM, GM_KM3_S2, ground_km, lat_lon_deg, turned
from beamloop.models.geometry.orbits import SHELL_EPOCH, ElementOrbits, ElementSet, Shell, ShellOrbits
from beamloop.models.geometry.sites import Sites
from beamloop.scenarios.elements import median_epoch, read_elements
from support import element_lines, reference

START = datetime(2026, 1, 13, 5, 17, 3, tzinfo=UTC)
SIDEREAL_DAY_S = 86_164.0905


def made_up(*args, **kwargs):
    return ElementSet("made up", "1", EarthSatellite(*element_lines(1, *args, **kwargs)).model)


def assert_agrees_with_skyfield(elements, start):
    timescale, orbits = load.timescale(), ElementOrbits(elements, start)
    lat, lon = np.random.default_rng(1).uniform((-89, -180), (89, 180), (len(elements), 2)).T
    for time_s in 0, 1234.5, 21_600:
        moment = timescale.from_datetime(start + timedelta(seconds=time_s))
        position_km = orbits.position_km(time_s)
        # Half of the sites are close under their satellite, where an error shows most.
        lat[::2], lon[::2] = np.array(lat_lon_deg(position_km[::2])) * 0.98
        elevation_deg, range_km = Sites(lat, lon, 0).look(np.arange(len(lat)), position_km)
        for index, element in enumerate(elements):
            satellite = EarthSatellite.from_satrec(element.model, timescale)
            assert np.linalg.norm(satellite.at(moment).frame_xyz(itrs).km - position_km[index]) < 0.05
            altitude, _, distance = (satellite - wgs84.latlon(lat[index], lon[index])).at(moment).altaz()
            assert elevation_deg[index] == pytest.approx(altitude.degrees, abs=0.01)
            assert range_km[index] == pytest.approx(distance.km, abs=0.05)


def test_element_sets_agree_with_skyfield():
    orbits = [(15.05, 53), (13.1, 87.9), (5.0, 0.1), (1.0027, 0.05), (15.2, 97.6)]
    assert_agrees_with_skyfield([made_up(rate, inclination_deg=tilt, node_deg=tilt) for rate, tilt in orbits], START)


@pytest.mark.parametrize("name", ["starlink_2026-01-13", "oneweb_2026-03-26", "ses_with_o3b_2026-04-27"])
def test_real_fleets_agree_with_skyfield(name):
    elements = read_elements(reference(f"elements/{name}.tle"))
    assert_agrees_with_skyfield(elements[:: len(elements) // 30], median_epoch(elements))


def test_shells_agree_with_skyfields_kepler_solver():
    shell = Shell(altitude_km=550, inclination_deg=53, planes=4, per_plane=5, phasing=3, node_deg=20)
    orbits, radius_km, tilt = ShellOrbits([shell], SHELL_EPOCH), EQUATOR_KM + 550, np.radians(53)
    for satellite in 0, 7, 19:
        plane, slot = divmod(satellite, 5)
        at_node = (
            np.array([radius_km, 0, 0]),
            np.sqrt(GM_KM3_S2 / radius_km) * np.array([0, np.cos(tilt), np.sin(tilt)]),
        )
        period_s = 2 * np.pi * np.sqrt(radius_km**3 / GM_KM3_S2)
        since_node_s = 4000 + period_s * (slot / 5 + 3 * plane / 20)
        inertial_km = propagate(*at_node, 0, np.array([since_node_s]), GM_KM3_S2)[0].ravel()
        expected_km = turned(inertial_km, 2 * np.pi * 4000 / SIDEREAL_DAY_S - np.radians(20 + 90 * plane))
        assert np.linalg.norm(orbits.position_km(4000)[satellite] - expected_km) < 0.05


def test_a_later_start_is_the_same_shell_later():
    shells = [Shell(altitude_km=altitude, inclination_deg=53, planes=2, per_plane=3) for altitude in (550, 8000)]
    later = ShellOrbits(shells, SHELL_EPOCH + timedelta(hours=1))
    np.testing.assert_allclose(later.position_km(5), ShellOrbits(shells, SHELL_EPOCH).position_km(3605))


def test_a_decayed_satellite_never_comes_back():
    falling = [made_up(16.2, drag=0.01)]
    usable = [
        ElementOrbits(falling, falling[0].epoch + timedelta(days=day)).usable()[0] for day in np.arange(0, 90, 0.25)
    ]
    assert usable[0]
    assert not any(usable[usable.index(False) :])


def test_ground_points_round_trip():
    lat, lon = np.array([0, 45, -89.9, 12.3]), np.array([0, -179.9, 10, 100])
    np.testing.assert_allclose(ground_km(lat, lon), wgs84.latlon(lat, lon).itrs_xyz.km.T, atol=1e-6)
    np.testing.assert_allclose(lat_lon_deg(ground_km(lat, lon)), (lat, lon), atol=1e-9)
