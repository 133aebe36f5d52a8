"""Locations drawn from the people of one region. The sampling is beamloop's own.

The population's cells are cut up until they are small beside the region. Those whose middle lies in it are kept.
"""

from typing import NamedTuple

import numpy as np

from .geometry.regions import Region, cell_of
from .population import Cells, Grid, Population, draws
from .support.arrays import Bools, Floats, rows_of

ENOUGH_CELLS, SMALLEST_DEG = 100_000, 1e-5
PARTS = 4


class Patches(NamedTuple):
    """People in cells of one size, each with its middle."""

    people: Floats
    lat_deg: Floats
    lon_deg: Floats


class RegionalPeople:
    def __init__(self, population: Population | Grid | Cells, region: Region, land: Bools) -> None:
        self._region, self._land, self._boxes = region, land, region.boxes
        patches, self._size_deg = _patches(population)
        patches = self._near(patches)
        if isinstance(population, Population):  # its people live on the land of their cell, if it has any
            patches = self._near(self._cut(patches, len(land) // len(population.people), onto_land=True))
        while 0 < len(patches.people) < ENOUGH_CELLS and self._size_deg.max() > SMALLEST_DEG:
            patches = self._near(self._cut(patches, PARTS, onto_land=False))
        self._patches = rows_of(patches, region.holds(*patches[1:]) & (patches.people > 0))

    @property
    def people(self) -> float:
        return float(self._patches.people.sum())

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A cell in proportion to its people; then a point of it in the region, and on land if a few tries find one."""
        cell, *shares = draws(self._patches.people, count, rng)
        for each in shares:
            each[:, -1] = 0.5  # the middle is known to be in the region
        lat_deg, lon_deg = (
            middle[cell] + (share - 0.5) * size
            for middle, share, size in zip(self._patches[1:], shares, self._size_deg, strict=True)
        )
        inside = self._region.holds(lat_deg.ravel(), lon_deg.ravel()).reshape(lat_deg.shape)
        best = np.arange(count), (2 * inside + self._land[cell_of(self._land.shape, lat_deg, lon_deg)]).argmax(axis=1)
        return lat_deg[best].clip(-90, 90), (lon_deg[best] + 180) % 360 - 180

    def _near(self, patches: Patches) -> Patches:
        near = np.zeros(len(patches.people), bool)
        for box in self._boxes:
            near |= box.holds(*patches[1:], margin_deg=self._size_deg.max() / 2)
        return rows_of(patches, near & (patches.people > 0))

    def _cut(self, patches: Patches, parts: int, onto_land: bool) -> Patches:
        offsets = (np.indices((parts, parts)).reshape(2, -1) + 0.5) / parts - 0.5
        lat_deg, lon_deg = (
            middle[:, None] + offset * size
            for middle, offset, size in zip(patches[1:], offsets, self._size_deg, strict=True)
        )
        self._size_deg = self._size_deg / parts
        weight = np.ones(lat_deg.shape)
        if onto_land:  # a shore counts a little, since it is all that a small island has
            weight = self._land[cell_of(self._land.shape, lat_deg, lon_deg)] + 1e-3
        people = patches.people[:, None] * weight / weight.sum(axis=1, keepdims=True)
        return Patches(people.ravel(), lat_deg.ravel(), lon_deg.ravel())


def _patches(population: Population | Grid | Cells) -> tuple[Patches, Floats]:
    """Also their height and width."""
    if isinstance(population, Cells):
        people, north_deg, west_deg, size_deg = population
        return Patches(people, north_deg - size_deg / 2, west_deg + size_deg / 2), np.full(2, size_deg)
    size_deg = 180 / len(population.people)
    grid = Grid(population.people, 90, -180, size_deg, size_deg) if isinstance(population, Population) else population
    row, column = np.nonzero(grid.people)
    middles = grid.north_deg - (row + 0.5) * grid.height_deg, grid.west_deg + (column + 0.5) * grid.width_deg
    return Patches(grid.people[row, column].astype(float), *middles), np.array([grid.height_deg, grid.width_deg])
