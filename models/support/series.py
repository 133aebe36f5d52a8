"""Values over time at some sites, as a user gave them."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .immutable import Record, lazy


@dataclass(frozen=True, eq=False)
class Series(Record):
    """Rows in order of site, then time. A site's value is linear between its rows, and absent outside them."""

    site: Ints
    time_s: Floats
    value: Floats

    @lazy
    def _next(self) -> Ints:
        """[row]: its site's next row, or itself if it is the last."""
        return np.asarray(np.arange(len(self.site)) + (np.diff(self.site, append=-1) == 0))

    def at(self, time_s: float) -> tuple[Ints, Floats]:
        """The sites that have a value at this time, and those values."""
        row = np.flatnonzero((self.time_s == time_s) | ((self.time_s < time_s) & (time_s < self.time_s[self._next])))
        after = self._next[row]
        past = (time_s - self.time_s[row]) / np.maximum(self.time_s[after] - self.time_s[row], 1e-9)
        return self.site[row], self.value[row] + past * (self.value[after] - self.value[row])


NO_SERIES = Series(np.empty(0, np.int64), np.empty(0), np.empty(0))
