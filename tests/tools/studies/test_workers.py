"""Jobs when their workers, their scheduler or whoever asked for them goes away."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from support import QUICK, wait_until

psutil = pytest.importorskip("psutil", reason="it comes with Dask")
pytestmark = pytest.mark.usefixtures("elsewhere")

STUCK = """
import os, time
from pathlib import Path
from beamloop.controllers import SitingPolicy

class Stuck(SitingPolicy):
    def decide(self, obs):
        Path({folder!r}, f"{{os.getpid()}}.job").touch()
        time.sleep(300)
"""


@contextmanager
def stuck_comparison(*arguments):
    """The command's process, and that of its first job, which has begun and will not end."""
    Path("stuck.py").write_text(STUCK.format(folder=str(Path.cwd())))
    script = (
        "import pathlib, signal, threading, time\n"
        "from beamloop.tools import cli\n"
        "from beamloop.tools.studies import cluster\n"
        "def lose_patience():\n"
        "    while not any(pathlib.Path().glob('*.job')): time.sleep(0.05)\n"
        "    cluster.PATIENCE_S = 3\n"
        "threading.Thread(target=lose_patience, daemon=True).start()\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "cli.main()"
    )
    words = "compare", "demo", *QUICK, "--set=control.siting.policy=stuck.py:Stuck", "--vary=seed=1,2", *arguments
    command = [sys.executable, "-c", script, *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: any(Path().glob("*.job")))
            yield process, psutil.Process(int(next(Path().glob("*.job")).stem))
        finally:
            process.kill()


def assert_ends(job):
    def ended():
        try:
            return job.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)
    assert len(list(Path().glob("*.job"))) == 1


def test_the_loss_of_the_last_worker_is_said_and_ends_the_wait(cluster):
    worker = cluster.add_worker()
    with stuck_comparison("--scheduler", cluster.address) as (process, job):
        worker.kill()
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, said.count("lost its last worker"), said.count("failed: the scheduler")) == (1, 1, 2)
    assert f"dask worker {cluster.address}" in said
    assert_ends(job)
    assert not any(Path("node1").glob("beamloop-*"))


def test_the_loss_of_the_scheduler_ends_the_wait(cluster):
    cluster.add_worker()
    with stuck_comparison("--scheduler", cluster.address) as (process, job):
        cluster.scheduler.kill()
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, said.count("has stopped answering"), "Traceback" in said) == (1, 2, False), said
    assert_ends(job)


@pytest.mark.parametrize("remote", [False, True])
def test_ctrl_c_leaves_no_job_running(request, remote):
    """The signal goes to the command alone, as it does from a notebook."""
    where = ["--workers=1"]
    if remote:
        cluster = request.getfixturevalue("cluster")
        worker, where = cluster.add_worker(), ["--scheduler", cluster.address]
    with stuck_comparison(*where) as (process, job):
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "interrupted" in said, "Traceback" in said) == (1, True, False), said
    assert_ends(job)
    assert not remote or worker.poll() is None


def test_a_large_input_brings_no_warning_from_dask(cluster):
    cluster.add_worker()
    Path("large.py").write_text(f"{STUCK.format(folder=str(Path.cwd()))}\n# {'.' * 12_000_000}\n")
    with stuck_comparison("--scheduler", cluster.address, "--set=control.siting.policy=large.py:Stuck") as (process, _):
        process.kill()
        said = process.communicate(timeout=60)[1]
    assert ("Runs still to do" in said, "warning" in said.lower()) == (True, False), said
