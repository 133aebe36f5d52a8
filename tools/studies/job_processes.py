"""Each job is done in a process apart from its worker's, so that a crash loses nothing else.

Starting a process and loading the kernels takes longer than a small run does. So a process whose job went well, and ran
none of the user's code, waits a while for another. Any other is ended, and no policy's modules linger.
"""

import atexit
import os
import pickle
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path
from queue import SimpleQueue
from subprocess import DEVNULL, PIPE, Popen
from threading import Lock, Thread, Timer
from typing import Any

from ...scenarios.loading import POLICY_KEYS, value_of
from .jobs import Result, attempt

ENTRY = f"from {__name__} import main; main()"
CHECK_S = 0.05
"""How often a worker looks whether its job is done, or is no longer wanted."""
IDLE_S = 60.0
"""How long a process waits for another job."""


class _Process:
    def __init__(self, environment: dict[str, str], folder: Path) -> None:
        """`folder` is that of its first job."""
        self.environment = environment
        with (folder / "stderr").open("wb") as stderr:
            command = sys.executable, "-P", "-c", ENTRY
            self.popen = Popen(command, env=environment, stdin=PIPE, stdout=DEVNULL, stderr=stderr)

    def begin(self, folder: Path) -> None:
        assert self.popen.stdin
        with suppress(OSError):  # it has died, which the wait for its result finds
            pickle.dump(folder, self.popen.stdin)
            self.popen.stdin.flush()

    def end(self) -> None:
        self.popen.kill()
        self.popen.communicate()


class _IdleProcesses:
    def __init__(self) -> None:
        self._lock = Lock()
        self._timers: dict[_Process, Timer] = {}

    def take(self, environment: dict[str, str]) -> _Process | None:
        with self._lock:
            for process in self._timers:
                if process.environment == environment and process.popen.poll() is None:
                    self._timers.pop(process).cancel()
                    return process
        return None

    def keep(self, process: _Process) -> None:
        timer = Timer(IDLE_S, self._end, [process])
        timer.daemon = True
        with self._lock:
            self._timers[process] = timer
        timer.start()

    def end_all(self) -> None:
        for process in list(self._timers):
            self._end(process)

    def _end(self, process: _Process) -> None:
        with self._lock:
            timer = self._timers.pop(process, None)
        if timer:
            timer.cancel()
            process.end()


IDLE = _IdleProcesses()
atexit.register(IDLE.end_all)


def perform(task: bytes, threads: int | None, abandoned: Callable[[], bool]) -> Result:
    """On a worker. `task` is a pickled function, parcel and arguments. The job is ended once it is `abandoned`."""
    environment = os.environ | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    with tempfile.TemporaryDirectory(prefix="beamloop-") as name:
        folder = Path(name).resolve()
        (folder / "task").write_bytes(task)
        process = IDLE.take(environment) or _Process(environment, folder)
        process.begin(folder)
        while not (folder / "result").exists() and process.popen.poll() is None and not abandoned():
            time.sleep(CHECK_S)
        if not (folder / "result").exists() or abandoned():
            process.end()
            said = (folder / "stderr").read_text(errors="replace")[-2000:] if (folder / "stderr").exists() else ""
            return Result(error=f"its process ended with status {process.popen.returncode}\n{said}".strip())
        if (folder / "reusable").exists():
            IDLE.keep(process)
        else:
            process.end()
        result: Result = pickle.loads((folder / "result").read_bytes())
        return result


def main() -> None:
    """In the job's own process. It is told the folder of each job."""
    folders = _folders_from_worker()
    while True:
        folder = folders.get()
        with (folder / "stderr").open("ab") as stderr:
            os.dup2(stderr.fileno(), 2)
        # The job's own temporary files go with the folder, even if its process crashes.
        os.environ["TMPDIR"] = tempfile.tempdir = str(folder)
        with chdir(folder):
            Path("result.new").write_bytes(pickle.dumps(_do_task()))
        (folder / "result.new").rename(folder / "result")


def _do_task() -> Result:
    action: Callable[..., Any]
    action, parcel, arguments = pickle.loads(Path("task").read_bytes())
    for name, data in parcel.files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(data)
    sys.path += [str(Path(root).resolve()) for root in parcel.import_roots]
    result = attempt(action, parcel.scenario, *arguments)
    has_users_code = any(":" in (value_of(parcel.scenario, key) or "") for key in POLICY_KEYS)
    if result.error is None and not has_users_code:
        Path("reusable").touch()
    return result


def _folders_from_worker() -> SimpleQueue[Path]:
    """They come through standard input.

    That is closed only when the worker has died, and this process then ends too.
    """
    lifeline = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open() as nothing:
        os.dup2(nothing.fileno(), 0)
    os.chdir(tempfile.gettempdir())
    folders: SimpleQueue[Path] = SimpleQueue()

    def watch() -> None:
        folder = None
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                folder = pickle.load(lifeline)
                folders.put(folder)
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    Thread(target=watch, daemon=True).start()
    return folders
