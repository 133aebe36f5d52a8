import numpy as np
import pytest

from beamloop.models.radio.link_budget import feeder_capacity_mbps
from beamloop.models.radio.scan_loss import scan_losses_db
from beamloop.models.radio.spectrum import Channels
from beamloop.scenarios import load
from beamloop.scenarios.catalogue import operators
from beamloop.tools.studies.estimate import estimate
from support import angle_deg, links_of, observed, sky_of, small

NO_SCAN = {"constellation__payload__scan_exponent": 0, "constellation__user_link__scan_exponent": 0}


def test_the_losses_are_those_of_the_true_angles():
    sky = sky_of(small(constellation__payload__scan_exponent=1.5, constellation__user_link__scan_exponent=1))
    beam, column = np.nonzero(sky.visible.satellite >= 0)
    satellite = sky.visible.satellite[beam, column]
    line_km = sky.position_km[satellite] - sky.beams.position_km[beam]
    angles = np.radians([angle_deg(line_km, sky.position_km[satellite]), angle_deg(line_km, sky.beams.up[beam])])
    expected_db = -10 * np.log10(np.cos(angles) ** [[1.5], [1]])
    elevation_deg, range_km = sky.beams.look(beam, sky.position_km[satellite])
    assert expected_db.max() > 3.5
    np.testing.assert_allclose(
        scan_losses_db(sky.world.radio, satellite, range_km, elevation_deg), expected_db, atol=0.05
    )
    np.testing.assert_allclose(scan_losses_db(sky.world.radio, satellite, range_km), expected_db, atol=0.2)


def test_every_satellite_has_it_and_only_flat_panels_do_on_the_ground():
    fleets = {name: load("starlink-ops", {"constellation.operator": name}).constellation for name in operators()}
    assert {fleet.payload.scan_exponent for fleet in fleets.values()} == {1.2}
    assert {name for name, fleet in fleets.items() if fleet.user_link.scan_exponent} == {"spacex", "amazon"}


def test_policies_expect_what_the_referee_finds_on_the_lowest_links():
    judged = []
    for overrides in {}, NO_SCAN:
        _, obs = observed("routing", links__interference="fixed", **overrides)
        beam = np.flatnonzero(obs.visible.count)
        lowest = obs.visible.count - 1
        satellite, found = obs.visible.pick(lowest).astype(np.int64), []
        for each in beam[:40]:
            held = Channels.none(len(satellite))
            held.first_channel[each], held.channels[each], held.polarization[each], held.reuse[each] = 0, 1, 0, 0
            links = obs._sky.downlinks(links_of(obs.world.radio, satellite, held), obs.demand_mbps)
            found.append(links[each].budget.capacity_mbps / 250)
        assert obs.rate_mbps_per_mhz[beam, lowest[beam]][:40] == pytest.approx(found, abs=0.2)
        by_range = obs.world.expected_mbps_per_mhz(satellite[beam], obs.visible.range_km[beam, lowest[beam]], 11.7)
        assert by_range[:40] == pytest.approx(found, abs=0.25)
        judged.append(np.mean(found))
    assert judged[0] < 0.7 * judged[1]


def test_the_estimate_allows_for_it():
    crowded = {"users__demand_mbps": 100_000, "constellation__payload__feeder_antennas": 20, "stations__count": 80}
    scanned, plain = (estimate(small(**crowded, **each), instants=1)["delivered_gbps"] for each in ({}, NO_SCAN))
    assert scanned < 0.99 * plain


@pytest.mark.parametrize(("shared", "loses"), [(True, True), (False, False)])
def test_a_feeder_link_has_it_only_on_an_antenna_shared_with_the_users(shared, loses):
    weak = {"constellation__feeder_link__eirp_dbw_hz": -45, "constellation__payload__shared_antennas": shared}
    scanned, plain = (
        feeder_capacity_mbps(sky_of(small(**weak, **each)).world.radio, np.array([0]), np.array([1100.0]))[0]
        for each in ({}, NO_SCAN)
    )
    assert (scanned < plain) == loses
