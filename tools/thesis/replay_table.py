"""Runs a table's rows and prints them, each figure with the thesis's in brackets."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...scenarios import load
from ...simulator.storage.summary_table import rounded
from ..benchmarks.measure import print_table
from ..studies.sweep import Case, sweep
from ..studies.workers import hired

Overrides = Mapping[str, Any]


class Row(NamedTuple):
    label: str
    overrides: Overrides
    theirs: Sequence[float | None]


def beside(ours: float | None, theirs: float | None) -> str:
    return ("none" if ours is None else rounded(ours)) + ("" if theirs is None else f" ({theirs:,g})")


def replay_table(
    title: str,
    columns: Mapping[str, str],
    rows: Sequence[Row],
    common: Overrides,
    last: Overrides,
    scenario: str = "starlink-200k",
) -> None:
    """`columns` maps summary keys to headings. The user's overrides come `last`."""
    cases = [
        Case({title: row.label}, load(scenario, {"record.detail": "summary", **common, **row.overrides, **last}))
        for row in rows
    ]
    with tempfile.TemporaryDirectory() as folder, hired(None, None) as workers:
        summaries = [outcome.summary or {} for outcome in sweep(cases, Path(folder), workers)]
    cells = (
        [row.label, *(beside(summary.get(key), theirs) for key, theirs in zip(columns, row.theirs, strict=True))]
        for row, summary in zip(rows, summaries, strict=True)
    )
    print_table((title, *columns.values()), cells)
