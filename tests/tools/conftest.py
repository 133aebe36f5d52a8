import json
import os
import subprocess
import sys

import pytest

from support import wait_until


class LocalCluster:
    """Dask's processes on this machine, each in a folder of its own: node0 for the scheduler, then node1 and on."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        wait_until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads=1", "--no-nanny")

    def _start(self, *arguments):
        (folder := self.folder / f"node{len(self.processes)}").mkdir()
        local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
        command, environment = [sys.executable, "-m", "dask", *arguments, *local], os.environ | {"TMPDIR": str(folder)}
        self.processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler with no workers yet."""
    pytest.importorskip("distributed")
    cluster = LocalCluster(tmp_path)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
