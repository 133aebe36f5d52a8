"""The siting methods on their papers' cases: `hops`, `joint`, `coverage`, or `terrestrial` and Topology Zoo files."""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..siting.accounts import site
from .measure import print_table

OPTIONS = "control.siting.options."
Rows = Iterator[tuple[object, ...]]


def common(account: dict[str, Any]) -> tuple[object, ...]:
    gap = None if account["bound"] is None else f"{1 - account['bound'] / account['objective']:.2%}"
    return len(account["stations"]), f"{account['objective']:,.4f}", gap, account["solve_s"], len(account["faults"])


def coverage() -> Rows:
    for count in 40, 80, 120:
        for method in "fast", "exact":
            found = site(
                "coverage",
                "starlink-200k",
                {"stations.count": count, f"{OPTIONS}method": method, "control.limits.time": 60},
            )
            yield method, *common(found), f"{found['uncovered_share']:.1%} uncovered"


def hops() -> Rows:
    for solver in "swap", "pso", "ga", "greedy":
        found = site("hops", "siting-hops", {f"{OPTIONS}solver": solver})
        near, error = sum(found["hop_histogram"][:6]), found["analytic_error"]
        yield solver, *common(found), f"{near:.1%} within 5 hops; analytic error {error:+.1%}"


def joint() -> Rows:
    for case, weights in {"A": [0.5, 0.4, 0.1], "B": [0.3, 0.4, 0.3], "C": [0.1, 0.4, 0.5]}.items():
        found = site("joint", "siting-joint", {f"{OPTIONS}weights": weights})
        yield case, *common(found), f"{found['latency_ms']:.1f} ms; {found['served_share']:.1%} served"


def terrestrial(*files: str) -> Rows:
    for file in files:
        # The paper's gateways of 240 Mbps cannot carry even one node of Sinet, whose links are of 1 to 40 Gbps.
        given = {
            "stations.file": file,
            f"{OPTIONS}gateway_mbps": 24_000 if "Sinet" in file else 240,
            "control.limits.time": 300,
        }
        exact, rounded = (
            site("terrestrial", "siting-terrestrial", given | {f"{OPTIONS}method": each})
            for each in ("exact", "rounding")
        )
        above = rounded["objective"] / exact["objective"] - 1
        yield Path(file).stem, *common(exact), f"rounding {above:+.1%} in {rounded['solve_s']:.1f} s"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    methods: dict[str, Any] = {"coverage": coverage, "hops": hops, "joint": joint, "terrestrial": terrestrial}
    rows = methods[sys.argv[1]](*sys.argv[2:])
    print_table(("case", "stations", "objective", "gap", "time, s", "faults", ""), rows)
