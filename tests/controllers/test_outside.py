"""Policies that are other programs."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from beamloop.controllers import Channels, Feeders, GatewayPolicy, RoutingPolicy, SpectrumPolicy
from beamloop.controllers.outside.fields import FIELDS, value_of
from beamloop.scenarios import InputError, load
from beamloop.simulator import Simulation, open_run, run
from beamloop.tools import compare
from beamloop.tools.benchmarks.measure import COMMAND
from support import QUICK, SMALL, assert_same_datasets, beamloop, figures, observed, small, wait_until, warning_of

ROOT = Path(__file__).parents[2]
PROGRAM = """
import json, os, subprocess, sys, time
for line in sys.stdin:
    obs = json.loads(line)
    if obs["type"] == "hello":
        with open("pids", "a") as file:
            print(os.getpid(), file=file)
        hello, answer = obs, {{"protocol": 1, "fields": {fields}}}
        count = obs["state"] or 0
    else:
        count += 1
        answer = {{"id": obs["id"], "satellite": [row[0] for row in obs.get("visible.satellite", [])]}}
        {act}
    print(json.dumps(answer), flush=True)
"""
pytestmark = pytest.mark.usefixtures("elsewhere")


def program(act="pass", fields=("visible.satellite",)):
    Path("program.py").write_text(PROGRAM.format(act=act, fields=list(fields)))
    return f"exec:{shlex.quote(sys.executable)} program.py"


def living():
    """Those of the processes that the program noted which still run."""
    states = (
        subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True)
        for pid in Path("pids").read_text().split()
    )
    return [each for each in states if each.stdout.strip()[:1] not in (b"", b"Z")]


class Twin(RoutingPolicy):
    def decide(self, obs):
        left_s, column = obs.visible.remaining_s, obs.visible.column(obs.routed)
        stays = (column >= 0) & (left_s[np.arange(len(column)), column] > obs.hold_s)
        return obs.visible.pick(np.where(stays, column, left_s.argmax(axis=1)))


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_a_controller_in_node_gives_the_run_of_its_twin_and_passes_check():
    name = f"exec:node {shlex.quote(str(ROOT / 'examples' / 'controller.js'))}"
    scenario = small(uplink__delay=2, time__duration=300)
    assert run(scenario, "node.h5", routing=name).summary["handovers"] > 50
    run(scenario, "python.h5", routing=Twin())
    assert_same_datasets("node.h5", "python.h5")
    assert beamloop("check", name).exit_code == 0


def test_the_manual_has_the_example_and_every_field():
    page = (ROOT / "docs" / "outside-controllers.md").read_text("utf-8")
    assert (ROOT / "examples" / "controller.js").read_text("utf-8") in page
    _, obs = observed("gateways")
    for field in FIELDS:
        assert f"`{field}`" in page or f"`{field.rpartition('.')[2]}`" in page
        json.dumps(value_of(obs, field), allow_nan=False)


class OneChannel(SpectrumPolicy):
    def decide(self, obs):
        zero = 0 * obs.routed
        return Channels(np.arange(len(zero)) % 8, zero + 1, zero, zero)


class Overhead(GatewayPolicy):
    def decide(self, obs):
        return Feeders(np.arange(len(obs.stations)), obs.station_visible.satellite[:, 0])


@pytest.mark.parametrize(
    ("slot", "twin", "field", "act"),
    [
        (
            "spectrum",
            OneChannel,
            "routed",
            "n = len(obs['routed']); answer |= dict(first_channel=[b % 8 for b in range(n)], channels=[1] * n,"
            " polarization=[0] * n, reuse=[0] * n, time_share=[1] * n)",
        ),
        (
            "gateways",
            Overhead,
            "station_visible.satellite",
            "rows = obs['station_visible.satellite']; answer |= dict(station=[*range(len(rows))],"
            " satellite=[row[0] for row in rows])",
        ),
    ],
)
def test_the_other_slots_match_their_twins(slot, twin, field, act):
    outside = run(small(), **{slot: program(act, [field])}).summary
    assert outside["delivered_gbps"] > 0
    assert figures(outside) == figures(run(small(), **{slot: twin()}).summary)


def test_it_gets_only_its_fields_and_is_told_of_the_rehearsal():
    name = program(
        "print(json.dumps([hello['rehearsal'], obs['rehearsal'], [*obs], hello['options']]), file=open('log', 'a'))"
    )
    run(small(control__routing={"policy": name, "options": {"a": 1}}))
    log = [json.loads(line) for line in Path("log").read_text().splitlines()]
    assert [each[:2] for each in log] == [[True, True]] * 20 + [[False, False]] * 12
    assert log[-1][2:] == [["type", "id", "time_s", "rehearsal", "visible.satellite"], {"a": 1}]
    assert living() == []


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("sys.exit(3)", "ended with status 3"),
        ("os.kill(os.getpid(), 9)", "ended on signal 9"),
        ("print('hello')", "'hello', which is no JSON object"),
        ("print(json.dumps(answer))", "where 6 was due"),
        ("answer['satellite'] = [1, 2]", "expected an array of shape"),
        ("answer['satellite'] = [None] * len(answer['satellite'])", "expected integers"),
        ("answer.pop('satellite')", 'without "satellite"'),
        ("answer['fields'] = ['visible.satelite']", 'did you mean "visible.satellite"'),
        ("time.sleep(600)", "was silent for 3 s"),
    ],
)
def test_a_faulty_process_ends_the_run_and_leaves_nothing_behind(fault, said):
    grandchild = "print(subprocess.Popen(['sleep', '600'], stdout=subprocess.DEVNULL).pid, file=open('pids', 'a'))"
    name = program(f"if count == 5: {grandchild}; print('my last words', file=sys.stderr); {fault}")
    settings = f"control.routing.policy={name}", "control.spectrum.policy=dynamic", "control.routing.timeout=3s"
    result = beamloop("run", "demo", *QUICK, *(f"--set={each}" for each in settings))
    assert result.exit_code == 1
    error = result.stderr[result.stderr.index("error: ") :]
    assert [part for part in (name, said, "my last words") if part not in error] == []
    assert "Traceback" not in error
    assert open_run("run.h5").summary["steps"] in (4, 5)
    wait_until(lambda: not living())


def test_a_hung_process_goes_when_the_run_is_killed():
    name = program("open('hung', 'w'); time.sleep(600)")
    with subprocess.Popen([*COMMAND, "run", "demo", *QUICK, f"--set=control.routing.policy={name}"]) as parent:
        wait_until(Path("hung").exists)
        assert living()
        os.kill(parent.pid, signal.SIGKILL)
    wait_until(lambda: not living())


@pytest.mark.parametrize("keeps_state", [True, False])
def test_its_state_survives_a_resume(keeps_state):
    choice = "answer['satellite'] = [row[count % 3 == 0] for row in obs['visible.satellite']]"
    scenario = small(
        control__routing__policy=program(choice + "; answer['state'] = count" * keeps_state),
        control__spectrum__policy="dynamic",
    )
    with Simulation(scenario, "cut.h5") as sim:
        for _ in range(4):
            sim.step()
    with warning_of(None if keeps_state else "starts afresh"):
        resumed = run(scenario, "cut.h5", resume=True).summary
    assert (figures(resumed) == figures(run(scenario).summary)) == keeps_state
    assert living() == []


def test_it_runs_in_the_scenarios_folder_and_with_no_shell(monkeypatch):
    name = program("assert sys.argv[1:] == ['$HOME', ';', 'two words']") + " $HOME ; 'two words'"
    Path("mine.toml").write_text(f"[constellation]\n[control.routing]\npolicy = {json.dumps(name)}")
    Path("other").mkdir()
    monkeypatch.chdir("other")
    runs = compare("../mine.toml", overrides=SMALL | {"time.duration": 20, "control.spectrum.policy": "dynamic"})
    assert runs.steps[0] == 2
    assert load("../mine.toml", {"control.routing.policy": "exec:true"}).control.routing.folder == Path.cwd()


def test_reading_a_run_starts_no_command_and_imports_no_policy():
    trap = "open('imported', 'w').close()\nfrom beamloop.controllers.gateways.nearest import Nearest as G"
    Path("trap.py").write_text(trap)
    run(small(), "run.h5", routing=program(), gateways="trap.py:G")
    for each in "pids", "imported":
        Path(each).unlink()
    readings = (
        "summary",
        "report",
        "explain",
        "explain --user 0 --at 20",
        "export users",
        "export trace --user 0",
        "export czml -o a",
    )
    for reading in readings:
        command, *rest = reading.split()
        assert beamloop(command, "run.h5", *rest).exit_code == 0
    assert not Path("pids").exists()
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("slot", "name", "said"),
    [
        ("routing", "exec:", "names no command"),
        ("routing", "exec:no-such-program", "found no program"),
        ("routing", "exec:node 'open", "no closing quotation"),
        ("siting", "exec:true", "cannot be another program"),
    ],
)
def test_a_bad_command_is_refused(slot, name, said):
    with pytest.raises(InputError, match=said):
        run(small(), **{slot: name})
