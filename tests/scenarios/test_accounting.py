"""Whatever could change what a file means is used, refused, or named in a warning."""

import json
from datetime import UTC, datetime

import networkx as nx
import numpy as np
import pytest

from beamloop.scenarios import InputError
from beamloop.scenarios.building import build_world
from beamloop.scenarios.elements import read_elements
from beamloop.scenarios.events import read_events
from beamloop.scenarios.readers.grids import read_grid
from beamloop.scenarios.readers.tables import Source
from support import element_lines, read_users, small, warning_of
from writers import ELEMENTS, GRIDS, saved, workbook

ONE, TWO = {"lat": 1, "lon": 2}, {"lat": 3, "lon": 4}


def places_in(folder, content, **how):
    path = saved(folder / "file", content if isinstance(content, str | bytes) else json.dumps(content))
    users = read_users(Source(path, **how), 100, 1)
    return [*zip(users.lat_deg.tolist(), users.lon_deg.tolist(), strict=True)]


@pytest.mark.parametrize(
    ("content", "expected", "warning"),
    [
        ("Lat,Min,Sec,Dir,Lon,Min,Sec,Dir\n33,45,0,S,70,15,0,W", [(-33.75, -70.25)], None),
        ("Deg Lat,Min Lat,Deg Lon,Min Lon\n-0,30,80,15", [(-0.5, 80.25)], None),
        ("lat_degrees,lat_decimal_minutes,lon_degrees,lon_decimal_minutes\n40,7.5,8,30", [(40.125, 8.5)], None),
        ("lat_d,lat_m,lon_d,lon_m\n4.0e+01,3.0e+01,-8.0e+01,1.5e+01", [(40.5, -80.25)], None),
        ("Latin,Latitude,Long,Longitude\nRoma,1,yes,2", [(1, 2)], None),
        ([{"name": "A", "south": ONE}], [(1, 2)], None),
        ("Latitude (S),Longitude (W)\n33.9,70.75", [(-33.9, -70.75)], None),
        ("lat,lon,lat_hemisphere\n-33.9,70,S", [(-33.9, 70)], None),
        ("lat,lon,m\n33,70,5", [(33, 70)], None),
        ("lat,lon,lat_min,lat_max\n33,70,32,34", [(33, 70)], 'without "lat_min", "lat_max"'),
        ("lat,Minuten,lon,Minuten\n33,30,70,15", [(33, 70)], 'without "Minuten", "Minuten"'),
        ("lat,lon,quadrant\n33.5,70,SW", [(33.5, 70)], 'without "quadrant"'),
        ("lat,lon,datum\n33.5,70,Tokyo", [(33.5, 70)], 'without "datum"'),
        ("lat,lon,latitude\n1,2,1.0", [(1, 2)], None),
        ("lat,lon,latitude\n1,2,1e999", [(1, 2)], 'without "latitude"'),
        ("% lat (deg) lon (deg) alt (m)\n% surveyed\n1 2 3", [(1, 2)], None),
        ("name,lat,lon\n,degrees_north,degrees_east\nA\0\0,1,2\nname,lat,lon\n#1,3,4", [(1, 2), (3, 4)], None),
        ('name lat lon\n"" 1 2\n(B 3 4 ', [(1, 2), (3, 4)], None),
        ("name,lat,lon\n#A,1,2", [(1, 2)], "in spite of a comment's mark: line 2"),
        ("5,6\nlat,lon\n1,2", [(1, 2)], "left out 1 row above"),
        ("name,lat,lon\nA,1,2\n\nSource: FCC, 2024, table 3", [(1, 2)], "left out 1 note"),
        ("name,lat,lon,date\nA,1,2,2020-01-01\nA,3,4,2021-01-01\nB,5,6,2021-01-01", [(1, 2), (3, 4), (5, 6)], None),
        ("name,lat,lon,timestamp\nA,1,2,2020-01-01 12:00\nB,3,4,2020-01-01 12:01", [(1, 2), (3, 4)], None),
        ('{"A": {"lat": 1, "lon": 2}, "A": {"lat": 3, "lon": 4}}', [(1, 2), (3, 4)], None),
        ("name,lat,lon,date\nA,1,2,2019\nA,3,4,May 2020\nB,5,6,", [(1, 2), (3, 4), (5, 6)], None),
        ("lat,lon,lat_deg,lat_min\n41,8,40,59.99", [(41, 8)], 'without "lat_deg", "lat_min"'),
        ({"units": "radians", "sites": [ONE]}, [(1, 2)], "units = radians, beside the records"),
        ([ONE | {"track": [ONE, TWO]}], [(1, 2)], r'without "track\[\] > lat"'),
        ({"home": ONE, "site": TWO}, [(1, 2), (3, 4)], None),
        ({"A": {"dish": ONE}, "B": {"dish": TWO}}, [(1, 2), (3, 4)], None),
        ({"A": ONE, "B": {"note": "to come"}, "C": None}, [(1, 2)], "left out 2 of 3 entries.*: B, C"),
        ({"centre": TWO, "sites": [ONE]}, [(1, 2)], "read the list sites, and not"),
        ([ONE | {"dishes": [TWO]}], [(1, 2)], r'without "dishes\[\] > lat"'),
        ([{"location": ONE}, TWO], [(1, 2), (3, 4)], None),
        ('<r><s><lat dir="S">1</lat><lon dir="W">2</lon></s></r>', [(-1, -2)], None),
        (workbook([("A", 1, 2, "=1+1")]), [(1, 2)], "formulas with no stored value"),
    ],
    ids=lambda each: f"{each!s:.30}" if not isinstance(each, bytes) else "xlsx",
)
def test_places_are_read(tmp_path, content, expected, warning):
    with warning_of(warning):
        assert places_in(tmp_path, content) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Latitude,,,Longitude,,\n33,54,0,70,45,0", "column 2 has no heading"),
        ("lat,lat_dir,lon\n-33,N,70", "contradicts its hemisphere"),
        ("lat,lat_dir,lon\n33,S,70\n12,,5", 'line 3: the hemisphere of lat is ""'),
        ("lat,Lon (deg W)\n33,-70", "ambiguous"),
        ("Latitude (DMS),Longitude (DMS)\n40.3015,80.15", "ambiguous"),
        ("src_lat,src_lon,dst_lat,dst_lon\n1,2,3,4", "any of src_lat, dst_lat"),
        ("Site Name lat lon alt\nA 1 2 3", "may not line up"),
        ("#\tlat\tlon\talt\n1\t2\t3", "may not line up"),
        ('name,lat,lon\n"A,1.5,2.5\nB",3.5,4.5', "quotation mark"),
        ("name,lat,lon\nA,1,2\nLima,,", "line 3: lat is empty"),
        ({"a": {"sites": [ONE]}, "b": {"sites": [TWO]}}, r"several sheets or lists .*\(a.sites, b.sites\)"),
        ([{"location": ONE}, {"location": None, "pop": TWO}], "record 2: lat is empty"),
        ([{"sites": [ONE]}, {"sites": [{"name": "B"}]}], "record 2: lat is empty"),
        ({"name": "A", "lat": [40, 30, 0], "lon": [80, 15, 0]}, "should be an angle"),
        ('[{"lat": 1, "lon": 2, "lat": 3}]', "two columns are named lat"),
        ([ONE | {"mean": {"demand": 5}, "peak": {"demand": 9}}], "demand_mbps is ambiguous"),
        ({"crs": {"properties": {"name": "EPSG:3857"}}, "features": []}, "reproject"),
        ("<kml><Placemark><Point><coordinates>1,2 3,4</coordinates></Point></Placemark></kml>", "one longitude"),
        ("<!DOCTYPE html><html>Not found", "a web page"),
    ],
    ids=lambda each: f"{each!s:.30}",
)
def test_places_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        places_in(tmp_path, content)


def test_the_least_nested_name_is_the_records_own(tmp_path):
    path = saved(tmp_path / "file", json.dumps([{"properties": {"name": "A", "owner": {"name": "B"}, **ONE}}]))
    assert read_users(Source(path), 100, 1).name == ("A",)


def test_the_scenario_settles_a_doubt(tmp_path):
    assert places_in(tmp_path, {"gateways": [ONE], "pops": [TWO]}, sheet="pops") == [(3, 4)]
    assert places_in(tmp_path, [{"a": ONE, "b": TWO}], columns={"lat": "b.lat", "lon": "b.lon"}) == [(3, 4)]


def demand_in(folder, rows, users="name,lat,lon\nA,1,2"):
    files = {"users.file": saved(folder / "users", users), "demand.file": saved(folder / "demand", rows)}
    scenario = small(time__start=datetime(2026, 3, 4, 12, tzinfo=UTC), **files)
    return read_events(scenario, build_world(scenario)).demand


@pytest.mark.parametrize(
    ("rows", "expected_s", "warning"),
    [
        ("time_s,day,location,mbps\n5,1,A,1", 5, 'without "day"'),
        ("timestamp,location,mbps\n1.77262566e9,A,1", 60, None),
        ("Time (UTC),location,mbps\n12:01,A,1", 60, None),
        ("time,location,mbps\n2026-03-04 11:59,A,1", -60, "before the run's start"),
        ("time,utc_offset,location,mbps\n2026-03-04 14:01,2,A,1", 60, None),
    ],
)
def test_times_are_read(tmp_path, rows, expected_s, warning):
    with warning_of(warning):
        assert demand_in(tmp_path, rows).time_s.tolist() == [expected_s]


@pytest.mark.parametrize("time", ["12:30:00", "03/04/2026 12:00", "2026-03-04 12:00 IST"])
def test_doubtful_times_are_refused(tmp_path, time):
    with pytest.raises(InputError, match=r"line 2: .*ambiguous"):
        demand_in(tmp_path, f"time,location,mbps\n{time},A,1")


def test_a_series_may_name_ids_but_not_mix_them_with_indices(tmp_path):
    users = "id,name,lat,lon\n101,A,1,2\n102,B,3,4"
    assert demand_in(tmp_path, "t,location,mbps\n0,102,5", users).site.tolist() == [1]
    assert demand_in(tmp_path, "t,location,mbps\n0,1,5", users).site.tolist() == [1]
    with pytest.raises(InputError, match="one kind throughout"):
        demand_in(tmp_path, "t,location,mbps\n0,102,5\n0,0,5", users)


FLEET = [(f"SAT {number}", *element_lines(number, anomaly_deg=number)) for number in range(1, 41)]


@pytest.mark.parametrize(
    ("kind", "old", "new", "problem"),
    [
        ("tle", FLEET[7][2], FLEET[7][2].replace("53.0", "54.0"), "the checksum"),
        ("tle", FLEET[7][2], FLEET[7][2][:30], "truncated, at 30"),
        ("tle", f"{FLEET[7][2]}\n", "", "line 2 of an element set"),
        ("tle", f"{FLEET[7][1]}\n", "", "line 1 of an element set"),
        ("json", '"SGP4"', '"SGP4-XP"', "SGP4-XP, but"),
        ("kvn", "EPHEMERIS_TYPE = 0", "EPHEMERIS_TYPE = 4", "ephemeris type 4"),
        ("xml", "<INCLINATION>53", "<INCLINATION>253", "between 0 and 180"),
        ("csv", "2026-01-13", "2026-13-01", "no day of the calendar"),
    ],
)
def test_one_odd_set_is_left_out_and_counted(tmp_path, kind, old, new, problem):
    with warning_of(f"left out 1 of 40 element sets.*{problem}"):
        assert len(read_elements(saved(tmp_path / "fleet", ELEMENTS[kind](FLEET).replace(old, new, 1)))) == 39


def test_many_odd_sets_refuse_the_file(tmp_path):
    with pytest.raises(InputError, match="3 of 40 sets cannot be used"):
        read_elements(saved(tmp_path / "fleet", ELEMENTS["json"](FLEET).replace('"SGP4"', '"SGP4-XP"', 3)))


@pytest.mark.parametrize("kind", ["tle", "csv", "json", "xml", "kvn"])
def test_a_file_cut_anywhere_in_its_last_set_is_refused(tmp_path, kind):
    """A cut that SGP4's values survive may not be seen: in the last value, or between a KVN file's last lines."""
    whole, shorter = (ELEMENTS[kind](FLEET[:count]).rstrip() for count in (4, 3))
    for end in range(len(shorter) + 3, len(whole) - 5 * (kind in ("csv", "kvn"))):
        if not (kind == "kvn" and whole[end - 1] == "\n" and end > whole.rindex("BSTAR")):
            with pytest.raises(InputError):
                read_elements(saved(tmp_path / "fleet", whole[:end]))


def test_sets_with_one_number_are_one_object_only_if_their_orbits_agree(tmp_path):
    def objects(*sets):
        lines = [line for name, how in sets for line in (name, *element_lines(70_000, **how))]
        return len({each.number for each in read_elements(saved(tmp_path / "fleet", "\n".join(lines)))})

    assert objects(("OBJECT A", {}), ("STARLINK-1", {"day": 27_780})) == 1
    assert objects(("A", {}), ("A", {})) == 1
    assert objects(("", {}), ("", {"anomaly_deg": 90}), ("", {"anomaly_deg": 90})) == 2
    assert objects(("A", {}), ("B", {"node_deg": 90, "day": 27_772.01})) == 2


def test_towns_are_points_and_a_bare_xyz_file_is_cells(tmp_path):
    assert read_grid(saved(tmp_path / "towns.csv", "city,lat,lon,population\nA,1,2,30\nB,3,4,10")).size_deg == 0
    cells = read_grid(saved(tmp_path / "people.xyz", "10.25 49.75 100\n10.75 49.75 -9999"))
    assert (cells.people.tolist(), cells.west_deg.tolist(), cells.size_deg) == ([100, 0], [10, 10.5], 0.5)


@pytest.mark.parametrize("kind", GRIDS)
def test_a_truncated_grid_is_refused(tmp_path, kind):
    with pytest.raises(InputError, match="truncated"):
        read_grid(saved(tmp_path / "grid", GRIDS[kind](np.arange(900).reshape(30, 30), 50, 10, 1)[:-40]))


def test_a_networks_nodes_take_any_angle_and_none_overwrites_another(tmp_path):
    def stations(text):
        return build_world(small(stations={"file": saved(tmp_path / "net", text), "count": 1})).candidates

    graph = nx.Graph()
    graph.add_nodes_from([("a", {"lat": "33°54'S", "lng": "70.75"}), ("b", {"lat": "1", "lng": "2"})])
    text = "\n".join(nx.generate_graphml(graph))
    assert stations(text.replace(' attr.type="string"', "")).lat_deg.tolist() == [-33.9, 1]
    with pytest.raises(InputError, match='two nodes have the id "a"'):
        stations(text.replace('id="b"', 'id="a"'))
