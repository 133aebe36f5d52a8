"""What a reader tells the user, short of refusing the file."""

import warnings
from pathlib import Path

from ...models.support.errors import InputWarning
from ...models.support.log import logger


def warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=3)


def announce(path: Path, what: str) -> None:
    """The one line that says what was read from a file."""
    logger.info(f"Read {path.name}: {what}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def span(low: object, high: object) -> str:
    return f"{low}" if low == high else f"{low} to {high}"


def extent(south_deg: float, north_deg: float, west_deg: float, east_deg: float) -> str:
    south, north, west, east = (f"{round(each, 2) + 0:g}" for each in (south_deg, north_deg, west_deg, east_deg))
    return f"latitude {span(south, north)}, longitude {span(west, east)}"
