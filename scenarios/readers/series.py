"""Tables that give a value over time for each of several sites."""

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.series import Series
from .names import Names, indices
from .notices import counted, span
from .tables import Table


def read_series(table: Table, column: str, names: Names, time_s: Floats, values: Floats) -> Series:
    """Of the rows that name a site in this column."""
    site = indices(table, column, names)
    rows = np.lexsort((time_s, site))
    rows = rows[site[rows] >= 0]
    if len(twice := rows[1:][(np.diff(time_s[rows]) == 0) & (np.diff(site[rows]) == 0)]):
        raise table.error(twice[0], f"this {column} already has a value at {time_s[twice[0]]:g} s")
    return Series(site[rows], time_s[rows], values[rows])


def announce_series(table: Table, time_s: Floats, *parts: Series) -> None:
    sites = counted(sum(len(np.unique(each.site)) for each in parts), "site")
    times = span(f"{time_s.min():,.10g}", f"{time_s.max():,.10g}")
    table.announce(f"{counted(len(time_s), 'value')} for {sites}", f"{times} s into the run")
