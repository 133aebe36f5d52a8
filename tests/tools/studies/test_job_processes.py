"""Which jobs may share a process."""

import os
from pathlib import Path

import pytest

from beamloop.tools.studies import job_processes
from beamloop.tools.studies.workers import worker_pool
from support import small, wait_until

psutil = pytest.importorskip("psutil", reason="it comes with Dask")
pytestmark = pytest.mark.usefixtures("elsewhere")

MINE = "from beamloop.controllers import RoutingPolicy\nclass Mine(RoutingPolicy):\n    def decide(self, obs): ...\n"


class Call:
    """A job's action that needs no module of the tests: once unpickled, it is `lambda scenario: EXPRESSION`."""

    def __init__(self, expression):
        self.source = f"lambda scenario: {expression}"

    def __reduce__(self):
        return eval, (self.source, {})


def test_a_process_is_used_again_only_after_a_sound_job_with_none_of_the_users_code(monkeypatch):
    job_processes.IDLE.end_all()
    Path("mine.py").write_text(MINE)
    Path("users.csv").write_text("lat,lon\n1,2\n")
    where = Call("(__import__('os').getpid(), sorted(__import__('os').listdir()))")
    with worker_pool(1, None) as pool:
        first, files = pool.submit(where, small(users__file="users.csv")).result().value
        second, later_files = pool.submit(where, small(control__routing__policy="mine.py:Mine")).result().value
        assert first == second != os.getpid()
        assert ("users.file" in files, "users.file" in later_files) == (True, False)
        assert not psutil.pid_exists(first)

        third, _ = pool.submit(where, small()).result().value
        assert "ZeroDivisionError" in pool.submit(Call("1 / 0"), small()).result().error
        assert not psutil.pid_exists(third)

        monkeypatch.setattr(job_processes, "IDLE_S", 0.1)
        fourth, _ = pool.submit(where, small()).result().value
        wait_until(lambda: not psutil.pid_exists(fourth))
