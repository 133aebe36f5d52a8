"""The present code's time against that of an earlier commit, run in turn on this machine.

Run it in a clone of the repository. With no arguments it times the standard cases against the first release. Or give a
commit, a scenario, and any KEY=VALUE settings, to time that loop. With --first-physics, the present code then leaves
out scan loss and the feeder links' interference, so that only the loop's own work differs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from .measure import measure_run, print_table
from .scale import LARGEST

Environment = Mapping[str, str]

FIRST_RELEASE = "648da9c"
ROUNDS = 5
FIRST_PHYSICS = (
    "constellation.payload.scan_exponent=0",
    "constellation.user_link.scan_exponent=0",
    "links.feeder_interference=fixed",
)
WEATHER = {"baseline": "statistical", "coordinated": "dynamic", "predictive": "dynamic"}
FINE_STEPS = "time.step=1s", "time.duration=300s", *(f"control.{slot}.period=10s" for slot in ("routing", "gateways"))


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


def plan_s(code: Environment, case: tuple[str, ...]) -> float:
    return float(measure_run(*case, "time.duration=10s", environment=code).summary["plan_s"])


def first_demo_s(code: Environment) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return measure_run("demo", environment={**code, "NUMBA_CACHE_DIR": empty}).wall_s


def compared(then_s: Callable[[], float], now_s: Callable[[], float], rounds: int) -> tuple[float, ...]:
    """The median times, and the median, least and greatest of their ratio."""
    times_s = [(then_s(), now_s()) for _ in range(rounds)]
    ratios = [now / then for then, now in times_s]
    return *(statistics.median(each) for each in (*zip(*times_s, strict=True), ratios)), min(ratios), max(ratios)


def standard_cases(earlier: Environment) -> Iterator[tuple[object, ...]]:
    def row(name: str, time_s: Callable[[Environment], float], rounds: int) -> tuple[object, ...]:
        return name, *compared(partial(time_s, earlier), partial(time_s, os.environ), rounds)

    for preset, weather in WEATHER.items():
        ops = "starlink-ops", f"control.preset={preset}", f"weather.model={weather}", "control.rehearsal_periods=20"
        for code in (earlier, os.environ):
            loop_s(code, (*ops, "time.duration=100s"))  # compiles the kernels
        yield row(f"the loop of `ops`, `{preset}`, {weather} weather", partial(loop_s, case=ops), 3)
        spectrum = ("control.spectrum.period=10s",) if preset == "predictive" else ()
        yield row("300 s of that, in steps of 1 s", partial(loop_s, case=(*ops, *FINE_STEPS, *spectrum)), 3)
    yield row(
        "planning `200k`, `coordinated`", partial(plan_s, case=("starlink-200k", "control.preset=coordinated")), 1
    )
    yield row("100 s of the loop of `scale largest`", partial(loop_s, case=(*LARGEST, "time.duration=100s")), 1)
    yield row("the first `demo`, compiling included", first_demo_s, 3)


def one_loop(earlier: Environment, *arguments: str) -> tuple[float, ...]:
    case = tuple(each for each in arguments if each != "--first-physics")
    own = *case, *FIRST_PHYSICS * (len(case) < len(arguments))
    sides = partial(loop_s, earlier, case), partial(loop_s, os.environ, own)
    compared(*sides, rounds=1)  # compiles the kernels
    return compared(*sides, ROUNDS)


if __name__ == "__main__":
    if len(sys.argv) == 2:
        raise SystemExit(__doc__)
    header = "then, s", "now, s", "now over then", "least", "greatest"
    with tempfile.TemporaryDirectory() as temporary:
        if len(sys.argv) == 1:
            print_table(("case", *header), standard_cases(install(FIRST_RELEASE, Path(temporary))))
        else:
            print_table(header, [one_loop(install(sys.argv[1], Path(temporary)), *sys.argv[2:])])
