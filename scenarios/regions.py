"""Locations for `users.region` and `users.shares`."""

from pathlib import Path

import numpy as np

from ..models.geometry.regions import WORLD, Box, Region, Without
from ..models.population import Cells, Grid, Population
from ..models.regional_population import RegionalPeople
from ..models.support.arrays import Bools, Floats
from ..models.support.errors import InputError
from .countries import countries
from .readers.polygons import read_polygons
from .schema import Users


def sample_region(
    users: Users, population: Population | Grid | Cells, land: Bools, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each country in `shares` gets its part of the locations, and the rest of the region what is left."""
    region, shares = _region(users.region), users.shares or {}
    numbers = [countries().number("users.shares", name) for name in shares]
    if len(set(numbers)) < len(numbers):
        raise InputError("users.shares names one country twice")
    parts: dict[str, Region] = {
        f"users.shares.{name}": Without(countries().region([number]), Without(WORLD, region))
        for name, number in zip(shares, numbers, strict=True)
    }
    parts["what users.shares leaves" if shares else "users.region"] = (
        Without(region, countries().region(numbers)) if shares else region
    )
    counts = np.diff(np.rint(users.locations * np.cumsum([0, *shares.values()])), append=users.locations).astype(int)
    samples = []
    for (key, part), count in zip(parts.items(), counts, strict=True):
        if count:
            if not (people := RegionalPeople(population, part, land)).people:
                raise InputError(f"{key}: nobody lives there{_cure(key)}")
            samples.append(people.sample(count, rng))
    lat_deg, lon_deg = np.concatenate(samples, axis=1)
    return lat_deg, lon_deg


def _region(given: tuple[str, ...] | tuple[float, ...] | Path | None) -> Region:
    if given is None:
        return WORLD
    if isinstance(given, Path):
        return read_polygons(given)
    if isinstance(given[0], str):
        return countries().region(countries().number("users.region", str(name)) for name in given)
    return Box(*map(float, given))


def _cure(key: str) -> str:
    if key == "users.region":
        return ", by the population grid; a box is [west, south, east, north], and users at sea need users.file"
    return " within users.region; make the shares sum to 1" if key.startswith("what") else " within users.region"
