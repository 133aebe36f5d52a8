"""The present code's time against that of an earlier commit, run in turn on this machine.

Run it in a clone of the repository. With no arguments it times the cases of `step_cost` against version 0.2. Or give a
commit, a scenario, and any KEY=VALUE settings, to time that loop. With --first-physics, the present code then leaves
out scan loss and the feeder links' interference, which version 0.1 did not have.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from . import step_cost
from .measure import measure_run, print_table

Environment = Mapping[str, str]

VERSION_0_2 = "f4a69b6"
ROUNDS = 5
CASE_ROUNDS = 3
FIRST_PHYSICS = (
    "constellation.payload.scan_exponent=0",
    "constellation.user_link.scan_exponent=0",
    "links.feeder_interference=fixed",
)


def install(commit: str, folder: Path) -> Environment:
    """Gives the environment in which `beamloop` is that commit's. It uses the dependencies that are installed here."""
    source, site = folder / "source", folder / "site"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ".", source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", commit], check=True)
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"
    subprocess.run([*pip, "--no-deps", "--target", site, source], check=True)
    return os.environ | {"PYTHONPATH": str(site)}


def loop_s(code: Environment, case: tuple[str, ...]) -> float:
    return float(measure_run(*case, environment=code).summary["loop_s"])


def compared(then_s: Callable[[], float], now_s: Callable[[], float], rounds: int) -> tuple[float, ...]:
    """The median times, and the median, least and greatest of their ratio."""
    times_s = [(then_s(), now_s()) for _ in range(rounds)]
    ratios = [now / then for then, now in times_s]
    return *(statistics.median(each) for each in (*zip(*times_s, strict=True), ratios)), min(ratios), max(ratios)


def cost_of(code: Environment, case: str) -> step_cost.Cost:
    command = sys.executable, "-P", step_cost.__file__, "--json", case
    return step_cost.Cost(**json.loads(subprocess.run(command, env=code, stdout=subprocess.PIPE, check=True).stdout))


def standard_case(earlier: Environment, case: str) -> tuple[object, ...]:
    """Each case counts its calls before it is timed, and that compiles the kernels."""
    rounds = [
        (cost_of(earlier, case), cost_of(os.environ, case)) for _ in range(1 if case == "largest" else CASE_ROUNDS)
    ]
    then_ms = statistics.median(then.step_ms for then, _ in rounds)
    now_ms = statistics.median(now.step_ms for _, now in rounds)
    ratios = [then.step_ms / now.step_ms for then, now in rounds]
    then, now = rounds[-1]
    quicker = statistics.median(ratios), min(ratios), max(ratios)
    return f"`{case}`", then_ms, now_ms, *quicker, then.calls, now.calls, now.peak_gb


def one_loop(earlier: Environment, *arguments: str) -> tuple[float, ...]:
    case = tuple(each for each in arguments if each != "--first-physics")
    own = *case, *FIRST_PHYSICS * (len(case) < len(arguments))
    sides = partial(loop_s, earlier, case), partial(loop_s, os.environ, own)
    compared(*sides, rounds=1)  # compiles the kernels
    return compared(*sides, ROUNDS)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        if len(sys.argv) == 1:
            release = install(VERSION_0_2, Path(temporary))
            times = "then, ms", "now, ms", "times quicker", "least", "greatest"
            rows = (standard_case(release, case) for case in step_cost.CASES)
            print_table(("case", *times, "calls then", "calls now", "peak now, GB"), rows)
        else:
            header = "then, s", "now, s", "now over then", "least", "greatest"
            print_table(header, [one_loop(install(sys.argv[1], Path(temporary)), *sys.argv[2:])])
