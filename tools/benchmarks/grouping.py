"""Hybrid grouping of many users on Boeing. Give a count of locations and a method, or neither."""

import sys

from .measure import measure_run, print_table

if __name__ == "__main__":
    locations, method = sys.argv[1:] or ("100000", "fast")
    grouping = f"control.grouping={{policy = 'hybrid', options = {{method = '{method}'}}}}"
    settings = (
        "constellation.operator=boeing",
        "users.per_location=1",
        "time.duration=10",
        "control.spectrum.policy=dynamic",
    )
    result = measure_run("starlink-ops", f"users.locations={locations}", grouping, *settings)
    row = int(locations), method, result.summary["beams"], result.summary["plan_s"], result.peak_gb
    print_table(("locations", "method", "beams", "planning, s", "peak, GB"), [row])
