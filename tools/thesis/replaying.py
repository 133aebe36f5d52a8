"""Runs a table's rows and prints them, each figure with the thesis's in brackets."""

import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...scenarios import load
from ...simulator import run
from ...simulator.table import rounded
from ..benchmarks.measure import print_table

Overrides = Mapping[str, Any]


class Row(NamedTuple):
    label: str
    overrides: Overrides
    theirs: Sequence[float | None]


def summary_of(scenario: str, overrides: Overrides) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return run(
            load(scenario, {"record.detail": "summary", **overrides}), Path(folder, "run.h5"), progress=True
        ).summary


def beside(ours: float | None, theirs: float | None) -> str:
    return ("none" if ours is None else rounded(ours)) + ("" if theirs is None else f" ({theirs:,g})")


def replay_table(
    title: str, columns: Mapping[str, str], rows: Iterable[Row], common: Overrides, last: Overrides
) -> None:
    """`columns` maps summary keys to headings."""

    def cells(row: Row) -> list[str]:
        summary = summary_of("starlink-200k", {**common, **row.overrides, **last})
        return [row.label, *(beside(summary[key], theirs) for key, theirs in zip(columns, row.theirs, strict=True))]

    print_table((title, *columns.values()), map(cells, rows))
