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
    "200k-predictive": ("starlink-200k", "control.preset=predictive"),
}


def row(name: str) -> tuple[object, ...]:
    scenario, *settings = CASES[name]
    measure_run("demo", *settings, "time.duration=20s", "users.locations=300")  # compiles the kernels
    result = measure_run(scenario, *settings)
    keys = "delivered_gbps", "handovers_per_beam_per_1000s", "gateways_carrying", "plan_s", "realtime_factor"
    return name, *(result.summary[key] for key in keys), result.wall_s, result.peak_gb


if __name__ == "__main__":
    header = "case", "Gbps", "handovers per beam per 1,000 s", "gateways", "plan, s", "times real time"
    print_table((*header, "whole command, s", "peak, GB"), map(row, sys.argv[1:] or CASES))
    print(f"\n`beamloop --help` takes {measure('--help').wall_s:.2f} s.")
