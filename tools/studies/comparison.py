"""Every combination of some settings, over several seeds, with the differences paired by seed."""

import csv
import json
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import count, product
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...models.geometry.orbits import DAY_S
from ...models.support.errors import InputError
from ...models.support.log import logger
from ...scenarios import Scenario, load
from ...scenarios.building import build_world
from ...scenarios.schema import Time
from ...simulator.metrics.figures import FIGURES
from ...simulator.results.summary_table import rounded
from .sweep import Case, CaseResult, sweep
from .variants import label_of, product_of
from .workers import worker_pool

TABLE, RUNS = "compare.csv", "runs.json"
START_TIMES = "same", "day"


class Estimate(NamedTuple):
    """A mean, and half the width of its 95% confidence interval, which takes two values or more."""

    mean: float | None
    margin: float | None

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        size = len(values)
        offsets = [value - values[0] for value in values]  # so that equal values leave no rounding error
        margin = float(stdtrit(size - 1, 0.975) * np.std(offsets, ddof=1) / np.sqrt(size)) if size > 1 else None
        return cls(float(np.mean(values)) if size else None, margin)

    def text(self, signed: bool = False) -> str:
        if self.mean is None:
            return "none"
        sign = "+" if signed and self.mean >= 0 else ""
        return sign + rounded(self.mean) + ("" if self.margin is None else f" ± {rounded(self.margin)}")


class Figure(NamedTuple):
    settings: Mapping[str, Any]
    name: str
    seeds: int
    value: Estimate
    difference: Estimate
    """From the first variant, seed by seed."""


def run_comparison(
    scenario: Scenario | str | PathLike[str],
    choices: Mapping[str, Sequence[Any]],
    seeds: int,
    overrides: Mapping[str, Any],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    start_times: str = "same",
) -> tuple[list[CaseResult], list[Figure]]:
    """Do the runs that the folder lacks, and write the tables that compare them."""
    cases = cases_of(scenario, choices, overrides, seeds, start_times)
    with worker_pool(workers, scheduler) as pool:
        outcomes = sweep(cases, folder, pool)
    figures = figures_of(outcomes, seeds)
    _save(folder, outcomes, figures)
    return outcomes, figures


def cases_of(
    scenario: Scenario | str | PathLike[str],
    choices: Mapping[str, Sequence[Any]],
    overrides: Mapping[str, Any],
    seeds: int,
    start_times: str = "same",
) -> list[Case]:
    """Seeds count up from the scenario's own."""
    if type(seeds) is not int or seeds < 1:
        raise InputError(f"--seeds (seeds={seeds!r}) should be 1 or more: the number of seeds to run each variant with")
    if start_times not in START_TIMES:
        raise InputError(f"--start-times (start_times={start_times!r}) should be {' or '.join(START_TIMES)}")
    if start_times == "day" and seeds == 1:
        raise InputError("--start-times day spreads the seeds over a day, so it needs --seeds (seeds=) of 2 or more")
    firsts = [Case(settings, load(scenario, {**overrides, **settings})) for settings in product_of(choices)]
    cases = []
    for settings, first in firsts:
        times = _through_a_day(first, seeds) if start_times == "day" else [first.time] * seeds
        for more, time in enumerate(times):
            cases.append(Case(settings, first.model_copy(update={"seed": first.seed + more, "time": time})))
    return cases


def _through_a_day(scenario: Scenario, count: int) -> list[Time]:
    """Returns so many copies of the scenario's times, which start evenly through the 24 hours from its own start."""
    start = scenario.time.start or build_world(scenario).start
    delays = [timedelta(seconds=round(DAY_S * index / count)) for index in range(count)]
    return [scenario.time.model_copy(update={"start": start + delay}) for delay in delays]


def figures_of(outcomes: Sequence[CaseResult], seeds: int) -> list[Figure]:
    variants = [outcomes[first : first + seeds] for first in range(0, len(outcomes), seeds)]
    figures = []
    for name, runs in product(next((each.summary for each in outcomes if each.summary), {}), variants):
        own, base = ([(each.summary or {}).get(name) for each in which] for which in (runs, variants[0]))
        values = [value for value in own if value is not None]
        paired = [
            a - b for a, b in zip(own, base, strict=True) if a is not None and b is not None and runs is not variants[0]
        ]
        figures.append(Figure(runs[0].settings, name, len(values), Estimate.of(values), Estimate.of(paired)))
    return figures


def comparison_table(figures: Sequence[Figure]) -> str:
    if not figures:
        return "No run finished."
    width = max(len(label_of(each.settings)) for each in figures) + 2
    lines = [f"{'':<{width + 2}}{'mean':>22}{'against the first':>24}"]
    above_zero = {each.name for each in figures if each.value.mean}
    for name, declared in FIGURES.items():
        # Faults are shown if any variant has them, since they can flatter the other figures.
        if not declared.compared_as or (declared.section == "Faults" and name not in above_zero):
            continue
        lines.append(declared.compared_as)
        for each in (each for each in figures if each.name == name):
            difference = "" if each.difference.mean is None else each.difference.text(signed=True)
            lines.append(f"  {label_of(each.settings):<{width}}{each.value.text():>22}{difference:>24}".rstrip())
    several = any(each.seeds > 1 for each in figures)
    return "\n".join(
        [*lines, "", "± is the 95% confidence interval over the seeds." if several else "For intervals, give --seeds."]
    )


def _save(folder: Path, outcomes: Sequence[CaseResult], figures: Sequence[Figure]) -> None:
    runs = [
        {"settings": each.settings, "seed": each.seed, "file": Path(each.path).name}
        for each in outcomes
        if each.summary
    ]
    listing = json.dumps(runs, indent=2, default=str)
    if (folder / RUNS).exists() and not _lists_all_of(listing, folder / RUNS):
        _set_aside(folder / TABLE, folder / RUNS)
    with (folder / TABLE).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*outcomes[0].settings, "figure", "seeds", "mean", "ci95", "difference", "difference_ci95"])
        writer.writerows(
            [*each.settings.values(), each.name, each.seeds, *each.value, *each.difference] for each in figures
        )
    (folder / RUNS).write_text(listing, "utf-8")


def _lists_all_of(listing: str, earlier: Path) -> bool:
    runs = json.loads(listing)
    try:
        return all(each in runs for each in json.loads(earlier.read_bytes()))
    except (ValueError, TypeError):
        return False


def _set_aside(*paths: Path) -> None:
    """The files get the first number that is free. They alone hold the labels of an earlier comparison's runs."""
    numbered = ([path.with_stem(f"{path.stem}-{number}") for path in paths] for number in count(1))
    free = next(names for names in numbered if not any(map(Path.exists, names)))
    for path, name in zip(paths, free, strict=True):
        if path.exists():
            path.rename(name)
            logger.info(f"Kept the earlier {path.name} as {name}")
