"""Time and memory of the command line, in a process of its own, and tables of results."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...simulator.results.summary_table import rounded

COMMAND = sys.executable, "-c", "from beamloop.tools.cli import main; main()"


class Measured(NamedTuple):
    output: str
    wall_s: float
    peak_gb: float

    @property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads(self.output))


def measure(*arguments: str, environment: Mapping[str, str] | None = None) -> Measured:
    began = time.perf_counter()
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=environment
    ) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"`beamloop {' '.join(arguments)}` failed; run it to see why")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(output, time.perf_counter() - began, peak_bytes / 1e9)


def measure_run(scenario: str, *settings: str, environment: Mapping[str, str] | None = None) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        flags = "--json", "-o", f"{folder}/run.h5", *(f"--set={each}" for each in settings)
        return measure("run", scenario, *flags, environment=environment)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row as soon as it is known."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (rounded(cell) if isinstance(cell, int | float) else "" if cell is None else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
