"""How time and memory grow.

`growth` takes ten times the locations, satellites, duration or moving terminals. `largest` replays 30,000 satellites
and 100,000 locations.
"""

import sys

from .aircraft import measure_aircraft
from .measure import Measured, measure_run, print_table

INCLINATIONS_DEG = 33, 43, 53, 70, 97.6


def shells(planes: int, per_plane: int) -> str:
    tables = (
        f"{{altitude_km={525 + 10 * at}, inclination_deg={each}, planes={planes}, per_plane={per_plane}}}"
        for at, each in enumerate(INCLINATIONS_DEG)
    )
    return f"constellation.shells=[{', '.join(tables)}]"


LARGEST = "starlink-ops", "control.preset=predictive", shells(60, 100), "users.locations=100000"


def growth(preset: str) -> list[tuple[object, ...]]:
    common = f"control.preset={preset}", "control.rehearsal_periods=20", "time.duration=300s", shells(20, 30)

    def with_aircraft(count: int) -> Measured:
        return measure_aircraft(count, *common, fixed=False)

    def row(name: str, less: Measured, more: Measured) -> tuple[object, ...]:
        return f"`{preset}`", name, more.summary["loop_s"] / less.summary["loop_s"], more.peak_gb / less.peak_gb

    measure_run("demo", *common[:2])  # these two compile the kernels
    with_aircraft(10)
    base = measure_run("starlink-ops", *common)
    changes = {
        "5,000 to 50,000 locations": "users.locations=50000",
        "3,000 to 30,000 satellites": shells(60, 100),
        "300 to 3,000 s": "time.duration=3000s",
    }
    rows = [row(name, base, measure_run("starlink-ops", *common, change)) for name, change in changes.items()]
    return [*rows, row("2,000 to 20,000 aircraft, and no fixed users", with_aircraft(2000), with_aircraft(20_000))]


def largest(*settings: str) -> tuple[object, ...]:
    result = measure_run(*LARGEST, "time.duration=1h", *settings)
    return *(result.summary[key] for key in ("beams", "steps", "plan_s", "loop_s", "realtime_factor")), result.peak_gb


if __name__ == "__main__":
    if sys.argv[1:2] == ["largest"]:
        print_table(("beams", "steps", "plan, s", "loop, s", "times real time", "peak, GB"), [largest(*sys.argv[2:])])
    else:
        header = "preset", "from", "loop's time, times", "memory, times"
        print_table(header, [*growth("baseline"), *growth("predictive")])
