"""The loop's time against that of an earlier commit, run in turn on this machine.

Run it in a clone of the repository. Give a commit, a scenario, and any KEY=VALUE settings. With --first-physics,
the present code leaves out scan loss and the feeder links' interference, so that only the loop's own work differs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from .measure import measure_run, print_table

ROUNDS = 5
FIRST_PHYSICS = (
    "constellation.payload.scan_exponent=0",
    "constellation.user_link.scan_exponent=0",
    "links.feeder_interference=fixed",
)


def install(commit: str, folder: Path) -> dict[str, str]:
    """Gives the environment in which `beamloop` is that commit's. It uses the dependencies that are installed here."""
    source, site = folder / "source", folder / "site"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ".", source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", commit], check=True)
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"
    subprocess.run([*pip, "--no-deps", "--target", site, source], check=True)
    return os.environ | {"PYTHONPATH": str(site)}


def loop_times_s(earlier: dict[str, str], scenario: str, *settings: str) -> list[tuple[float, ...]]:
    """For each round: the earlier commit's time, and the present code's. A first round compiles the kernels."""
    common = [each for each in settings if each != "--first-physics"]
    sides = (earlier, common), (None, [*common, *FIRST_PHYSICS * (len(common) < len(settings))])
    return [
        tuple(measure_run(scenario, *own, environment=code).summary["loop_s"] for code, own in sides)
        for _ in range(1 + ROUNDS)
    ][1:]


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        rounds = loop_times_s(install(sys.argv[1], Path(temporary)), *sys.argv[2:])
    ratios = [now_s / then_s for then_s, now_s in rounds]
    medians = [statistics.median(each) for each in (*zip(*rounds, strict=True), ratios)]
    print_table(("loop then, s", "loop now, s", "ratio", "least", "greatest"), [(*medians, min(ratios), max(ratios))])
