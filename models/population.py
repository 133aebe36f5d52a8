"""Where people live, and locations drawn in proportion."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Record


@dataclass(frozen=True, eq=False)
class Population(Record):
    """Two whole-world grids, with rows from the north and columns from 180 degrees west."""

    people: Floats
    land: Bools
    """A whole number of times finer than `people`."""

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Latitudes and longitudes: a cell in proportion to its people, then evenly over the cell's land."""
        rows, columns = self.people.shape
        fine = len(self.land) // rows
        # Drawn row by row, so that a larger sample begins with the smaller one.
        which, part, down, across = rng.random((count, 4)).T
        total = np.cumsum(self.people, dtype=float)
        row, column = np.divmod(np.searchsorted(total, which * total[-1], side="right"), columns)
        land = self.land.reshape(rows, fine, columns, fine)[row, :, column, :].reshape(count, -1)
        land_so_far = np.cumsum(land | ~land.any(axis=1, keepdims=True), axis=1)
        sub_row, sub_column = np.divmod((land_so_far <= part[:, None] * land_so_far[:, -1:]).sum(axis=1), fine)
        lat_deg = 90 - (row + (sub_row + down) / fine) * 180 / rows
        return lat_deg, (column + (sub_column + across) / fine) * 360 / columns - 180
