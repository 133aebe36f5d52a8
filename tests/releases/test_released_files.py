"""Files that the releases wrote, each with the summaries that its release gave. None is ever made again.

`format-N.h5` is a whole run in each file format. The folder of a release holds what it made of `tiny.toml` with the
commands UNFINISHED and COMPARE. The first was also given `--realtime 120`, and was killed with `kill -9` once it had
saved some steps. The JSON files are what `summary --json` and `compare --json` printed.
"""

import json
import shutil
from pathlib import Path

import h5py
import pytest

from beamloop.scenarios import InputError, InputWarning, load
from beamloop.simulator import open_run
from support import beamloop

HERE = Path(__file__).parent
UNFINISHED = "run", "tiny.toml", "-o", "unfinished.h5", "--set", "time.duration=1d"
COMPARE = "compare", "tiny.toml", "--vary", "control.routing.policy=max-elevation,sticky", "-o", "compare"

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.fixture(params=["0.1.0", "0.2.0"])
def version(request, tmp_path):
    """Puts a copy of what the release made into the working directory."""
    shutil.copytree(HERE / request.param, tmp_path, dirs_exist_ok=True)
    return request.param


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def assert_opens_as_it_did(path, then):
    run = open_run(path)
    assert run.summary == pytest.approx(then)
    assert (len(run.table("handovers")), len(run.table("links"))) == (then["handovers"], then["steps"] * then["beams"])
    released = "kpi", "handovers", "telemetry", "feeders", "links"
    commands = [("report", str(path)), *(("export", str(path), table) for table in released)]
    assert [beamloop(*each).exit_code for each in commands] == [0] * len(commands)


@pytest.mark.parametrize("path", [HERE / "format-1.h5", HERE / "format-2.h5"])
def test_a_run_of_each_format_opens_and_its_scenario_loads(path):
    assert_opens_as_it_did(path, read_json(path.with_suffix(".json")))
    with h5py.File(path) as file:
        Path("stored.toml").write_text(file.attrs["scenario"])
    assert load("stored.toml").users.locations == 12


def test_format_2_gives_the_accounts_that_it_added():
    run, then = open_run(HERE / "format-2.h5"), read_json(HERE / "format-2.json")
    users, gaps, isls, loads = map(run.table, ("users", "gaps", "isls", "station_load"))
    assert users.delivered_mbps.sum() == pytest.approx(1000 * then["delivered_gbps"], rel=1e-5)
    assert (len(gaps), "flow_mbps" in isls, loads.station.nunique()) == (then["gaps"], True, then["stations"])
    assert beamloop("explain", str(run.path), "--user", "3", "--at", "20").exit_code == 0


def test_the_finished_steps_of_an_unfinished_run_open(version):
    assert not open_run("unfinished.h5").complete
    assert_opens_as_it_did("unfinished.h5", read_json("unfinished.json"))
    assert contents("unfinished.h5.parts") == contents(HERE / version / "unfinished.h5.parts")


@pytest.mark.parametrize(("flags", "message"), [(["--resume"], "was begun by beamloop {}"), ([], "is unfinished")])
def test_going_on_with_an_unfinished_run_is_refused_and_changes_nothing(version, flags, message):
    ran = beamloop(*UNFINISHED, *flags)
    assert (ran.exit_code, message.format(version) in ran.stderr, Path("unfinished.h5").exists()) == (2, True, False)
    left, stored = contents("unfinished.h5.parts"), contents(HERE / version / "unfinished.h5.parts")
    assert left | {"lock": b""} == stored


@pytest.mark.usefixtures("version")
def test_the_runs_of_a_comparison_open_and_are_drawn_with_their_labels():
    for each in read_json("compare.json"):
        assert_opens_as_it_did(each["path"], each["summary"])
    assert beamloop("report", "compare").exit_code == 0
    assert '"label":"sticky"' in Path("report.html").read_text("utf-8")


def test_comparing_again_works_and_loses_nothing(version):
    stored = contents(HERE / version / "compare")
    stored["compare-1.csv"], stored["runs-1.json"] = stored.pop("compare.csv"), stored.pop("runs.json")
    assert beamloop(*COMPARE).exit_code == 0
    assert stored.items() <= contents("compare").items()
    assert [each["file"] in stored for each in read_json("compare/runs.json")] == [False, False]


def test_format_1_gives_what_it_can_of_the_later_tables_and_says_what_it_lacks():
    run = open_run(HERE / "format-1.h5")
    with pytest.warns(InputWarning, match="format 1, which lacks") as caught:
        users, gaps, isls = map(run.table, ("users", "gaps", "isls"))
    assert len(caught) == 3
    assert users.delivered_mbps.sum() == pytest.approx(1000 * run.summary["delivered_gbps"], rel=1e-5)
    assert users.drop_duplicates("beam").handovers.sum() == run.summary["handovers"]
    assert (len(gaps), "flow_mbps" in isls, "from_satellite_name" in isls) == (run.summary["gaps"], False, True)
    with pytest.raises(InputError, match="format 1"):
        run.table("station_load")


@pytest.mark.filterwarnings("ignore:this run is of format 1")
@pytest.mark.parametrize("question", ["", "--user 3", "--at 20", "--user 3 --at 20", "--station 0"])
def test_format_1_is_explained_as_far_as_it_can_be(question):
    answer = beamloop("explain", str(HERE / "format-1.h5"), *question.split())
    assert (answer.exit_code, "format 1, which lacks" in answer.stdout) == (0, True)
