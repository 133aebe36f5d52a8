"""A run's figures, worked out from its file alone."""

from typing import Any

import h5py
import numpy as np

from ..metrics.figures import FIGURES, Figure
from .derived import DERIVED
from .stored_run import StoredRun, ratio

Summary = dict[str, Any]


def summarise(file: h5py.File) -> Summary:
    """A figure that has no meaning in this run, such as the latency of no traffic, is None.

    A file of an earlier format gives the figures that it gave when it was written, and no others.
    """
    run, summary = StoredRun(file), {}
    for key, figure in FIGURES.items():
        if figure.reducer != "none" and figure.since_format <= run.format_version:
            value = DERIVED[key](run) if figure.reducer == "derived" else _reduced(figure, run)
            summary[key] = value.item() if isinstance(value, np.generic) else value
    return summary


def _reduced(figure: Figure, run: StoredRun) -> Any:
    values = run.kpi[figure.series]
    if figure.reducer == "sum":
        return values.sum()
    if figure.reducer == "max":
        return values.max()
    if figure.reducer == "last":
        return values[-1]
    if figure.weight in run.kpi:
        weights = run.kpi[figure.weight]
        return ratio(float(np.nansum(values * weights)), float(weights.sum()))
    known = values[~np.isnan(values)]
    return known.mean() if known.size else None
