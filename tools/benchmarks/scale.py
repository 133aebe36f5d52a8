"""`growth`: ten times the locations, satellites or duration. `largest`: 30,000 satellites and 100,000 locations."""

import sys

from .measure import measure_run, print_table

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
    measure_run("demo", *common[:2])  # compiles the kernels
    base = measure_run("starlink-ops", *common)
    changes = {
        "50,000 locations": "users.locations=50000",
        "30,000 satellites": shells(60, 100),
        "3,000 s": "time.duration=3000s",
    }
    runs = {name: measure_run("starlink-ops", *common, change) for name, change in changes.items()}
    return [
        (f"`{preset}`", name, each.summary["loop_s"] / base.summary["loop_s"], each.peak_gb / base.peak_gb)
        for name, each in runs.items()
    ]


def largest(*settings: str) -> tuple[object, ...]:
    result = measure_run(*LARGEST, "time.duration=1h", *settings)
    return *(result.summary[key] for key in ("beams", "steps", "plan_s", "loop_s", "realtime_factor")), result.peak_gb


if __name__ == "__main__":
    if sys.argv[1:2] == ["largest"]:
        print_table(("beams", "steps", "plan, s", "loop, s", "times real time", "peak, GB"), [largest(*sys.argv[2:])])
    else:
        header = "preset", "from 3,000 satellites, 5,000 locations and 300 s to", "loop's time, times", "memory, times"
        print_table(header, [*growth("baseline"), *growth("predictive")])
