"""Reading moving terminals."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from beamloop.scenarios import InputError
from beamloop.scenarios.building import build_world
from support import reference, small, warning_of

START = datetime(2026, 3, 4, 12, tzinfo=UTC)
UNIX = int(START.timestamp())
TIMES = ["2026-03-04T12:00:00Z", "2026-03-04T12:10:00Z"]
LINE = {"type": "LineString", "coordinates": [[20, 10, 3048], [21, 10, 3048]]}
FORMS = {
    "names": f"name,time,lat,lon,alt_km\nA1,{TIMES[1]},10,21,3.048\nA1,{TIMES[0]},10,20,3.048",
    "OpenSky": f"time,icao24,lat,lon,callsign,baroaltitude\n{UNIX},ab,10,20,,3048\n{UNIX + 600},ab,10,21,A1,",
    "Flightradar24": "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction\n"
    f'{UNIX},{TIMES[0]},,"10,20",10000,400,90\n{UNIX + 300},2026-03-04T12:05:00Z,A1,"10.0004,20.5",10000,400,90\n'
    f'{UNIX + 600},{TIMES[1]},A1,"10,21",10000,400,90',
    "readsb": json.dumps(
        [
            {"hex": "ab", "flight": "A1", "timestamp": UNIX + 600 * n, "lat": 10, "lon": 20 + n, "alt_baro": 10000}
            for n in (0, 1)
        ]
    ),
    "GeoJSON": json.dumps(
        {"type": "Feature", "properties": {"name": "A1", "time": TIMES[0], "coordTimes": TIMES}, "geometry": LINE}
    ),
    "GeoJSON, newer": json.dumps(
        {
            "features": [
                {
                    "type": "Feature",
                    "properties": {"name": "A1", "coordinateProperties": {"times": TIMES}},
                    "geometry": LINE,
                }
            ]
        }
    ),
    "GPX": "<gpx><trk><name>A1</name><trkseg>"
    + "".join(f'<trkpt lat="10" lon="{20 + n}"><ele>3048</ele><time>{TIMES[n]}</time></trkpt>' for n in (0, 1))
    + "</trkseg></trk></gpx>",
    "KML": '<kml xmlns:gx="g"><Placemark><name>A1</name><gx:Track><altitudeMode>absolute</altitudeMode>'
    f"<when>{TIMES[0]}</when><when>{TIMES[1]}</when><gx:coord>20 10 3048</gx:coord><gx:coord>21 10 3048</gx:coord>"
    "</gx:Track></Placemark></kml>",
}
pytestmark = pytest.mark.usefixtures("elsewhere")


def world_of(content, **settings):
    if isinstance(content, str):
        Path("users").write_text(content)
    return build_world(small(users__file="users" if isinstance(content, str) else content, **settings))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_flight(form):
    world = world_of(FORMS[form])
    tracks = world.users.tracks
    assert (world.start, world.users.name) == (START, ("A1",))
    assert np.ravel(tracks.at(300.0)) == pytest.approx([10.0004, 20.5, 3.048], abs=1e-4)
    assert [tracks.present(each)[0] for each in (-10, 0, 600, 610)] == [False, True, True, False]


def test_one_ship_at_three_times_is_one_terminal():
    users = world_of(Path(__file__).parent / "cases" / "18-track.csv").users
    assert (users.name, np.ravel(users.tracks.at(300.0))) == (("MV Alpha",), pytest.approx([-4.5, 41, 0]))


def test_the_published_ships():
    users = world_of(reference("tracks/ais_marinecadastre_nyharbor_12_ships.csv"), time__duration="1h").users
    assert len(users) == users.tracks.size == 12
    assert users.name[users.ids.index("367779550")] == "SUNSET CROSSING"


def test_the_published_flight_goes_the_short_way_across_180_degrees():
    path = reference("tracks/flight_across_180.csv")
    with warning_of('"altitude" has no unit'):
        assert not world_of(path).users.tracks.points["altitude_km"].any()
    tracks = world_of(path, users__altitude_unit="m").users.tracks
    time_s = np.arange(0, tracks.until_s[0])
    _, lon_deg, altitude_km = tracks.at(time_s, np.zeros(len(time_s), int))
    assert (tracks.size, lon_deg[0] < 0 < lon_deg[-1], np.abs(lon_deg).min() > 140) == (1, True, True)
    assert altitude_km[0] == pytest.approx(10.9728)


def test_the_published_car():
    assert world_of(reference("tracks/car_visnjan.gpx")).users.tracks.size == 1


def test_a_long_leg_follows_the_great_circle():
    tracks = world_of("name,time_s,lat,lon\nA,0,45,-45\nA,20000,45,45").users.tracks
    assert np.ravel(tracks.at(10_000.0)) == pytest.approx([np.degrees(np.arctan(2**0.5)), 0, 0], abs=1e-6)


SHIP = "mmsi,time_s,lat,lon\n" + "".join(f"7,{60 * n},40,{-70 + n / 200}\n" for n in range(5))


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        ("7,60,40,-69.995", None),
        ("7,60,40.0001,-69.995", "1 of 6 rows that give another position"),
        ("7,90,91,181\n7,95,40,181.0\n7,99,,", "3 of 8 rows whose position is not available"),
        ("7,90,0,0", "1 of 6 rows that would be impossible jumps"),
        ("7,90,40.2,-70\n7,300,41,-70", "2 of 7 rows that would be impossible jumps"),
        ("7,,40,-70", "1 of 6 rows with no time"),
        ("8,90,10,10", r"only one time \(8\)"),
    ],
)
def test_faulty_rows_are_left_out_and_counted(more, warning):
    sound = world_of(SHIP).users.tracks
    with warning_of(warning):
        users = world_of(SHIP + more).users
    assert len(users) == 1
    assert np.array_equal(users.tracks.up, sound.up)


def test_a_wrong_first_position_does_not_cost_the_track():
    with warning_of("1 of 5 rows"):
        assert len(world_of(SHIP.replace("7,0,40", "7,0,4")).users.tracks.time_s) == 4


def test_fixed_and_moving_users_mix():
    users = world_of("name,time_s,lat,lon,demand\nPort,,1,2,5\nShip,0,3,4,7\nRig,,5,6,9\nShip,100,3,4.01,7").users
    assert (users.name, users.moving.tolist(), users.demand_mbps.tolist()) == (
        ("Port", "Ship", "Rig"),
        [1],
        [25, 35, 45],
    )


def test_sites_with_dates_read_as_before_and_the_key_settles_a_doubt():
    assert world_of("name,lat,lon,date\nA,1,2,2019-01-01\nB,3,4,2020-05-01\nC,5,6,2020-05-01").users.tracks.size == 0
    doubtful = "name,lat,lon,date\nA,1,2,2026-01-01\nA,1.5,2,2026-01-02"
    with warning_of("users.moving"):
        assert len(world_of(doubtful).users) == 2
    assert len(world_of(doubtful, users__moving=True).users) == 1
    assert len(world_of(SHIP, users__moving=False).users) == 5


def test_tracks_that_miss_the_run_are_named():
    with warning_of(r"1 of 1 tracks miss every step of the run \(A1\).*2026-03-04 12:00"):
        world_of(FORMS["names"], time__start="2026-03-05")


@pytest.mark.parametrize(
    ("content", "settings", "said"),
    [
        ("name,lat,lon\nA,1,2", {"users__moving": True}, "no column of times"),
        (FORMS["GeoJSON"].replace(f', "{TIMES[1]}"', ""), {}, "2 points but 1 times"),
        (FORMS["names"].replace("3.048", "3048"), {}, "altitude in km"),
        (SHIP, {"stations__file": "users"}, "only users can move"),
    ],
)
def test_what_cannot_be_a_track_is_refused(content, settings, said):
    with pytest.raises(InputError, match=said):
        world_of(content, **settings)


def test_random_tracks_come_back_whatever_the_order_of_their_rows():
    rng = np.random.default_rng(0)
    time_s = np.cumsum(rng.integers(30, 300, (8, 6)), axis=1)
    place = rng.uniform((-80, -180), (80, 180), (8, 2))[:, None] + np.cumsum(rng.normal(0, 0.02, (8, 6, 2)), axis=1)
    rows = [f"T{t},{UNIX + time_s[t, p]},{place[t, p, 0]},{place[t, p, 1]}" for t, p in np.ndindex(8, 6)]
    users = world_of(
        "\n".join(["callsign,time,lat,lon", *rng.permutation(rows * 2)]), time__start=START, time__duration=2000
    ).users
    track = np.repeat([users.name.index(f"T{t}") for t in range(8)], 6)
    assert np.stack(users.tracks.at(time_s.ravel(), track)[:2], axis=1) == pytest.approx(place.reshape(-1, 2), abs=1e-9)
