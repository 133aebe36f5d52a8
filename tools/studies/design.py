"""The best split of a budget between LEO and MEO: Pachler (2024), section 8.3."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ...models.support.errors import InputError
from ...models.support.log import logger
from ...scenarios import Scenario, load
from ...scenarios.schema import Constellation
from ...simulator.results.summary_table import rounded
from ...simulator.running import identity_of
from .estimate import estimate
from .sweep import Case, sweep
from .workers import Workers, result_of

SCENARIO = "leo-meo"
MEO_SHARES = 0, 0.1, 0.25, 0.5, 0.75, 1
LEO_KM, LEO_PLANES, LEO_INCLINATIONS_DEG = 600, (25, 50), (40, 55, 70)
MEO_KM, MEO_INCLINATIONS_DEG = 9000, (30, 45, 60)
FEWEST_TO_COVER = 5
"""A ring of fewer MEO satellites covers nobody at all times, and `hybrid` grouping serves only those who are."""
FINALISTS = 2
BATCH = 12
"""Designs for each job, so that starting its process is a small part of it."""

Shell = dict[str, float]


class Design(NamedTuple):
    meo_share: float
    shells: list[Shell]
    estimate_gbps: float = 0.0


def payloads(capacity_ratio: float) -> dict[str, Any]:
    """Table 8.4, whose ratios are 1, 3 and 10. Past 5, LEO has one user antenna and MEO's are shared with gateways."""
    if capacity_ratio > 5:
        low = 1
        high = {"reuse": round(capacity_ratio), "feeder_antennas": round(capacity_ratio) // 2, "shared_antennas": True}
    else:
        low, high = 4, {"reuse": round(4 * capacity_ratio), "feeder_antennas": max(1, round(capacity_ratio))}
    return {"constellation.payload.reuse": low, "constellation.payload.by_altitude.0": high}


def designs(budget: int, cost_ratio: float) -> Iterator[Design]:
    """Section 8.3.2. Counts are rounded down to fill the planes evenly."""
    for share in MEO_SHARES:
        low, high = int(budget * (1 - share) + 1e-9), int(budget * share / cost_ratio + 1e-9)
        leo = [_shell(LEO_KM, *each, low) for each in product(LEO_INCLINATIONS_DEG, LEO_PLANES) if low >= each[1]]
        meo = [_shell(MEO_KM, 0, 1, high)] if 0 < high <= 50 else []
        meo += [
            _shell(MEO_KM, tilt, planes, high)
            for tilt, (planes, least) in product(MEO_INCLINATIONS_DEG, ((5, 25), (25, 200)))
            if high > least
        ]
        for shells in product(*(options for options, wanted in ((leo, share < 1), (meo, share > 0)) if wanted)):
            yield Design(share, list(shells))


def _shell(altitude_km: float, inclination_deg: float, planes: int, count: int) -> Shell:
    return {
        "altitude_km": altitude_km,
        "inclination_deg": inclination_deg,
        "planes": planes,
        "per_plane": count // planes,
    }


def screen(
    budget: int, cost_ratio: float, capacity_ratio: float, overrides: Mapping[str, Any], workers: Workers
) -> list[Design]:
    """The best design of each split, at one instant: all by the estimate without cliques, and the finalists with."""
    if not (0 < cost_ratio < math.inf and 0.25 <= capacity_ratio <= 100):
        raise InputError("--cost-ratio should be above 0, and --capacity-ratio from 0.25 to 100")
    if not (options := list(designs(budget, cost_ratio))):
        raise InputError(f"a budget of {budget} buys no constellation; LEO takes {min(LEO_PLANES)} satellites or more")
    identity_of(load(SCENARIO, settings_of(options[0], capacity_ratio, overrides)))  # checks the user's files
    logger.info(f"Screening {len(options)} designs")

    def best_of_each_split(among: list[Design], count: int, cliques: bool) -> list[Design]:
        scenarios = [load(SCENARIO, settings_of(each, capacity_ratio, overrides)) for each in among]
        estimates_gbps = estimate_all(scenarios, cliques, workers)
        scored = [each._replace(estimate_gbps=gbps) for each, gbps in zip(among, estimates_gbps, strict=True)]
        scored.sort(key=lambda each: -each.estimate_gbps)
        return [each for share in MEO_SHARES for each in [own for own in scored if own.meo_share == share][:count]]

    return best_of_each_split(best_of_each_split(options, FINALISTS, cliques=False), 1, cliques=True)


def estimate_all(scenarios: list[Scenario], cliques: bool, workers: Workers) -> Iterator[float]:
    """In Gbps, of scenarios that differ only in their constellations."""
    size = 1 if cliques else BATCH
    batches = [scenarios[first : first + size] for first in range(0, len(scenarios), size)]
    jobs = [workers.submit(_estimates, batch[0], [each.constellation for each in batch], cliques) for batch in batches]
    for future in jobs:
        if (result := result_of(future)).error:
            raise InputError(f"the screening failed: {result.error}")
        yield from result.value


def search(
    budget: int, cost_ratio: float, capacity_ratio: float, overrides: Mapping[str, Any], folder: Path, workers: Workers
) -> list[dict[str, Any]]:
    """Screen every design, and replay the best of each split."""
    best = screen(budget, cost_ratio, capacity_ratio, overrides, workers)
    cases = [
        Case({"meo_share": each.meo_share}, load(SCENARIO, settings_of(each, capacity_ratio, overrides)))
        for each in best
    ]
    regrouped = [case._replace(scenario=with_enough_beams(case.scenario)) for case in cases]
    outcomes = sweep(regrouped, folder, workers)
    for index, case in enumerate(cases):
        if outcomes[index].error and regrouped[index].scenario is not case.scenario:
            logger.info(
                "Replaying that design with `cliques` grouping, which also serves users who are not always covered"
            )
            outcomes[index] = sweep([case], folder, workers)[0]
    return [
        each._asdict() | {"path": run.path, "summary": run.summary, "error": run.error}
        for each, run in zip(best, outcomes, strict=True)
    ]


def with_enough_beams(scenario: Scenario) -> Scenario:
    """For a fleet wholly in MEO, `hybrid` grouping takes the place of `auto`.

    `auto` would give one beam to everyone under a footprint, who together may want many times what a beam carries.
    """
    shells = scenario.constellation.shells
    in_meo = all(shell.altitude_km == MEO_KM and shell.size >= FEWEST_TO_COVER for shell in shells)
    automatic = scenario.control.policy("grouping") == "auto"
    return load(scenario, {"control.grouping.policy": "hybrid"}) if in_meo and automatic else scenario


def settings_of(design: Design, capacity_ratio: float, overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {**payloads(capacity_ratio), **overrides, "constellation.shells": design.shells}


def _estimates(scenario: Scenario, fleets: list[Constellation], cliques: bool) -> list[float]:
    return [
        estimate(scenario.model_copy(update={"constellation": fleet}), 1, cliques)["delivered_gbps"] for fleet in fleets
    ]


def design_table(rows: list[dict[str, Any]]) -> str:
    def described(shell: Shell) -> str:
        return f"{shell['planes']} x {shell['per_plane']} at {shell['altitude_km']:,} km, {shell['inclination_deg']}°"

    replayed = [row["summary"]["delivered_gbps"] if row["summary"] else None for row in rows]
    lines = [f"{'MEO budget':<12}{'best design':<58}{'estimate, Gbps':>16}{'replay, Gbps':>14}"]
    for row, gbps in zip(rows, replayed, strict=True):
        figures = f"{rounded(row['estimate_gbps']):>16}{'failed' if gbps is None else rounded(gbps):>14}"
        best = "  best" if gbps is not None and gbps == max(each or 0 for each in replayed) else ""
        lines.append(f"{row['meo_share']:<12.0%}{' + '.join(map(described, row['shells'])):<58}{figures}{best}")
    return "\n".join(lines)
