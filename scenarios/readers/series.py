"""Tables that give a value over time for each of several sites."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.errors import suggest
from ...models.support.series import Series
from .tables import Table

TIME = {"time_s": ("times", "time", "seconds", "t")}


def read_series(table: Table, column: str, names: "Names", values: Floats) -> Series:
    """Of the rows that name a site in this column."""
    time_s, site = table.numbers("time_s", 0), indices(table, column, names)
    rows = np.lexsort((time_s, site))
    rows = rows[site[rows] >= 0]
    if len(twice := rows[1:][(np.diff(time_s[rows]) == 0) & (np.diff(site[rows]) == 0)]):
        raise table.error(twice[0], f"this {column} already has a value at {time_s[twice[0]]:g} s")
    return Series(site[rows], time_s[rows], values[rows])


def indices(table: Table, column: str, names: "Names") -> Ints:
    """What each row names, by its name or else its index; -1 where the cell is empty."""
    found = []
    for row, text in enumerate(table.texts(column)):
        try:
            found.append(names.index(text) if text else -1)
        except LookupError as error:
            raise table.error(row, f'{column} = "{text}" {error}') from None
    return np.array(found)


class Names:
    def __init__(self, names: Sequence[str]) -> None:
        self._count, self._places = len(names), defaultdict(list)
        for index, name in enumerate(names):
            self._places[name].append(index)

    def index(self, name: str | int) -> int:
        """Raises a LookupError whose message goes on from the name."""
        places = self._places.get(name, []) if isinstance(name, str) else []
        if len(places) > 1:
            raise LookupError(f"is ambiguous; give one of the indices {', '.join(map(str, places[:5]))}")
        if places or (str(name).isdecimal() and int(name) < self._count):
            return places[0] if places else int(name)
        cure = suggest(str(name), self._places)
        raise LookupError(
            f"is unknown; {cure if cure.startswith('did') else f'give a name, or an index below {self._count}'}"
        )
