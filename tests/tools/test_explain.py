import io
import re

import pandas as pd
import pytest

from beamloop.simulator import run
from beamloop.simulator.storage.codes import Status, Unmet
from beamloop.tools.explain.advice import MEANING
from beamloop.tools.explain.events import STATE
from support import beamloop, small, write_places


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """At both details. The only station fails from 00:01:05 to 00:01:30, and one user is at the pole."""
    folder = tmp_path_factory.mktemp("explain")
    users = write_places(folder / "users.csv", [("Hill top", 45, 40), ("Pole", 89, 0)], "name,lat,lon")
    stations = {"file": write_places(folder / "stations.csv", [("Po", 45, 10)], "name,lat,lon"), "count": 1}
    settings = {
        "users__file": users,
        "stations": stations,
        "time__start": "2026-03-04T23:59:00Z",
        "time__duration": 200,
    }
    settings["failures"] = [{"station": "Po", "at": 65, "duration": 25}]
    return {each: run(small(**settings, record__detail=each), folder / f"{each}.h5") for each in ("full", "summary")}


@pytest.fixture
def explain(results):
    def explain(*arguments, detail="full"):
        answer = beamloop("explain", str(results[detail].path), *arguments)
        assert answer.exit_code == 0, answer.stderr
        return " ".join(answer.stdout.split())

    return explain


def test_every_cause_and_status_has_its_words():
    assert (set(MEANING), set(STATE)) == (set(Unmet), set(Status) - {Status.UP})


@pytest.mark.parametrize("detail", ["full", "summary"])
def test_the_run_is_explained_by_its_causes_greatest_first(explain, detail):
    text = explain(detail=detail)
    assert "asked for 1 Gbps and got 438 Mbps" in text
    assert re.search(r"Nothing in view: 500 Mbps.*min_elevation_deg \(now 25\).*Failure: 62.5 Mbps", text)
    assert "1 of the 2 locations never got anything" in text


@pytest.mark.parametrize("detail", ["full", "summary"])
def test_a_users_worst_outage_leads_to_its_moment(explain, detail):
    text = explain("--user", "Hill top", detail=detail)
    assert "service for 87.5% of the time" in text
    moment = explain("--user", "Hill top", "--at", re.search(r"--at ([\d:.]+\d)", text)[1], detail=detail)
    assert "down, in an outage that began at 00:01:05 and lasted 25 s" in moment
    assert "00:01:05 The station Po failed for 25 s" in moment


@pytest.mark.parametrize(
    "at",
    ["00:02", "0:02:00", "2min", "120", "00:01Z", "00:01:00 UTC", "2026-03-05T00:01:00Z", "2026-03-05 02:01+02:00"],
)
def test_times_are_read_in_every_form(explain, at):
    assert "from 00:02:00 into the run (2026-03-05 00:01:00 UTC)" in explain("--at", at)


def test_the_budgets_terms_add_up_and_the_path_is_the_files(results):
    text = beamloop("explain", str(results["full"].path), "--user=0", "--at=30").stdout
    terms = [float(each) for each in re.findall(r"^    .* (-?\d+\.\d) dB", text, re.MULTILINE)]
    link = results["full"].table("links").query("time_s == 30 and user_name == 'Hill top'").iloc[0]
    assert sum(terms[:8]) == pytest.approx(terms[8], abs=0.3)
    assert terms[6] < terms[1] < 0  # scan loss: the terminal steers further than the satellite
    assert [terms[8] + terms[9], terms[12]] == pytest.approx([link.cnr_db, link.cnir_db], abs=0.11)
    assert link.hops > 0
    assert re.search(
        f"from the station Po through .*{link.satellite_name}: {link.hops:.0f} hop", " ".join(text.split())
    )


def test_a_station_is_explained_by_name(explain):
    assert "out of service from 00:01:05 to 00:01:30" in explain("--station", "Po")
    assert "had 0 of its 30 antennas linked" in explain("--station", "Po", "--at", "70")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--user", "Hilltop"], 'did you mean "Hill top"'),
        (["--station", "Poo"], 'did you mean "Po"'),
        (["--at", "00:41"], "outside the run"),
        (["--at", "noon"], "such as 41min or 00:41"),
        (["--user", "0", "--station", "0"], "either"),
    ],
)
def test_bad_questions_are_refused_with_the_cure(results, arguments, message):
    answer = beamloop("explain", str(results["full"].path), *arguments)
    assert (answer.exit_code, message in answer.stderr) == (2, True)


def test_export_takes_the_same_names_and_times(results):
    def exported(*arguments):
        return pd.read_csv(io.StringIO(beamloop("export", str(results["full"].path), *arguments).stdout))

    users = exported("users", "--user", "Pole")
    assert users[["name", "availability", "longest_outage_s", "main_cause"]].to_numpy().tolist() == [
        ["Pole", 0, 200, "nothing in view"]
    ]
    gaps = exported("gaps", "--user", "Hill top", "--from", "00:01:11", "--to", "2026-03-05T00:00:12Z")
    assert gaps[["user_name", "start_s", "status"]].to_numpy().tolist() == [["Hill top", 65, "no path"]]
    assert exported("gaps", "--user", "Hill top", "--from", "00:02").empty
    assert set(exported("links", "--station", "Po").user_name) == {"Hill top"}
