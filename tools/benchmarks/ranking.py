"""The bundled policies in order of throughput, with and without each assumption that may not hold."""

from collections.abc import Mapping
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import typer

from ...models.support.arrays import Floats
from ...scenarios.loading import parse_settings
from ...scenarios.schema import PRESETS
from ...simulator.results.summary_table import rounded
from ..console import FAILED, reporting
from ..studies.comparison import cases_of
from ..studies.sweep import sweep
from ..studies.workers import worker_pool
from .measure import print_table

SCENARIO = "starlink-ops"
LOADED = {"users.per_location": 25, "time.duration": 300, "control.rehearsal_periods": 30, "record.detail": "summary"}
"""More demand than any policy can meet, and a rehearsal as long as the run."""

POLICIES = {name: {"control.preset": name} for name in PRESETS} | {
    name: {"control.preset": "predictive", "control.routing.policy": name}
    for name in ("sticky", "longest-visible", "load-balanced", "starlink-like", "conditional")
}
ASSUMPTIONS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "no scan loss": {"constellation.payload.scan_exponent": 0, "constellation.user_link.scan_exponent": 0},
    "keep-out": {"constellation.user_link.keep_out_deg": 18},
    "35° horizon": {"constellation.user_link.min_elevation_deg": 35},
    "rain": {"weather.model": "statistical"},
    "delays": {
        "control.routing": {"latency": 2, "observation_delay": 10},
        "control.spectrum": {"latency": 2, "observation_delay": 10},
        "control.gateways": {"latency": 5, "observation_delay": 10},
        "uplink.delay": 5,
        "links.handover_interruption": 0.05,
    },
}


def delivered_gbps(overrides: Mapping[str, Any], seeds: int, folder: Path, workers: int | None) -> Floats:
    """[policy, assumption, seed]"""
    cases = [
        case._replace(settings={"policy": policy, "assumption": assumption})
        for policy, assumption in product(POLICIES, ASSUMPTIONS)
        for case in cases_of(
            SCENARIO, {}, {**LOADED, **overrides, **POLICIES[policy], **ASSUMPTIONS[assumption]}, seeds
        )
    ]
    with worker_pool(workers, None) as pool:
        outcomes = sweep(cases, folder, pool)
    gbps = [each.summary["delivered_gbps"] for each in outcomes if each.summary]
    if len(gbps) < len(cases):  # the sweep has said which failed, and why
        raise SystemExit(FAILED)
    return np.reshape(gbps, (len(POLICIES), len(ASSUMPTIONS), seeds))


def ranking_rows(names: list[str], gbps: Floats) -> list[list[str]]:
    """Best first under the defaults. A policy always beats another if it delivers more in every pair of like runs."""
    mean = gbps.mean(axis=2)
    place = 1 + (mean[None] > mean[:, None]).sum(axis=1)
    beats = (gbps[:, None] - gbps[None]).min(axis=(2, 3)) > 0
    order = np.argsort(place[:, 0], kind="stable")
    return [
        [
            f"`{names[own]}`",
            *(f"{rounded(value)} ({rank})" for value, rank in zip(mean[own], place[own], strict=True)),
            ", ".join(f"`{names[other]}`" for other in order if beats[own, other]),
        ]
        for own in order
    ]


def main(
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key.")] = None,
    seeds: Annotated[int, typer.Option(help="How many seeds to run each variant with.")] = 1,
    workers: Annotated[int | None, typer.Option(help="Local processes; by default one for each core.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A folder in which to keep the runs.")] = None,
) -> None:
    """Rank the bundled policies by the Gbps that they deliver, with and without each uncertain assumption."""
    kept = f"the finished runs are in {output}" if output else "nothing was kept"
    with reporting(kept), nullcontext(output) if output else TemporaryDirectory(prefix="beamloop-") as folder:
        gbps = delivered_gbps(parse_settings(settings or []), seeds, Path(folder), workers)
    print_table(("Gbps (rank)", *ASSUMPTIONS, "always beats"), ranking_rows(list(POLICIES), gbps))


if __name__ == "__main__":
    typer.run(main)
