"""Whole runs against the clock. Give the names of cases, or none for all."""

import sys

from .measure import measure, measure_run, print_table

CASES: dict[str, tuple[str, ...]] = {
    "demo": ("demo",),
    "ops": ("starlink-ops",),
    "ops-statistical": ("starlink-ops", "weather.model=statistical"),
    "ops-coordinated": ("starlink-ops", "control.preset=coordinated", "weather.model=dynamic"),
    "ops-predictive": ("starlink-ops", "control.preset=predictive", "weather.model=dynamic"),
    "200k": ("starlink-200k",),
    "200k-coordinated": ("starlink-200k", "control.preset=coordinated"),
}


def row(name: str) -> tuple[object, ...]:
    scenario, *settings = CASES[name]
    measure_run("demo", *settings, "time.duration=20s", "users.locations=300")  # compiles the kernels
    result = measure_run(scenario, *settings)
    times = (result.summary[key] for key in ("plan_s", "loop_s", "realtime_factor"))
    return name, *times, result.wall_s, result.peak_gb


if __name__ == "__main__":
    header = "case", "plan, s", "loop, s", "times real time", "whole command, s", "peak, GB"
    print_table(header, map(row, sys.argv[1:] or CASES))
    print(f"\n`beamloop --help` takes {measure('--help').wall_s:.2f} s.")
