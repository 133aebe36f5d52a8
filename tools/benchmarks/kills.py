"""Kill runs at random moments, resume them, and compare each with an unbroken run. Give the kills for each case."""

import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np

from ...scenarios import InputError, Scenario, load
from ...scenarios.schema import PRESETS
from ...simulator import open_run, recording, run
from ...simulator.storage.differences import datasets, differences
from .measure import print_table

STEPS = 40
TROUBLED = {
    "time.duration": 10 * STEPS,
    "weather.model": "dynamic",
    "control.rehearsal_periods": 10,
    "control.routing": {"latency": 3, "lead": 10, "observation_delay": 10},
    "uplink": {"delay": 4, "loss": 0.2, "rate_bps": 1500, "retries": 1, "route": "network"},
    "reports": {"period": 20, "change_db": 2, "delay": 1, "loss": 0.1, "rate_bps": 1500},
    "reliability.satellites": {"fails_every": "6h", "repair": "2min"},
    "demand.bursts": {"every": "10min", "duration": "1min", "factor": 4},
}
USERS = {
    "fixed": ("demo", {"users.locations": 300, "stations.count": 15}),
    "moving": ("atlantic", {}),
}


def troubled(preset: str, users: str) -> Scenario:
    name, settings = USERS[users]
    return load(name, TROUBLED | settings | {"control.preset": preset})


def kill_and_resume(scenario: Scenario, kills: int, folder: Path, seed: int = 0) -> Iterator[tuple[int, list[str]]]:
    """For each kill: the steps that survived it, and the datasets that differ after the resume."""
    run(scenario, folder / "warm.h5")
    whole = run(scenario, folder / "whole.h5")
    for kill, share in enumerate(np.random.default_rng(seed).random(kills)):
        path = folder / f"killed{kill}.h5"
        if not (child := os.fork()):
            # A segment at every step, so that many kills fall in the middle of writing one.
            with patch.object(recording, "SEGMENT_S", 0), suppress(BaseException):
                run(scenario, path)
            os._exit(0)
        time.sleep(whole.summary["plan_s"] + 1.5 * share * whole.summary["loop_s"])
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        try:
            kept = open_run(path).summary["steps"]
        except InputError:
            kept = 0
        run(scenario, path, resume=True)
        yield kept, differences(datasets(path), datasets(folder / "whole.h5"))


def row(preset: str, users: str, kills: int) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as folder:
        kept, changed = zip(*kill_and_resume(troubled(preset, users), kills, Path(folder)), strict=True)
    midway = sum(0 < steps < STEPS for steps in kept)
    return f"`{preset}`", users, kills, midway, sum(not each for each in changed)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 25
    header = "preset", "users", "kills", "of those, between the first step and the last", "identical after resuming"
    print_table(header, (row(preset, users, count) for preset in PRESETS for users in USERS))
