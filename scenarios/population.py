"""Where users are sampled: the bundled grid, which `tools/build_population.py` makes, all land, or the user's grid."""

from functools import cache
from pathlib import Path

import numpy as np

from ..models.population import Cells, Grid, Population
from ..models.support.arrays import Bools, Floats
from .readers.grids import read_grid

GRID = Path(__file__).parent / "data" / "population.npz"
LEVELS_PER_DOUBLING = 4
FEWEST_PEOPLE = 100


def save_population(path: Path, people: Floats, land: Bools) -> None:
    """People are kept to within 9%, as a logarithm in one byte, so that the file stays small."""
    level = np.where(people < FEWEST_PEOPLE, 0, np.rint(LEVELS_PER_DOUBLING * np.log2(np.maximum(people, 1))))
    np.savez_compressed(path, level=level.astype(np.uint8), land=np.packbits(land, axis=1))


@cache
def bundled_population() -> Population:
    with np.load(GRID) as grid:
        level, land = grid["level"], np.unpackbits(grid["land"], axis=1).view(bool)
    return Population(np.where(level == 0, 0, 2 ** (level / LEVELS_PER_DOUBLING)), land)


def population_of(source: Path | str | None) -> tuple[Population | Grid | Cells, Bools]:
    """Also the land."""
    bundled = bundled_population()
    if isinstance(source, Path):
        return read_grid(source), bundled.land
    return bundled.evenly_over_land() if source == "land" else bundled, bundled.land


def sample_locations(source: Path | str | None, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    population, land = population_of(source)
    return population.sample(count, rng) if isinstance(population, Population) else population.sample(count, rng, land)
