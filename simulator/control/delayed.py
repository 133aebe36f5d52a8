"""A table as it was some time ago, for controllers whose observations come late."""

from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...models.support.arrays import Floats, Ints


class News(NamedTuple):
    """Changes to a table, in order of time: from `known_s` on, its row `target` is `value`."""

    known_s: Floats
    target: Ints
    value: Any


class Delayed:
    """It keeps one copy of the table for each delay, with the news that each has yet to hear."""

    def __init__(self, table: Any, delays_s: Iterable[float]) -> None:
        self._tables: dict[float, NDArray[Any]] = {delay_s: table.copy() for delay_s in delays_s}
        self._unheard: dict[float, deque[News]] = {delay_s: deque() for delay_s in self._tables}
        self.is_heard = bool(self._tables)
        """Whether any delay was given."""

    def tell(self, news: News) -> None:
        if news.known_s.size:
            for unheard in self._unheard.values():
                unheard.append(news)

    def at(self, delay_s: float, time_s: float) -> Any:
        """Returns the table at this time, which for one delay must never go back. A later call changes that table."""
        table, unheard = self._tables[delay_s], self._unheard[delay_s]
        while unheard and unheard[0].known_s[0] <= time_s:
            known_s, target, value = unheard.popleft()
            heard = known_s.searchsorted(time_s, "right")
            table.put(target[:heard], value[:heard])
            if heard < known_s.size:
                unheard.appendleft(News(known_s[heard:], target[heard:], value[heard:]))
        return table
