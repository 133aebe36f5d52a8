"""Six hours of `starlink-200k`: the replay, its memory beside one hour's, and its report."""

import tempfile
from pathlib import Path

from .measure import measure, measure_run, print_table

SETTINGS = "control.preset=predictive", "record.detail=summary"

if __name__ == "__main__":
    measure_run("demo", *SETTINGS)  # compiles the kernels
    runs = {
        f"{hours} h, summary detail": measure_run("starlink-200k", *SETTINGS, f"time.duration={hours}h")
        for hours in (1, 6)
    }
    with tempfile.TemporaryDirectory() as folder:
        path, page = Path(folder, "run.h5"), Path(folder, "report.html")
        runs["6 h, `baseline`, full detail"] = measure(
            "run", "starlink-200k", "--json", "-o", str(path), "--set=time.duration=6h"
        )
        drawn = measure("report", str(path), "-o", str(page))
        rows = [(name, each.wall_s, each.summary["realtime_factor"], each.peak_gb) for name, each in runs.items()]
        rows.append(
            (
                f"the report of that {path.stat().st_size / 1e6:,.0f} MB run, {page.stat().st_size / 1e6:.1f} MB",
                drawn.wall_s,
                None,
                drawn.peak_gb,
            )
        )
    print_table(("case", "whole command, s", "times real time", "peak, GB"), rows)
