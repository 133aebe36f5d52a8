"""Gathers a grid of people a block at a time, adding up neighbouring cells if there are too many to hold."""

import math
import re
from pathlib import Path

import numpy as np

from ...models.population import Grid
from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from ..limits import MOST_CELLS, MOST_GRID_CELLS

COARSE_CELLS = 30_000_000
"""The most that a coarsened grid has. For the whole world at 30 arc seconds, its cells are 3 arc minutes wide."""
BLOCK_CELLS = 2_000_000
SLACK_DEG = 1e-3
WINDOWS_NAN = re.compile(r"[+-]?1[.,]#(QNAN|SNAN|IND|INF)\d*(e[+-]\d+)?|[+-]?nan\(ind\)", re.IGNORECASE)
"""How Microsoft's C library prints what is not a finite number."""


class Gatherer:
    """Takes blocks of a grid whose rows run from the north. The extent is checked before any block is read."""

    def __init__(
        self,
        path: Path,
        shape: tuple[int, int],
        corner_deg: tuple[float, float],
        cell_deg: tuple[float, float],
        no_data: float,
    ) -> None:
        (rows, columns), (north_deg, west_deg), (height_deg, width_deg) = shape, corner_deg, cell_deg
        if rows * columns > MOST_GRID_CELLS:
            raise InputError(f"{path}: has over {MOST_GRID_CELLS:,} cells, which is past the limit; coarsen it")
        pole_deg, round_deg = 90 + SLACK_DEG + height_deg / 2, 360 + SLACK_DEG + width_deg
        lat_fits = -pole_deg <= north_deg - rows * height_deg < north_deg <= pole_deg and height_deg <= 180
        if not (lat_fits and abs(west_deg) <= 360 and 0 < columns * width_deg <= round_deg and width_deg <= 360):
            raise InputError(
                f"{path}: its extent is not in degrees; reproject it to latitude and longitude (EPSG:4326)"
            )
        self.shape, self.merged, self._no_data = shape, _merged(rows, columns), no_data
        people = np.zeros((-(-rows // self.merged), -(-columns // self.merged)))
        self.grid = Grid(people, north_deg, west_deg, height_deg * self.merged, width_deg * self.merged)

    def add(self, row: int, column: int, block: Floats) -> None:
        """With its first cell at this row and column. What overhangs the grid, as a tile may, is cut off."""
        block = block[: self.shape[0] - row, : self.shape[1] - column]
        step = max(1, BLOCK_CELLS // max(1, block.shape[1]))
        for down in range(0, len(block), step):
            self._add(row + down, column, block[down : down + step])

    def _add(self, row: int, column: int, block: Floats) -> None:
        with np.errstate(all="ignore"):
            if not (counts := block > 0).any():
                return
            counts &= np.isfinite(block)
            if 0 < self._no_data < math.inf:
                counts &= ~np.isclose(block.astype(float), self._no_data, rtol=1e-6, atol=0)
            people = np.where(counts, block, 0).astype(float)
            for axis, first in enumerate((row, column) if self.merged > 1 else ()):
                starts = np.arange(-(first % self.merged), people.shape[axis], self.merged).clip(0)
                people = np.add.reduceat(people, starts, axis)
            down, across = row // self.merged, column // self.merged
            self.grid.people[down : down + people.shape[0], across : across + people.shape[1]] += people


def _merged(rows: int, columns: int) -> int:
    """How many cells to join along each side: if it can be, a number that leaves no part cell at the edges."""
    if rows * columns <= MOST_CELLS:
        return 1
    least = math.ceil(math.sqrt(rows * columns / COARSE_CELLS))
    while -(-rows // least) * -(-columns // least) > COARSE_CELLS:
        least += 1
    return next((each for each in range(least, 2 * least) if rows % each == columns % each == 0), least)
