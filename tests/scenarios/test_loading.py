from datetime import UTC, datetime

import pytest

from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.scenarios.loading import parse_value

# Pachler (2024), Table 1.1.
FLEETS = {"oneweb": 6372, "spacex": 4408, "boeing": 5936, "amazon": 3236, "telesat": 1671, "viasat": 288}
FLEETS |= {"ses-o3b": 112, "casc": 12_992, "intelsat": 216}


@pytest.mark.parametrize("operator", FLEETS)
def test_the_catalogue_has_the_thesiss_fleets(operator):
    assert len(build_world(load("starlink-ops", {"constellation.operator": operator})).satellites) == FLEETS[operator]


def test_any_catalogue_value_can_be_overridden_alone():
    fleet = load("starlink-ops", {"constellation.payload.reuse": 2, "constellation.shells.1.phasing": 5}).constellation
    assert (fleet.payload.reuse, fleet.payload.gain_dbi) == (2, 34)
    assert [(shell.planes, shell.phasing) for shell in fleet.shells[:2]] == [(72, 17), (72, 5)]


@pytest.mark.parametrize(
    ("text", "seconds"), [("90min", 5400), ("6h", 21_600), ("1h30min", 5400), ("2.5 s", 2.5), (7, 7)]
)
def test_durations(text, seconds):
    assert load("demo", {"time.duration": text}).time.duration == seconds


@pytest.mark.parametrize(("duration", "step", "steps"), [(1000, 10, 100), (25, 10, 3), (0.3, 0.1, 3), (1, 10, 1)])
def test_a_part_step_counts(duration, step, steps):
    assert load("demo", {"time": {"duration": duration, "step": step}}).time.steps == steps


@pytest.mark.parametrize(
    "text", ["2026-01-13T01:00:00+01:00", "2026-01-13T00:00:00", "2026-01-13", '"2026-01-13T00:00Z"']
)
def test_starts_are_in_utc(text):
    assert load("demo", {"time.start": parse_value(text)}).time.start == datetime(2026, 1, 13, tzinfo=UTC)


def test_paths_follow_the_file_or_else_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/a.toml").write_text('[constellation]\nelements = "a.tle"\n[control.routing]\npolicy = "p.py:P"')
    monkeypatch.chdir(tmp_path)
    scenario = load("cases/a.toml", {"users.file": "b.csv"})
    assert (scenario.constellation.elements, scenario.users.file) == (tmp_path / "cases/a.tle", tmp_path / "b.csv")
    assert scenario.control.routing.policy == f"{tmp_path}/cases/p.py:P"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("users.locatons", 5, 'unknown key users.locatons; did you mean "locations"'),
        ("user.locations", 5, 'unknown key user; did you mean "users"'),
        ("step", 5, 'did you mean "time.step"'),
        ("constellation.shells.0.plane", 5, 'did you mean "planes"'),
        ("constellation.shells.3.planes", 5, "a list of 1"),
        ("constellation.operator", "space-x", 'did you mean "spacex"'),
        ("constellation.shells", [], "should not be empty"),
        ("constellation.shells", [{"planes": 3}], "altitude_km is missing"),
        ("constellation.user_link.bands_ghz", [[12, 11]], "rising order"),
        ("constellation.isl", "4Z", "is unknown"),
        ("time.step", "-10s", 'time.step = "-10s" should be greater'),
        ("time.step", "10 fortnights", 'such as "10s"'),
        ("time", 5, "should be a table"),
        ("time.start", 5, "between the years"),
        ("users.locations", True, "true or false"),
        ("users.locations", 2.5, "integer"),
        ("users.demand_mbps", float("nan"), "finite"),
        ("control.routing.period", "15s", "multiple of time.step"),
    ],
)
def test_bad_values_are_explained(key, value, message):
    with pytest.raises(InputError, match=message):
        load("demo", {key: value})


@pytest.mark.parametrize(
    ("text", "message"),
    [("seed = 1", "no constellation"), ("\n[time", "not valid TOML"), (f"seed = {'9' * 5000}", "not valid TOML")],
    ids=range(3),
)
def test_bad_files_are_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml: {message}"):
        load(tmp_path / "bad.toml")


@pytest.mark.parametrize("name", ["demo", "degraded", "leo-meo", "storm"])
def test_a_scenario_takes_overrides_as_its_file_does(name):
    overrides = {"constellation.shells.0.planes": 3, "time.duration": "2h"}
    assert load(load(name)) == load(name)
    assert load(load(name), overrides) == load(name, overrides)


@pytest.mark.parametrize("operator", FLEETS)
def test_another_operator_replaces_all_but_the_users_own_values(operator):
    """The user's ISL pattern happens to be the first operator's too."""
    own = {"constellation.isl": "4A", "constellation": {"user_link": {"dish_m": 1.1}}}
    change = {"constellation.operator": operator}
    first = load(load("starlink-ops", own), {"constellation.operator": "amazon"})
    assert load(first, change) == load("starlink-ops", own | change)


def test_a_scenarios_own_lists_can_be_reached_into_and_it_stays_as_it_was():
    first = load("demo", {"failures": [{"satellite": 1, "at": 10}]})
    assert (load(first, {"failures.0.at": 20}).failures[0].at, first.failures[0].at) == (20, 10)


def test_a_changed_scenario_warns_only_of_what_is_new():
    with_file = load("demo", {"users.file": "users.csv", "users.locations": 7})
    with pytest.warns(InputWarning) as caught:
        load(with_file, {"weather.availability": 0.98})
    assert [str(each.message).split()[0] for each in caught] == ["weather.availability"]


def test_a_path_with_a_nul_is_refused():
    with pytest.raises(InputError, match="NUL"):
        load("demo", {"users.file": "a\0b"})
