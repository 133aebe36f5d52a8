"""Every reader gives back what was written, and meets damage with a result or a clear refusal."""

import numpy as np
import pytest

from beamloop.scenarios import InputError, load
from beamloop.scenarios.building import build_world
from beamloop.scenarios.elements import median_epoch, read_elements, usable_orbits
from beamloop.scenarios.readers.grids import read_grid
from beamloop.scenarios.readers.tables import Source
from support import element_lines, read_users, reference, small
from writers import ELEMENTS, GRIDS, PLACES, saved

NAMES = "Zürich", "Washington, D.C.", 'The "Rock"', "R&D <north>", "東京", "a;b", "NA", "007"


def some_places(rng):
    count = rng.integers(1, 12)
    lat_deg, lon_deg = rng.uniform(-90, 90, count).round(4), rng.uniform(-180, 180, count).round(4)
    columns = rng.choice(NAMES, count), lat_deg, lon_deg, rng.uniform(0, 5000, count).round(2)
    return list(zip(*(each.tolist() for each in columns), strict=True))


def some_sets(rng):
    """With catalogue numbers on both sides of where Alpha-5 begins."""
    return [
        (f"SAT {number % 3}", *element_lines(int(number), rng.uniform(12, 15), 1e-5, *rng.uniform(0, 179, 3)))
        for number in (rng.integers(1, 99), rng.integers(100, 99_999), rng.integers(100_000, 339_999))
    ]


def some_grid(rng):
    return 10 * rng.integers(0, 9, rng.integers(2, 9, 2)), int(rng.integers(-40, 90)), int(rng.integers(-180, 100)), 0.5


def users_in(path):
    return read_users(Source(path), 100, 1)


def positions_km(path):
    elements = read_elements(path)
    return usable_orbits(path, elements, median_epoch(elements), 600).position_km(600)


@pytest.mark.parametrize("kind", PLACES)
def test_places_round_trip(tmp_path, kind):
    for rows in map(some_places, np.random.default_rng(1).spawn(10)):
        users = users_in(saved(tmp_path / "file", PLACES[kind](rows)))
        assert list(users.name) == [row[0] for row in rows]
        assert np.c_[users.lat_deg, users.lon_deg, users.demand_mbps] == pytest.approx(
            np.array([row[1:] for row in rows])
        )


@pytest.mark.parametrize("kind", ELEMENTS)
def test_element_sets_round_trip(tmp_path, kind):
    for sets in map(some_sets, np.random.default_rng(2).spawn(10)):
        path, twin = saved(tmp_path / "file", ELEMENTS[kind](sets)), saved(tmp_path / "twin", ELEMENTS["tle"](sets))
        assert [each.name for each in read_elements(path)] == [name for name, _, _ in sets]
        assert int(read_elements(path)[-1].number) >= 100_000
        assert positions_km(path) == pytest.approx(positions_km(twin), abs=1e-3)


@pytest.mark.parametrize("kind", GRIDS)
def test_grids_round_trip(tmp_path, kind):
    for people, north_deg, west_deg, cell_deg in map(some_grid, np.random.default_rng(3).spawn(10)):
        grid = read_grid(saved(tmp_path / "file", GRIDS[kind](people, north_deg, west_deg, cell_deg)))
        assert (grid.people.tolist(), *grid[1:]) == (people.tolist(), north_deg, west_deg, cell_deg, cell_deg)


def mutated(data, rng):
    at, length = rng.integers(len(data)), rng.integers(1, 9)
    junk = rng.choice(
        [b"", b"\n", b",", b'"', b"-", b"e999", b"nan", b"[", b"{}", b"<", b"0", rng.bytes(2).hex().encode()]
    )
    return [data[:at], data[:at] + junk + data[at + length :], data[:at] + rng.bytes(1) + data[at + 1 :]][
        rng.integers(3)
    ]


@pytest.mark.filterwarnings("ignore::beamloop.scenarios.InputWarning")
@pytest.mark.parametrize(
    ("content", "read"),
    [
        *(
            pytest.param(write(some_places(np.random.default_rng(4))), users_in, id=f"places {kind}")
            for kind, write in PLACES.items()
        ),
        *(
            pytest.param(write(some_sets(np.random.default_rng(4))), positions_km, id=f"elements {kind}")
            for kind, write in ELEMENTS.items()
        ),
        *(
            pytest.param(write(*some_grid(np.random.default_rng(4))), read_grid, id=kind)
            for kind, write in GRIDS.items()
        ),
        pytest.param(
            '[constellation]\noperator = "oneweb"\n[time]\nstep = "5s"\n[users]\nlocations = 9\n', load, id="scenario"
        ),
    ],
)
def test_damage_gives_a_result_or_a_refusal_that_names_the_file(tmp_path, content, read):
    data, rng, refusals = saved(tmp_path / "damaged", content).read_bytes(), np.random.default_rng(5), []
    for _ in range(150):
        try:
            read(saved(tmp_path / "damaged", mutated(data, rng)))
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all("damaged" in each for each in refusals)


def test_the_scenario_names_columns_and_filters_rows(tmp_path):
    path = saved(tmp_path / "sites.txt", "1,Oslo,59.9,10.7,live\n2,Rome,41.9,12.5,planned\n3,Lima,-12,-77,Live\n")
    stations = {"file": path, "columns": {"name": 2, "lat": 3, "lon": 4}, "where": {"5": "live"}, "count": 2}
    found = build_world(small(stations=stations)).candidates
    assert (found.name, found.lon_deg.tolist()) == (("Oslo", "Lima"), [10.7, -77])


def test_users_are_sampled_from_the_scenarios_grid(tmp_path):
    path = saved(tmp_path / "people.asc", GRIDS["esri"](np.array([[30, 0], [0, 10]]), 50, 10, 1))
    users = build_world(small(users__population=path, users__locations=2000)).users
    cells = np.histogram2d(users.lat_deg, users.lon_deg, ([48, 49, 50], [10, 11, 12]))[0]
    assert cells / 2000 == pytest.approx(np.array([[0, 0.25], [0.75, 0]]), abs=0.03)


@pytest.mark.parametrize(
    ("name", "count"),
    {
        **{
            f"{source}.{kind}": 1
            for source in ("celestrak_25544", "spacetrack_omm1")
            for kind in ("json", "kvn", "xml")
        },
        "decaying_2026-04.tle": 67,
        "iridium-next_2025-10-07.tle": 80,
        "oneweb_2026-03-26.json": 651,
        "oneweb_2026-03-26.tle": 651,
        "ses_with_o3b_2026-04-27.tle": 70,
        "starlink_2026-01-13.tle": 9341,
        "starlink_2026-08-04.csv": 10_870,
    }.items(),
)
def test_published_element_sets_load_whole(name, count):
    assert len(read_elements(reference(f"elements/{name}"))) == count


@pytest.mark.filterwarnings("ignore::beamloop.scenarios.InputWarning")
def test_oneweb_is_in_the_same_place_by_tle_and_by_json():
    one, other = (positions_km(reference(f"elements/oneweb_2026-03-26.{kind}")) for kind in ("tle", "json"))
    assert one == pytest.approx(other, abs=0.01)


@pytest.mark.parametrize(
    ("name", "how", "count"),
    [
        ("brahe_aws.json", {}, 12),
        ("hypatia_top1000.basic.txt", {"columns": {"name": 2, "lat": 3, "lon": 4}}, 1000),
        ("starlink_viz_ground-stations.json", {}, 357),
        ("starlink_viz_ground-stations.json", {"where": {"status": ["operational"], "type": ["gateway"]}}, 214),
    ],
)
def test_published_sites_load_whole(name, how, count):
    assert len(read_users(Source(reference(f"sites/{name}"), **how), 100, 1).lat_deg) == count


@pytest.mark.parametrize(("name", "rows"), [("1_deg.asc", 180), ("30_min.tif", 360)])
def test_published_grids_hold_the_worlds_people(name, rows):
    people = read_grid(reference(f"population/gpw_v4_population_count_rev11_2020_{name}")).people
    assert (people.shape, people.sum()) == ((rows, 2 * rows), pytest.approx(7.97e9, rel=0.01))
