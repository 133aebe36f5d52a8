"""The figures of a run, as figures.toml declares them.

The columns of `kpi`, the summary, its printed table, the figures that `compare` shows and the manual's table all come
from those declarations.
"""

import tomllib
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import numpy as np


class Figure(NamedTuple):
    key: str
    """Its name in the summary."""
    section: str
    description: str
    type: Literal["float", "int"] = "float"
    reducer: Literal["mean", "sum", "max", "last", "derived", "none"] = "derived"
    """How the summary's value comes from the figure's series, which has one value for each step and is kept in `kpi`.

    A derived figure has no series, and a line in results/derived.py works it out. With "none" there is only the series.
    """
    weight: str = ""
    """The series that a mean is weighted by."""
    series_name: str = ""
    """If it is not the key."""
    unit: str = ""
    """A share has the unit "%", and is printed as a percentage."""
    label: str = ""
    """Its name in the printed summary, which leaves out a figure that has none."""
    only_if_any: bool = False
    """Whether the printed summary leaves it out when it is 0."""
    compared_as: str = ""
    """Its title in the table that `compare` prints, if it is there."""
    since_format: int = 1
    """The first format of run file that has it."""

    @property
    def series(self) -> str:
        """The name of its series, or nothing."""
        return "" if self.reducer == "derived" else self.series_name or self.key


def _declared() -> dict[str, Figure]:
    sections = tomllib.loads(files(__package__).joinpath("figures.toml").read_text("utf-8"))
    return {
        key: Figure(key=key, section=section, **fields)
        for section, figures in sections.items()
        for key, fields in figures.items()
    }


FIGURES = _declared()

Kpi = Any
"""One step's row of `kpi`: a record with a field for each series.

Outside kernels, a table of one such row is quicker.
"""
_SERIES = [(each.series, {"float": np.float64, "int": np.int32}[each.type]) for each in FIGURES.values() if each.series]
KPI_DTYPE = np.dtype((np.record, np.dtype(_SERIES, align=True)))
