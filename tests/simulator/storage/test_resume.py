import errno
import os
import signal
from pathlib import Path

import pytest

from beamloop.controllers import Feeders, GatewayPolicy
from beamloop.scenarios import InputError, InputWarning
from beamloop.scenarios.schema import PRESETS
from beamloop.simulator import open_run, recording, run
from beamloop.simulator.storage.segments import Parts
from beamloop.tools.benchmarks.kills import kill_and_resume, troubled
from support import assert_same_datasets, audit, small, write_places

pytestmark = pytest.mark.usefixtures("elsewhere")
ACTIONS = {}


class Meddling(GatewayPolicy):
    """Does what a test asks at a given time, once. Its count of calls shows in the run, so a resume must keep it."""

    calls = 0

    def decide(self, obs):
        self.calls += 1
        ACTIONS.pop(obs.time_s, lambda: None)()
        return Feeders([self.calls % 12], obs.station_visible.satellite[[self.calls % 12], 0])


def meddled(path="run.h5", scenario=None, **options):
    return run(scenario or small(), path, gateways=Meddling(), **options)


def interrupt_at(time_s, scenario=None, number=signal.SIGINT):
    ACTIONS[time_s] = lambda: os.kill(os.getpid(), number)
    with pytest.raises(KeyboardInterrupt):
        meddled(scenario=scenario, resume=True)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("preset", PRESETS)
def test_killed_runs_resume_to_the_same_datasets(tmp_path, preset):
    results = list(kill_and_resume(troubled(preset, "fixed"), 2, tmp_path))
    assert [changed for _, changed in results] == [[], []]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_valid_file_that_resumes(number):
    for time_s, steps in (30, 4), (70, 8):
        interrupt_at(time_s, number=number)
        assert (open_run("run.h5").complete, open_run("run.h5").summary["steps"]) == (False, steps)
    Path("copy.h5").write_bytes(Path("run.h5").read_bytes())
    assert meddled(resume=True).complete
    assert_same_datasets("run.h5", meddled("whole.h5").path)
    assert sorted(path.name for path in Path().iterdir()) == ["copy.h5", "run.h5", "whole.h5"]
    assert audit("copy.h5") == []


def test_a_full_disk_loses_no_finished_segment(monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(recording, "SEGMENT_S", 0)
        ACTIONS[50] = lambda: patch.setattr(os, "fsync", no_room)
        with pytest.raises(OSError, match="No space"):
            meddled()
    assert 4 <= open_run("run.h5").summary["steps"] <= 5
    assert_same_datasets(meddled(resume=True).path, meddled("whole.h5").path)


def test_a_changed_scenario_or_input_is_refused(tmp_path):
    users = write_places(tmp_path / "users.csv", [(45, 10)])
    interrupt_at(30, small(users__file=users))
    with pytest.raises(InputError, match=r"the scenario has changed \(seed\)"):
        meddled(scenario=small(users__file=users, seed=2), resume=True)
    write_places(users, [(45, 11)])
    with pytest.raises(InputError, match=r"the input has changed \(.*users\.csv\)"):
        meddled(scenario=small(users__file=users), resume=True)
    with pytest.raises(InputError, match="unfinished; go on with --resume"):
        meddled()
    assert open_run("run.h5").summary["steps"] == 4
    assert meddled(overwrite=True).summary["beams"] > 100


def test_a_second_writer_is_refused():
    def intrude():
        with pytest.raises(InputError, match="another process is writing"):
            run(small(), "run.h5", overwrite=True)

    ACTIONS[30] = intrude
    assert meddled().complete
    assert not ACTIONS


def test_resuming_a_finished_run_changes_nothing():
    before = meddled().path.read_bytes()
    assert meddled(resume=True).path.read_bytes() == before
    assert not Parts(Path("run.h5")).folder.exists()


def test_a_policy_that_cannot_be_pickled_still_runs(monkeypatch):
    monkeypatch.setattr(recording, "SEGMENT_S", 0)
    policy = Meddling()
    policy.helper = lambda: None
    with pytest.warns(InputWarning, match="cannot be resumed"):
        assert run(small(), "run.h5", gateways=policy).complete
