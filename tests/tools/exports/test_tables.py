import io
import json
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest

from beamloop.scenarios import InputError
from beamloop.scenarios.readers.places import read_stations
from beamloop.scenarios.readers.tables import Source
from beamloop.simulator import run
from beamloop.simulator.results.tables import TABLES, Selection, data_frame, read_blocks
from support import QUICK, beamloop, small
from writers import saved


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    stations = {"file": saved(folder / "sites.csv", 'name,lat,lon\n=SUM(A1),45,10\n"Xi, an",34,109\n'), "count": 2}
    return run(small(stations=stations), folder / "run.h5").path


def exported(path, *arguments):
    return pd.read_csv(io.StringIO(beamloop("export", str(path), *arguments).stdout))


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("kpi", "delivered_gbps"),
        ("handovers", "to_satellite"),
        ("telemetry", "bytes"),
        ("feeders", "flow_mbps"),
        ("links", "cnir_db"),
    ],
)
def test_tables_hold_what_the_file_does(path, tmp_path, monkeypatch, table, column):
    for module in "storage.blocks", "results.tables":
        monkeypatch.setattr(f"beamloop.simulator.{module}.BLOCK_ROWS", 50)
    beamloop("export", str(path), table, "-o", str(tmp_path / "out.parquet"))
    with h5py.File(path) as file:
        expected = file["beams" if table == "links" else table][column][:].ravel()
    for frame in exported(path, table), pd.read_parquet(tmp_path / "out.parquet"):
        assert frame[column].to_numpy() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("table", ["links", "handovers"])
def test_filters_keep_just_their_rows(path, table):
    expected = exported(path, table).query("30 <= time_s <= 90 and (beam == 3 or 10 <= beam <= 99)")
    found = exported(path, table, "--from", "30", "--to", "1.5min", "--beams", "3,10-99")
    assert len(found) > 0
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_dtype=False)


def test_names_are_no_formulas_and_codes_have_labels(path):
    assert set(exported(path, "feeders").station_name) == {"'=SUM(A1)", "Xi, an"}
    assert "policy" in set(exported(path, "handovers").cause)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["link"], 'did you mean "links"'),
        (["kpi", "--beams=1"], "has no beams"),
        (["links", "--beams=9999"], "from 0 to"),
        (["kpi", "--from=1h"], "no step"),
    ],
)
def test_bad_requests_are_refused(path, arguments, message):
    result = beamloop("export", str(path), *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize("arguments", [("export", "kpi"), ("report",)])
def test_a_run_is_never_written_over(path, arguments):
    before = path.read_bytes()
    assert beamloop(arguments[0], str(path), *arguments[1:], "-o", str(path)).exit_code == 2
    assert path.read_bytes() == before


@pytest.fixture
def copy(path, tmp_path):
    with h5py.File(shutil.copy(path, tmp_path), "r+") as file:
        yield file


@pytest.mark.parametrize("table", TABLES)
def test_a_data_frame_holds_what_is_exported(path, copy, tmp_path, monkeypatch, table):
    beamloop("export", str(path), table, "-o", str(tmp_path / "out.parquet"))
    for module in "storage.blocks", "results.tables":
        monkeypatch.setattr(f"beamloop.simulator.{module}.BLOCK_ROWS", 50)
    frame, written = data_frame(copy, table), pd.read_parquet(tmp_path / "out.parquet")
    if table == "links":
        written["modcod"] = written.modcod_name
    texts = [name for name in written if pd.api.types.is_string_dtype(written[name].dropna())]
    pd.testing.assert_frame_equal(frame, written.astype({name: frame[name].dtype for name in texts}))
    assert list(frame.select_dtypes("category")) == texts


def test_indices_get_their_names_even_if_they_repeat_and_none_is_null(copy):
    copy["satellites/name"][5:7] = ["twin", "twin"]
    copy["beams/satellite"][0, :3] = 5, -1, 6
    copy["beams/modcod"][0, :3] = 0, -1, -1
    first = data_frame(copy, "links").head(3)
    assert first.satellite.tolist() == [5, -1, 6]
    assert first.satellite_name.dropna().to_dict() == {0: "twin", 2: "twin"}
    assert first.modcod.dropna().to_dict() == {0: copy["modcods/name"].asstr()[0]}


def test_a_rows_own_time_wins_over_that_of_its_step(copy):
    exact_s = copy["handovers/time_s"][:] = copy["handovers/time_s"][:] + 2.5
    (block,) = read_blocks(copy, "handovers", Selection(end_s=60))
    assert block.column_names[:2] == ["step", "time_s"]
    assert block["time_s"].to_pylist() == exact_s[exact_s <= 60].tolist() != []


def test_a_table_without_steps_has_no_times(copy):
    assert not {"step", "time_s"} & set(data_frame(copy, "users"))


@pytest.mark.parametrize("table", ["kpi", "feeders", "users", "gaps"])
@pytest.mark.parametrize("suffix", ["xlsx", "JSON", "txt"])
def test_the_files_name_chooses_its_format(path, tmp_path, table, suffix):
    for each in suffix, "parquet":
        assert beamloop("export", str(path), table, "-o", str(tmp_path / f"out.{each}")).exit_code == 0
    read = {"xlsx": pd.read_excel, "txt": pd.read_csv, "JSON": lambda file: pd.DataFrame(json.loads(file.read_bytes()))}
    found, expected = read[suffix](tmp_path / f"out.{suffix}"), pd.read_parquet(tmp_path / "out.parquet")
    assert len(found) == len(expected)
    for column in expected if len(expected) else ():
        if pd.api.types.is_numeric_dtype(expected[column]):
            assert found[column].to_numpy(float) == pytest.approx(expected[column].to_numpy(float), nan_ok=True)
        elif suffix != "txt":
            assert found[column].dropna().to_dict() == expected[column].dropna().to_dict()


def test_a_table_too_long_for_a_sheet_is_refused_whole(path, tmp_path, monkeypatch):
    monkeypatch.setattr("beamloop.tools.exports.formats.SHEET_ROWS", 12)
    result = beamloop("export", str(path), "kpi", "-o", str(tmp_path / "out.xlsx"))
    assert (result.exit_code, "holds only 12 rows" in result.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("suffix", "start"), [("xlsx", b"PK"), ("json", b"["), ("parquet", b"PAR1"), ("dat", b"name,")]
)
def test_chosen_stations_are_written_as_named_and_read_back(tmp_path, suffix, start):
    sites = saved(tmp_path / "sites.csv", "name,lat,lon,antennas\n=1+1,45.125,10,3\nZürich,47,-8.5,4\n")
    out = tmp_path / f"chosen.{suffix}"
    beamloop("site", "random", "demo", *QUICK, f"--set=stations={{file='{sites}', count=2}}", "-o", str(out))
    found = read_stations(Source(out), 30, 25)
    assert out.read_bytes().startswith(start)
    assert {*zip(found.name, found.lat_deg, found.lon_deg, found.antennas, strict=True)} == {
        ("=1+1", 45.125, 10, 3),
        ("Zürich", 47, -8.5, 4),
    }


@pytest.mark.usefixtures("elsewhere")
def test_a_closing_slash_names_a_folder():
    beamloop("run", "demo", *QUICK, "--set=time.duration=20", "-o", "results/")
    beamloop("export", "results/run.h5", "kpi", "-o", "results/")
    assert sorted(each.name for each in Path("results").iterdir()) == ["kpi.csv", "run.h5"]
    with pytest.raises(InputError, match="is a folder"):
        run(small(), "more/")
