"""From a file of element sets to the orbits of its usable satellites."""

import statistics
import warnings
from datetime import datetime, timedelta
from itertools import compress
from pathlib import Path

from ..models.geometry.orbits import ElementOrbits, ElementSet
from ..models.support.errors import InputError, InputWarning, some_of
from .readers.element_sets import read_elements as read_elements

FRESH_FOR = timedelta(days=14)


def median_epoch(elements: list[ElementSet]) -> datetime:
    return statistics.median_low(element.epoch for element in elements).replace(microsecond=0)


def usable_orbits(path: Path, elements: list[ElementSet], start: datetime, duration_s: float) -> ElementOrbits:
    """One set for each object, without those that have decayed. Says what it leaves out, and what is stale."""
    elements = _nearest_epochs(path, elements, start)
    usable = ElementOrbits(elements, start).usable()
    if not usable.any():
        raise InputError(
            f"{path}: no satellite is usable at {start:%Y-%m-%d}; "
            f"set time.start near the epochs, {median_epoch(elements):%Y-%m-%d}"
        )
    if lost := [element.name for element in compress(elements, ~usable)]:
        _warn(
            f"{path}: left out {len(lost):,} of {len(elements):,} satellites as decayed or implausible: {some_of(lost)}"
        )
    kept = list(compress(elements, usable))
    ends = start, start + timedelta(seconds=duration_s)
    ages = [max(abs(end - element.epoch) for end in ends) for element in kept]
    if stale := [age for age in ages if age > FRESH_FOR]:
        _warn(
            f"{path}: the run is far from the epochs of {len(stale):,} of {len(kept):,} satellites "
            f"(up to {max(stale).days:,} days), so their positions may be far off"
        )
    return ElementOrbits(kept, start)


def _nearest_epochs(path: Path, elements: list[ElementSet], start: datetime) -> list[ElementSet]:
    nearest: dict[str, ElementSet] = {}
    for element in elements:
        if abs(element.epoch - start) <= abs(nearest.get(element.number, element).epoch - start):
            nearest[element.number] = element
    if repeats := len(elements) - len(nearest):
        _warn(f"{path}: {repeats:,} element sets repeat an object; each object uses its epoch nearest the start")
    return list(nearest.values())


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
