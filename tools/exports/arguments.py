"""Reads the command line's words for a time, a user, a station or some beams of a run."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import h5py
import numpy as np

from ...models.support.arrays import Ints
from ...models.support.errors import InputError
from ...scenarios.readers.names import Names
from ...scenarios.readers.times import parse_datetime, seconds_into_run


class Filters(NamedTuple):
    """As the user wrote them."""

    start: str | None = None
    end: str | None = None
    beams: str | None = None
    users: Sequence[str] = ()
    station: str | None = None


def name_of(file: h5py.File, group: str, index: int) -> str:
    """Of a user, a station or a satellite. One that has none is called by its index."""
    named = "name" in file[group] and file[group]["name"].asstr()[index]
    return str(named or f"{group.removesuffix('s')} {index}")


def track_of(file: h5py.File, location: int) -> int | None:
    """Its place in the group `moving`; None for a fixed user."""
    found = np.flatnonzero(file["moving/beam"][:] == file["users/beam"][location]) if "moving" in file else np.empty(0)
    return int(found[0]) if len(found) else None


def start_of(file: h5py.File) -> datetime:
    return parse_datetime(file.attrs["start"])


def parse_time(file: h5py.File, text: str) -> float:
    """As seconds into the run. "00:41" is hours and minutes into it, and "00:41Z" is the first such UTC time in it."""
    start = start_of(file)
    try:
        return seconds_into_run(text, start)
    except ValueError as error:
        if "should be" not in str(error):
            raise InputError(f'the time "{text}" {error}') from None
        raise InputError(
            f'the time "{text}" should be a time into the run, such as 41min or 00:41, '
            f"or a UTC time, such as {start:%Y-%m-%dT%H:%M}Z"
        ) from None


def find(file: h5py.File, group: str, name: str) -> int:
    """Among the users or the stations, by name or else by index."""
    names = file[group]["name"].asstr()[:] if "name" in file[group] else [""] * len(file[group]["lat_deg"])
    ids = file[group]["id"].asstr()[:].tolist() if "id" in file[group] else ()
    try:
        return Names(names, ids).index(name)
    except LookupError as error:
        raise InputError(f'the {group.removesuffix("s")} "{name}" {error}') from None


def parse_beams(text: str, count: int) -> Ints:
    """Such as "3,10-19"."""
    spans = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part) for part in text.split(",")]
    if not all(span and int(span[1]) <= int(span[2] or span[1]) < count for span in spans):
        raise InputError(f"--beams {text} should be beams or ranges from 0 to {count - 1}, such as 3,10-19")
    return np.unique(np.concatenate([np.arange(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]))
