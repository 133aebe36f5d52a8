"""Where people live, and locations drawn in proportion.

A cell of a population grid is drawn by its number of people, and then a point on that cell's land. The sampling is
beamloop's own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .geometry.regions import cell_of
from .support.arrays import Bools, Floats, Ints
from .support.immutable import Record

TRIES_FOR_LAND = 12


@dataclass(frozen=True, eq=False)
class Population(Record):
    """Two whole-world grids, with rows from the north and columns from 180 degrees west."""

    people: Floats
    land: Bools
    """A whole number of times finer than `people`."""

    def evenly_over_land(self) -> "Population":
        rows, columns = self.people.shape
        land_share = self.land.reshape(rows, len(self.land) // rows, columns, -1).mean(axis=(1, 3))
        return Population(land_share * np.sin((np.arange(rows)[:, None] + 0.5) * np.pi / rows), self.land)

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


class Grid(NamedTuple):
    """People over any part of the world, with rows from the north."""

    people: Floats
    north_deg: float
    west_deg: float
    height_deg: float
    width_deg: float

    def sample(self, count: int, rng: np.random.Generator, land: Bools) -> tuple[Floats, Floats]:
        """A cell in proportion to its people, and then a point of it that is on land, if a few tries find one."""
        cell, down, across = draws(self.people, count, rng)
        row, column = np.divmod(cell, self.people.shape[1])
        return _on_land(
            self.north_deg - (row + down) * self.height_deg, self.west_deg + (column + across) * self.width_deg, land
        )


class Cells(NamedTuple):
    """People in a list of square cells, each with its own corner. Cells of no size are points."""

    people: Floats
    north_deg: Floats
    west_deg: Floats
    size_deg: float

    def sample(self, count: int, rng: np.random.Generator, land: Bools) -> tuple[Floats, Floats]:
        """As from a `Grid`."""
        cell, down, across = draws(self.people, count, rng)
        return _on_land(self.north_deg[cell] - down * self.size_deg, self.west_deg[cell] + across * self.size_deg, land)


def draws(people: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
    """Each location's cell, [count, 1], and the shares of the way down and across it to try, [count, try]."""
    drawn, total = rng.random((count, 1 + 2 * TRIES_FOR_LAND)), np.cumsum(people, dtype=float)
    return np.searchsorted(total, drawn[:, :1] * total[-1], side="right"), drawn[:, 1::2], drawn[:, 2::2]


def _on_land(lat_deg: Floats, lon_deg: Floats, land: Bools) -> tuple[Floats, Floats]:
    """Of each location's tries, the first that is on land, or else the first."""
    lat_deg, lon_deg = lat_deg.clip(-90, 90), (lon_deg + 180) % 360 - 180
    first = np.arange(len(lat_deg)), land[cell_of(land.shape, lat_deg, lon_deg)].argmax(axis=1)
    return lat_deg[first], lon_deg[first]
