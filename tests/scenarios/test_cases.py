"""Small files that an earlier version misread or refused. All are made up, after the forms of real public files."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from beamloop.scenarios import InputError
from beamloop.scenarios.building import build_world
from beamloop.scenarios.elements import read_elements
from beamloop.scenarios.events import read_events
from support import beamloop, small, warning_of

CASES = Path(__file__).parent / "cases"
HILLTOP, SOUTHPOINT, LAKESIDE = ("Hilltop", 40.5, -80.25), ("Southpoint", -33.9, -70.75), ("Lakeside", 44, -90)


def case(number):
    (path,) = CASES.glob(f"{number}*")
    return path


def demand_of(users, demand):
    scenario = small(users__file=case(users), demand__file=case(demand))
    return read_events(scenario, build_world(scenario)).demand


@pytest.mark.parametrize(
    ("number", "expected", "warning"),
    [
        ("01a", [HILLTOP, SOUTHPOINT], None),
        ("02a", [HILLTOP, SOUTHPOINT, ("Eastbay", 35, 139)], None),
        ("02c", [HILLTOP, LAKESIDE], 'without "pop > lat", "pop > lon"'),
        ("03", [("station0", *HILLTOP[1:]), ("station1", *SOUTHPOINT[1:])], None),
        ("05", [("Hilltop", 40 + 30 / 60 + 15 / 3600, -80.25)], None),
        ("09", [HILLTOP], None),
        ("10a", [HILLTOP, LAKESIDE], r"left out 1 of 3 features, .* Fibre \(LineString"),
        ("10b", [HILLTOP], r"left out 1 of 2 features, .* Fibre \(LineString"),
        ("12a", [("Site1", *HILLTOP[1:]), ("Site2", *LAKESIDE[1:])], None),
        ("12b", [HILLTOP], None),
        ("12c", [HILLTOP], "left out 1 note under the table: line 4"),
    ],
)
def test_stations(number, expected, warning):
    with warning_of(warning):
        found = build_world(small(stations={"file": case(number), "count": 1})).candidates
    assert list(zip(found.name, found.lat_deg, found.lon_deg, strict=True)) == [*map(pytest.approx, expected)]


@pytest.mark.parametrize(
    ("number", "names", "warning"),
    [
        ("07", ["DEMO-1", "DEMO-2", "DEMO-3", "DEMO-4"], None),
        ("11a", ["DEMO-1", "DEMO-2"], None),
        ("11b", ["DEMO-1", "DEMO-2"], None),
        ("11c", ["Demo 0", "Demo 1"], None),
        ("11d", ["DEMO-1"], "no checksums in 1 of 1"),
        ("11f", ["DEMO-1"], None),
    ],
)
def test_fleets(number, names, warning):
    with warning_of(warning):
        world = build_world(small(constellation__elements=case(number), constellation__isl="none"))
    assert list(world.satellites.name) == names
    assert world.satellites.inclination_deg == pytest.approx(53)


def test_satellites_that_share_a_number_can_be_chosen_by_it():
    fleet = {"elements": case("07"), "isl": "none", "only": {"number": 99_999}}
    assert len(build_world(small(constellation=fleet)).satellites) == 4


def test_a_drag_term_may_have_a_two_digit_exponent():
    assert [each.model.bstar for each in read_elements(case("11a"))] == pytest.approx([1e-4, 8.7e-11], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("key", "number", "message"),
    [
        ("constellation.elements", "06", "line 2: ephemeris type 4 is for SGP4-XP"),
        ("constellation.elements", "11g", "neither TLE nor OMM"),
        ("users.population", "15b", "a GeoPackage, which is not read; give a GeoTIFF"),
    ],
)
def test_refusals_give_the_cause(key, number, message):
    with pytest.raises(InputError, match=message):
        build_world(small(**{key: case(number)}))


def test_a_number_that_is_both_an_id_and_another_rows_index_is_refused():
    with pytest.raises(InputError, match='location = "1" is ambiguous'):
        demand_of("08-users", "08-demand")


def test_demand_by_date_and_time():
    demand = demand_of("13-users", "13-iso")
    assert [demand.at(time_s)[1].item() for time_s in (0, 10)] == [10, 20]


def test_a_zip_is_read_as_the_table_inside(tmp_path):
    with zipfile.ZipFile(case("15c")) as archive:
        inside = archive.extract("cities.csv", tmp_path)
    zipped, plain = (build_world(small(users__file=path)).users for path in (case("15c"), inside))
    assert (zipped.name, *zipped.lat_deg, *zipped.lon_deg) == (plain.name, *plain.lat_deg, *plain.lon_deg)


def test_a_table_of_points_gives_its_cells():
    users = build_world(small(users__population=case("15a"), users__locations=3000)).users
    halves = np.histogram2d(users.lat_deg, users.lon_deg, ([49, 50], [10, 10.5, 11, 11.5, 12]))[0][0]
    assert (halves.sum(), halves / 3000) == (3000, pytest.approx(np.array([5, 5, 1, 1]) / 12, abs=0.03))


def test_no_data_as_windows_writes_it():
    users = build_world(small(users__population=case("15d"))).users
    assert len({*zip(np.floor(users.lat_deg), np.floor(users.lon_deg), strict=True)}) == 1


@pytest.mark.parametrize(
    ("key", "number", "line"),
    [
        ("users.file", "12b", "1 location from id, name, latitude_degree, longitude_degree; latitude 40.5, longitude"),
        ("users.file", "03", "2 locations from lat, lon; latitude -33.9 to 40.5, longitude -80.25 to -70.75; not read"),
        ("users.population", "15a", "120 people in 2 cells of 1° from X, Y, Z; latitude 49.5, longitude 10.5 to 11.5"),
        ("constellation.elements", "07", "4 element sets as TLE; epochs 2026-01-01"),
    ],
)
def test_one_line_says_what_was_read(key, number, line):
    twice = "--set=constellation.isl=none", "--vary=seed=1,2"
    said = beamloop("site", "random", "demo", f"--set={key}={case(number)}", *twice).stderr
    (read,) = [each for each in said.splitlines() if each.startswith("Read ")]
    assert read.startswith(f"Read {case(number).name}: {line}")
