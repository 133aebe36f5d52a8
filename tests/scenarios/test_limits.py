import gzip
import shutil

import numpy as np
import pytest

from beamloop.scenarios import InputError, load
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from support import QUICK, beamloop, element_lines, small
from writers import GRIDS, PLACES, saved

ROWS = [("A", 1, 2, 3)] * 30
ENTITY = '<!DOCTYPE kml [<!ENTITY a "b">]>'


@pytest.mark.parametrize(
    ("limit", "value", "key", "content"),
    [
        ("readers.files.MOST_BYTES", 90_000, "users.file", "lat,lon\n" + "1,2\n" * 30_000),
        ("readers.files.MOST_BYTES", 90_000, "users.file", gzip.compress(b"lat,lon\n" + b"1,2\n" * 30_000)),
        ("readers.files.MOST_BYTES", 90_000, "users.file", PLACES["xlsx"](ROWS * 40)),
        ("readers.layout.MOST_LOCATIONS", 200, "users.file", PLACES["csv"](ROWS * 7)),
        ("readers.workbooks.MOST_CELLS", 99, "users.file", PLACES["xlsx"](ROWS)),
        ("readers.blocks.MOST_GRID_CELLS", 99, "users.population", GRIDS["geotiff"](np.ones((10, 10)), 0, 0, 1)),
        (
            "readers.element_sets.MOST_SATELLITES",
            1,
            "constellation.elements",
            "\n".join(element_lines(1) + element_lines(2)),
        ),
    ],
    ids=["file", "gzip", "zip", "rows", "sheet", "grid", "satellites"],
)
def test_files_past_a_limit_are_refused(tmp_path, monkeypatch, limit, value, key, content):
    monkeypatch.setattr(f"beamloop.scenarios.{limit}", value)
    with pytest.raises(InputError, match=r"mine: .* past the limit"):
        build_world(small(**{key: saved(tmp_path / "mine", content)}))


@pytest.mark.parametrize("depth", [200, 20_000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ("<a>", "</a>")])
def test_deep_nesting_is_refused(tmp_path, depth, opening, closing):
    with pytest.raises(InputError, match="nested more than 100 deep"):
        build_world(small(users__file=saved(tmp_path / "deep", opening * depth + closing * depth)))
    with pytest.raises(InputError, match="nested more than 100 deep"):
        load(saved(tmp_path / "deep.toml", f"seed = {'[' * depth}{']' * depth}"))


@pytest.mark.parametrize(
    ("key", "content"),
    [("users.file", "<kml/>"), ("stations.file", "<graphml/>"), ("constellation.elements", "<MEAN_MOTION/>")],
)
def test_xml_entities_are_refused(tmp_path, key, content):
    with pytest.raises(InputError, match="declares XML entities"):
        build_world(small(**{key: saved(tmp_path / "file.xml", ENTITY + content)}))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("time.duration", 1e9, "time has over 10,000,000 steps"),
        ("constellation.shells.0.planes", 10**6, "constellation has over 500,000 satellites"),
        ("users.locations", 10**7, "less than or equal to 2000000"),
    ],
)
def test_scenarios_past_a_limit_are_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        small(**{key: value})


def test_a_run_too_big_for_the_disk_is_refused_before_it_replaces_anything(tmp_path, monkeypatch):
    before = run(small(), tmp_path / "run.h5").path.read_bytes()
    usage = shutil.disk_usage(tmp_path)._replace(free=50_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="MB, but 50 MB are free"):
        run(small(time__duration="24h"), tmp_path / "run.h5", overwrite=True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


@pytest.mark.usefixtures("elsewhere")
def test_names_stay_text_in_the_terminal_and_in_station_files(tmp_path):
    saved(tmp_path / "sites.csv", "name,lat,lon\n=1+1,45,10\n\x1b[2Jgone,30,100\n")
    result = beamloop("site", "coverage", "demo", *QUICK, "--set=stations={file='sites.csv', count=2}", "-o", "out.csv")
    assert (result.exit_code, "\x1b" in result.output) == (0, False)
    assert "\n'=1+1," in (tmp_path / "out.csv").read_text()
    assert "=1+1" in build_world(small(stations={"file": "out.csv", "count": 2})).candidates.name
    refused = beamloop(
        "run", "demo", f"--set=users.file={saved(tmp_path / 'users.csv', b'lat,lon' + bytes([10, 27]) + b'[2J,1')}"
    )
    assert r'lat = "\x1b[2J"' in refused.output
