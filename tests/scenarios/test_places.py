import pytest

from beamloop.scenarios import InputError, InputWarning
from beamloop.scenarios.building import build_world
from beamloop.scenarios.readers.places import read_stations
from beamloop.scenarios.readers.tables import Source
from support import read_users, small

CLEAN = "name,lat,lon,demand_mbps\nZürich,47.37,8.54,12.5\nLima,-12.05,-77.04,\n"


def read(tmp_path, content):
    path = tmp_path / "users.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    users = read_users(Source(path), 100, 2)
    return list(zip(users.name, users.lat_deg, users.lon_deg, users.demand_mbps, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("ü", "u\N{COMBINING DIAERESIS}"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("lat,lon,demand_mbps", "Latitude,LNG,Demand (Mbps)"),
        CLEAN.replace("-77.04", "282.96"),
        "Our users, 2026\n\n" + CLEAN.replace("\nLima", "\n,,,\nLima"),
    ],
)
def test_ordinary_files_read_like_their_clean_twin(tmp_path, content):
    assert read(tmp_path, content) == [("Zürich", 47.37, 8.54, 25), ("Lima", -12.05, -77.04, 200)]


def test_a_code_page_is_guessed_aloud(tmp_path):
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert read(tmp_path, CLEAN.encode("cp1252"))[0][0] == "Zürich"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-12.05", "95", "line 3: lat = 95 should be between -90 and 90"),
        ("-12.05", "", "line 3: lat is empty"),
        ("8.54", "nan", "line 2: lon"),
        ("12.5", "-1", "line 2: demand_mbps = -1 should be between 0"),
        ("12.5", '"1,200"', "line 2: .* is ambiguous"),
        ("47.37", "47,37", "line 2: 5 cells under 4 headings"),
        ("Zürich", '"Zürich', "line 2: a quotation mark"),
        ("Lima", "Total", "line 3: this looks like a row of totals"),
        ("lat,", "height,", "no header"),
        ("name", "lat", "two columns are named lat"),
    ],
)
def test_bad_rows_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN.replace(old, new))


def test_stations_keep_their_order_names_and_antennas(tmp_path):
    (tmp_path / "stations.csv").write_text("lat,lon,name,antennas\n1,2,B,4\n3,4,,\n")
    stations = read_stations(Source(tmp_path / "stations.csv"), 30, 25)
    assert (stations.name, stations.antennas.tolist()) == (("B", "station1"), [4, 30])


def test_there_are_137_candidates():
    assert len(build_world(small()).candidates) == 137
    with pytest.raises(InputError, match="only 137"):
        build_world(small(stations__count=138))
