import numpy as np
import pytest

from beamloop.models.geometry.earth import slant_range_km
from beamloop.models.radio.fleet_radio import Radio
from beamloop.models.radio.link_budget import feeder_capacity_mbps, user_budget, user_cnr_db
from beamloop.models.radio.modcods import dvb_s2x
from beamloop.models.support.arrays import to_db
from beamloop.scenarios import load

ONLY = np.array([0])

# Pachler (2024), Table 3.7: operator, altitude, elevation, frequency; EIRP, MODCOD, C/N, power, throughput.
TABLE_3_7 = [
    ("spacex", 550, 90, 11.7, 30.9, "64APSK 32/45-L", 17.1, 0.67, 956),
    ("spacex", 550, 40, 11.7, 31.4, "32APSK 11/15", 14.2, 0.75, 823),
    ("oneweb", 1200, 90, 11.7, 31.6, "32APSK 7/9", 15.5, 0.53, 873),
    ("oneweb", 1200, 40, 11.7, 31.9, "32APSK 2/3-L", 12.7, 0.56, 748),
    ("ses-o3b", 507, 90, 19.0, 39.4, "256APSK 2/3-L", 30.8, 0.53, 1191),
    ("ses-o3b", 507, 40, 19.0, 42.8, "256APSK 2/3-L", 30.8, 1.16, 1191),
    ("ses-o3b", 8062, 90, 19.0, 46.9, "32APSK 11/15", 14.2, 2.94, 823),
    ("ses-o3b", 8062, 40, 19.0, 47.5, "16APSK 5/6", 13.4, 3.41, 750),
]


def radio_of(operator, *altitudes_km, interference="fixed"):
    """As the thesis has it, with no scan loss."""
    constellation = {"operator": operator, "payload": {"scan_exponent": 0}, "user_link": {"scan_exponent": 0}}
    scenario = load("starlink-ops", {"constellation": constellation, "links.interference": interference})
    fleet = scenario.constellation
    return Radio(fleet.payload, fleet.user_link, fleet.feeder_link, scenario.links, np.array(altitudes_km))


@pytest.mark.parametrize("column", TABLE_3_7, ids=lambda column: "-".join(map(str, column[:3])))
def test_table_3_7(column):
    operator, altitude_km, elevation_deg, frequency_ghz, eirp_dbw, modcod, cnr_db, power_w, mbps = column
    radio = radio_of(operator, altitude_km)
    at_limit_db = user_cnr_db(radio, ONLY, slant_range_km(altitude_km, np.array([elevation_deg])), frequency_ghz)
    budget = user_budget(radio, ONLY, at_limit_db, np.zeros(1), np.array([250.0]))
    assert dvb_s2x().name[budget.modcod[0]] == modcod
    assert to_db(budget.power_w) + radio.gain_dbi - radio.payload.loss_db == pytest.approx(eirp_dbw, abs=0.2)
    assert budget.cnr_db == pytest.approx(cnr_db, abs=0.2)
    assert budget.power_w == pytest.approx(power_w, rel=0.05)
    assert budget.capacity_mbps == pytest.approx(mbps, abs=1)


def test_adaptation_takes_the_best_modcod_and_the_least_power():
    radio, table, rng = radio_of("spacex", 550, interference="computed"), dvb_s2x(), np.random.default_rng(3)
    cnr_db, interference = rng.uniform(-8, 30, 500), 10 ** rng.uniform(-4, 0.5, 500)
    budget = user_budget(radio, np.zeros(500, int), cnr_db, interference, np.full(500, 250.0))
    limit_w = 10 ** ((-51.1 - 34) / 10) * 250e6
    assert 0 < (budget.modcod < 0).sum() < 250
    for link, noise in enumerate(10 ** (-cnr_db / 10) + interference):
        closing = table.esn0_db + 0.5 <= -to_db(noise + 10**-2.7)
        assert budget.capacity_mbps[link] == pytest.approx(250 / 1.1 * table.bits_per_symbol[closing].max(initial=0))
        if closing.any():
            assert budget.power_w[link] <= limit_w
            reached_db = -to_db(noise * limit_w / budget.power_w[link] + 10**-2.7)
            assert reached_db == pytest.approx(table.esn0_db[budget.modcod[link]] + 0.5)


def test_a_spacex_feeder_carries_about_what_table_6_5_implies():
    assert feeder_capacity_mbps(radio_of("spacex", 550), ONLY, np.array([800.0])) == pytest.approx(23_000, rel=0.1)


def test_payloads_differ_by_altitude():
    assert radio_of("boeing", 670, 9000, 35_786).gain_dbi.tolist() == [39.9, 49.59, 55.9]
