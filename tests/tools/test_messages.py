"""The command in a process of its own, where nothing was imported before it."""

import subprocess
from pathlib import Path

import pytest

from beamloop.tools.benchmarks.measure import COMMAND
from support import QUICK

pytestmark = pytest.mark.usefixtures("elsewhere")


def started(*arguments):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    "line",
    [
        "run nothing",
        "summary nothing",
        "report nothing",
        "export nothing kpi",
        "compare nothing --vary seed=1,2",
        "site coverage nothing",
        "estimate nothing",
        "design --cost-ratio 6 --capacity-ratio 3 --set users.file=nothing",
        "check nothing",
    ],
    ids=lambda line: line.split()[0],
)
def test_bad_input_is_explained(line):
    ran = started(*line.split())
    assert (ran.returncode, ran.stdout) == (2, "")
    assert ran.stderr.splitlines()[-1].startswith("error: ")
    assert "nothing" in ran.stderr


def test_a_run_shows_its_warnings_its_status_and_what_it_wrote():
    Path("users.csv").write_text("lat,lon,Demand_Gbps\n45,10,1\n")
    lines = started("run", "demo", *QUICK, "--set=users.file=users.csv", "--realtime=1000").stderr.splitlines()
    assert lines[0].startswith("warning: ")
    assert '"Demand_Gbps" is not read' in lines[0]
    assert lines[1].startswith("Read users.csv: 1 location")
    assert "lag" in lines[2]
    assert lines[-1] == "Wrote run.h5"


def test_the_library_logs_nothing_unasked():
    source = "from beamloop import scenarios, simulator\n"
    source += "simulator.run(scenarios.load('demo', {'time.duration': 10, 'control.rehearsal_periods': 2}), 'run.h5')"
    ran = subprocess.run([*COMMAND[:2], source], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
