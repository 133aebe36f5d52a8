import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beamloop.controllers import GatewayPolicy, RoutingPolicy
from beamloop.scenarios import InputError, InputWarning, load
from beamloop.simulator import open_run, run
from beamloop.tools import compare
from support import beamloop

pytestmark = pytest.mark.usefixtures("elsewhere")

POLICY = "control.routing.policy"
TINY = {"users.locations": 20, "stations.count": 4, "time.duration": 30, "control.rehearsal_periods": 2}
STUDY = f"""
from beamloop.controllers import RoutingPolicy
from beamloop.tools import compare

class Mine(RoutingPolicy):
    def decide(self, obs):
        return obs.visible.satellite[:, 0] if SERVE else [-1] * len(obs.serving)

def study(*policies, **more):
    return compare("demo", {{"{POLICY}": policies}}, overrides={TINY}, **more)
"""


def python(*arguments):
    """What a fresh interpreter prints, as JSON. Its temporary files go to the folder `scratch`."""
    Path("scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(Path("scratch").resolve())}
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def column(k):
    class Column(RoutingPolicy):
        def decide(self, obs):
            return obs.visible.satellite[:, k]

    return Column


def test_a_script_needs_no_main_guard_and_is_left_no_files():
    Path("study.py").write_text(STUDY + "SERVE = True\nprint(study('max-elevation', Mine).to_json(orient='records'))")
    bundled, mine = python("study.py")
    assert (bundled[POLICY], mine[POLICY], mine["path"], mine["error"]) == (
        "max-elevation",
        "__main__:Mine",
        None,
        None,
    )
    assert mine["delivered_gbps"] == pytest.approx(bundled["delivered_gbps"])
    assert sorted(map(str, Path().rglob("*"))) == ["scratch", "study.py"]


def test_a_notebooks_class_is_run_again_and_its_earlier_file_is_kept():
    cell = """
import asyncio, json
async def cell():
    global SERVE
    for SERVE in True, False:
        paths.append(study("sticky", "__main__:Mine", output="out").path.tolist())
paths = []
asyncio.run(cell())
print(json.dumps(paths))
"""
    (sticky, served), (sticky_again, unserved) = python("-c", STUDY + cell)
    assert sticky == sticky_again
    assert open_run(served).summary["delivered_gbps"] > open_run(unserved).summary["delivered_gbps"] == 0


def test_importing_the_tools_imports_nothing_heavy():
    loaded = python("-c", "import json, sys, beamloop.tools.cli; print(json.dumps(list(sys.modules)))")
    assert {"numpy", "pandas", "pyarrow", "pydantic", "h5py"} & set(loaded) == set()


def test_a_failed_run_is_a_warning_and_a_row_and_loses_no_other():
    scenario = load("demo", TINY)
    with pytest.warns(InputWarning, match="(?s)seed 1 failed.*IndexError"):
        runs = compare(scenario, {POLICY: [column(10**6), column(0), column(1)]}, output="out")
    assert [runs[name].isna().tolist() for name in ("path", "handovers")] == [[True, False, False]] * 2
    assert runs.error.notna().tolist() == [True, False, False]
    assert runs[POLICY].is_unique
    alone = [run(scenario, f"{k}.h5", routing=column(k)()).summary["latency_ms"] for k in (0, 1)]
    assert runs.latency_ms[1:].tolist() == alone


@pytest.mark.filterwarnings("ignore:a policy cannot be pickled")
def test_a_policy_that_cannot_be_pickled_shares_no_plan_but_is_run():
    class Highest(RoutingPolicy):
        def __init__(self):
            self.choose = lambda visible: visible.satellite[:, 0]

        def decide(self, obs):
            return self.choose(obs.visible)

    runs = compare("demo", {"uplink.delay": [0, 5]}, overrides=TINY | {POLICY: Highest})
    assert runs.steps.tolist() == [3, 3]


def test_the_command_finds_the_same_runs_done():
    runs = compare(load("demo", TINY), {"uplink.delay": np.array([15])}, seeds=np.int64(2), output="out")
    table = Path("out/compare.csv").read_text()
    settings = [f"--set={key}={value}" for key, value in TINY.items()]
    ran = beamloop("compare", "demo", *settings, "--vary=uplink.delay=15", "--seeds=2", "-o", "out", "--json")
    assert ("still to do: 0 of 2" in ran.stderr, Path("out/compare.csv").read_text()) == (True, table)
    assert not Path("out/runs-1.json").exists()
    rows = [
        {**each["settings"], "seed": each["seed"], **each["summary"], "path": each["path"], "error": None}
        for each in json.loads(ran.stdout)
    ]
    pd.testing.assert_frame_equal(runs, pd.DataFrame(rows))


def test_each_earlier_comparison_keeps_its_tables():
    for delay in 0, 10, 20:
        compare("demo", {"uplink.delay": [delay]}, overrides=TINY | {POLICY: column(0)}, output="out")
    assert [pd.read_csv(f"out/compare{end}.csv")["uplink.delay"][0] for end in ("-1", "-2", "")] == [0, 10, 20]


def test_a_figure_does_not_hide_the_varied_key_of_the_same_name():
    failures = [[], [{"satellite": 3}]]
    runs = compare("demo", {"failures": failures}, overrides=TINY | {POLICY: column(0)})
    assert (runs["failures"].tolist(), runs["summary.failures"].tolist()) == (failures, [0, 1])


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ({"vary": {POLICY: "sticky"}}, r"such as \['sticky'\]"),
        ({"vary": {"uplink.delay": np.float64(5)}}, r"such as \[5.0\]"),
        ({"vary": {"uplink.delay": np.arange(0)}}, "list at least one value"),
        ({"vary": ["uplink.delay=0,5"]}, "should be a dict"),
        ({"vary": {"uplink.dealy": [1]}}, 'did you mean "delay"'),
        ({"vary": {POLICY: [column(0)()]}}, "give the class Column"),
        ({"vary": {POLICY: [GatewayPolicy]}}, "should subclass"),
        ({"overrides": "seed=2"}, "should be a dict"),
        ({"seeds": [1, 2]}, "the number of seeds"),
        ({"seeds": 0}, "1 or more"),
        ({"workers": "2"}, "1 or more local processes"),
        ({"output": True}, "path of a folder"),
        ({"scenario": {"seed": 1}}, "give a Scenario"),
    ],
)
def test_bad_arguments_are_told_the_cure_before_anything_is_run(arguments, cure):
    with pytest.raises(InputError, match=cure):
        compare(**{"scenario": load("demo", TINY), "output": "out"} | arguments)
    assert not Path("out").exists()
