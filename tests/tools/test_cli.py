import json
import tomllib
from pathlib import Path

import pytest

from support import QUICK, beamloop, element_lines

pytestmark = pytest.mark.usefixtures("elsewhere")

RELEASED = Path(__file__).parents[1] / "releases" / "format-1.h5"


def test_run_and_summary_print_the_same():
    ran = beamloop("run", "demo", *QUICK)
    assert ran.exit_code == 0
    assert "Handovers" in ran.stdout
    assert beamloop("summary", "run.h5").stdout == ran.stdout
    assert json.loads(beamloop("summary", "run.h5", "--json").stdout)["steps"] == 12


def test_what_new_writes_runs_and_is_never_replaced():
    assert beamloop("new", "study/mine").exit_code == 0
    policy = Path("study/mine_policy.py")
    policy.write_text(policy.read_text() + "\nprint('chatter')\n")
    ran = beamloop("run", "study/mine.toml", "--json", *QUICK)
    assert json.loads(ran.stdout)["violations"] == 0
    assert "chatter" in ran.stderr
    assert beamloop("new", "study/mine").exit_code == 2


def test_the_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    ran = beamloop("--version")
    assert (ran.exit_code, ran.stdout) == (0, f"beamloop {project['version']}\n")


def test_list_names_what_is_bundled():
    assert len(json.loads(beamloop("list", "--json").stdout)["operators"]) == 9
    assert all(name in beamloop("list").stdout for name in ("starlink-ops", "max-elevation", "baseline"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nothing.toml"], "nothing.toml: no such file"),
        (["run", "demo", "--set", "users.file=nothing.csv"], "nothing.csv: no such file"),
        (["run", "demo", "--set", "time.durration=5"], 'did you mean "duration"'),
        (["run", "demo", "--set", "time.step=-10"], "time.step = -10 should be greater"),
        (["run", "demo", "--set", "users.file=north.csv"], "north.csv, line 2: lat = 95"),
        (["run", "demo", "--set", "constellation.elements=cut.tle"], "cut.tle, line 2: the element set is truncated"),
        (["run", "demo", "--set", "seed"], "KEY=VALUE"),
        (["run", "demo", "--set", "control.routing.policy=max-elev"], 'did you mean "max-elevation"'),
        (["run", "demo", "--set", "control.routing.policy=nothing.py:P"], "no such policy file"),
        (["run", "demo", "--set", "control.routing.policy=no.such:P"], "no module named"),
        (["run", "demo", "--set", "control.routing.policy=pathlib:Path"], "should subclass"),
        (["run", "demo", "--set", "control.grouping.options.size=3"], 'no option "size"'),
        (["run", "demo", "-o", "nowhere/run.h5"], "does not exist"),
        (["summary", "north.csv"], "not a run file"),
    ],
)
def test_bad_input_gets_one_message_and_no_run_file(arguments, message):
    Path("north.csv").write_text("lat,lon\n95,0\n")
    Path("cut.tle").write_text("\n".join(element_lines(1))[:-20])
    ran = beamloop(*arguments)
    assert (ran.exit_code, ran.stdout, ran.stderr.count("\n")) == (2, "", 1)
    assert message in ran.stderr
    assert not list(Path().glob("*.h5*"))


def test_a_run_file_is_not_taken_for_text():
    ran = beamloop("run", str(RELEASED))
    assert (ran.exit_code, "such as a run file" in ran.stderr) == (2, True)


@pytest.mark.parametrize("name", ["mine.toml", "mine_policy.py"])
@pytest.mark.parametrize("command", [("report", str(RELEASED)), ("export", str(RELEASED), "kpi")])
def test_a_scenario_or_policy_is_not_written_over(command, name):
    beamloop("new", "mine")
    before = Path(name).read_bytes()
    assert beamloop(*command, "-o", name).exit_code == 2
    assert Path(name).read_bytes() == before


def test_a_resume_with_nothing_saved_says_so():
    assert "starts at its first step" in beamloop("run", "demo", *QUICK, "--resume").stderr


def test_a_failing_policy_shows_the_users_own_traceback():
    source = "from beamloop.controllers import *\nclass P(GatewayPolicy):\n    def decide(self, obs):\n"
    Path("mine.py").write_text(source + "        return Feeders([], []) if obs.time_s < 30 else 1 / 0\n")
    ran = beamloop("run", "demo", *QUICK, "--set", "control.gateways.policy=mine.py:P")
    assert (ran.exit_code, ran.stderr.count('File "')) == (1, 1)
    assert all(part in ran.stderr for part in ('mine.py", line 4', "ZeroDivisionError", "at step 3"))
    kept = beamloop("summary", "run.h5", "--json")
    assert json.loads(kept.stdout)["steps"] == 3
    assert "cut short" in kept.stderr
