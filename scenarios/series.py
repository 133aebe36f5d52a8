"""Tables that give a value over time for each of several sites."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..models.arrays import Floats, Ints
from ..models.errors import suggest
from .tables import Table

TIME = {"time_s": ("times", "time", "seconds", "t")}


def read_series(
    table: Table, column: str, names: Sequence[str], values: Floats
) -> Iterator[tuple[int, Floats, Floats]]:
    """Each site that the column names, with its times and values in order of time."""
    time_s, site = table.numbers("time_s", 0), indices(table, column, names)
    order = np.lexsort((time_s, site))
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(site[order]))):
        if site[rows[0]] >= 0:
            if len(twice := rows[1:][np.diff(time_s[rows]) == 0]):
                raise table.error(twice[0], f"this {column} already has a value at {time_s[twice[0]]:g} s")
            yield int(site[rows[0]]), time_s[rows], values[rows]


def indices(table: Table, column: str, names: Sequence[str]) -> Ints:
    """What each row names, by its name or else its index; -1 where the cell is empty."""
    lookup, found = Names(names), []
    for row, text in enumerate(table.texts(column)):
        try:
            found.append(lookup.index(text) if text else -1)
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
