from pathlib import Path

import pytest

from beamloop.scenarios import InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.scenarios.catalogue import bundled_scenarios, operators
from beamloop.scenarios.events import read_events
from support import small

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("demo", {"weather.availability": 0.999}, 'no effect unless weather.model = "statistical"'),
        ("demo", {"weather.wet_terminal_db": 3}, 'no effect unless weather.model = "statistical" or "dynamic"'),
        ("siting-joint", {"users.locations": 10}, "no effect beside users.file"),
        ("demo", {"constellation.payload.eirp_dbw_hz": 40}, "not the total EIRP"),
        ("demo", {"constellation.user_link.channel_mhz": 250e6}, "in MHz"),
        ("demo", {"constellation.user_link.dish_m": 60}, "in metres"),
        ("demo", {"constellation.payload.gain_dbi": 45}, "gain_dbi = 45 is impossible .* above 42.8 dBi"),
        ("demo", {"constellation.payload.beamwidth_deg": 4}, "feeder_gain_dbi = 38.5 is impossible"),
        ("leo-meo", {"constellation.payload.by_altitude.0.gain_dbi": 54}, "by_altitude.0.gain_dbi = 54 is impossible"),
        ("demo", {"constellation.payload": {"pattern": "bessel", "side_lobe_db": 25}}, "side_lobe_db has no effect"),
    ],
)
def test_a_doubtful_key_gets_a_warning(scenario, overrides, message):
    with pytest.warns(InputWarning, match=message):
        load(scenario, overrides)


def test_what_is_bundled_or_plainly_meant_gets_none(recwarn):
    for name in bundled_scenarios():
        load(name)
    for name in operators():
        load("demo", {"constellation.operator": name})
    load("demo", {"weather": {"availability": 0.999, "model": "statistical"}})
    load("demo", {"constellation.payload": {"gain_dbi": 45, "beamwidth_deg": 1, "pattern": "bessel"}})
    load("demo", {"users.file": "users.csv"})
    load("demo", {"users": {"file": "users.csv"}})
    assert not recwarn


@pytest.mark.parametrize(("time_s", "late"), [(119, False), (120, True)])
def test_a_failure_after_the_end_gets_a_warning(time_s, late, recwarn):
    scenario = small(failures=[{"satellite": 0, "at": time_s}])
    read_events(scenario, build_world(scenario))
    assert ["after the run's end, at 120 s" in str(each.message) for each in recwarn] == [True] * late


@pytest.mark.parametrize(("time_s", "late"), [(110, False), (111, True)])
@pytest.mark.parametrize("key", ["weather__file", "demand__file"])
def test_events_after_the_last_step_get_a_warning(key, time_s, late, recwarn):
    Path("series.csv").write_text(f"time_s,location,attenuation_db,demand_mbps\n{time_s},0,3,3\n")
    scenario = small(**{key: "series.csv"})
    read_events(scenario, build_world(scenario))
    assert ["after the run's last step, at 110 s" in str(each.message) for each in recwarn] == [True] * late
