"""Runs a table's rows and prints them, each figure with the thesis's in brackets."""

import tempfile
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from ...scenarios import Scenario, load
from ...simulator.results.summary_table import rounded
from ..benchmarks.measure import print_table
from ..studies.sweep import Case, sweep
from ..studies.workers import worker_pool
from .assumptions import ASSUMPTIONS, Overrides


class Row(NamedTuple):
    label: str
    overrides: Overrides
    theirs: Sequence[float | None] = ()


def beside(ours: float | None, theirs: float | None) -> str:
    return ("none" if ours is None else rounded(ours)) + ("" if theirs is None else f" ({theirs:,g})")


def scenario_of(name: str, *layers: Overrides) -> Scenario:
    """Under the thesis's assumptions. Each layer is laid over those before it."""
    overrides: dict[str, Any] = {}
    for layer in ({"record.detail": "summary"}, ASSUMPTIONS, *layers):
        overrides = {key: value for key, value in overrides.items() if key not in layer} | dict(layer)
    return load(name, overrides)


def replayed(scenarios: Sequence[Scenario]) -> list[Mapping[str, Any]]:
    """Their summaries. That of a failed run is empty."""
    cases = [Case({"row": index}, scenario) for index, scenario in enumerate(scenarios, 1)]
    with tempfile.TemporaryDirectory() as folder, worker_pool(None, None) as workers:
        return [outcome.summary or {} for outcome in sweep(cases, Path(folder), workers)]


def replay_table(
    title: str,
    columns: Mapping[str, str],
    rows: Sequence[Row],
    common: Overrides,
    last: Overrides,
    scenario: str = "starlink-200k",
) -> None:
    """`columns` maps summary keys to headings. The user's overrides come `last`."""
    summaries = replayed([scenario_of(scenario, common, row.overrides, last) for row in rows])
    cells = (
        [row.label, *(beside(summary.get(key), theirs) for key, theirs in zip_longest(columns, row.theirs))]
        for row, summary in zip(rows, summaries, strict=True)
    )
    print_table((title, *columns.values()), cells)


def replay_grid(
    changes: Sequence[Row], cases: Mapping[str, Overrides], common: Overrides, last: Overrides, scenario: str
) -> None:
    """The Gbps delivered, with a row for each change and a column for each case."""
    scenarios = [scenario_of(scenario, common, case, row.overrides, last) for row in changes for case in cases.values()]
    gbps = (summary.get("delivered_gbps") for summary in replayed(scenarios))
    cells = (
        [row.label, *(beside(next(gbps), theirs) for _, theirs in zip_longest(cases, row.theirs))] for row in changes
    )
    print_table(("change", *(f"{name}, Gbps" for name in cases)), cells)
