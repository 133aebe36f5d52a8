"""Reads the command line's words for a time, a user, a station or some beams of a run."""

import re
from datetime import UTC, datetime, time, timedelta

import h5py
import numpy as np

from ...models.support.arrays import Ints
from ...models.support.durations import seconds
from ...models.support.errors import InputError
from ...scenarios.readers.series import Names

CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
IN_UTC = re.compile(r"\s*(Z|UTC)$", re.IGNORECASE)


def start_of(file: h5py.File) -> datetime:
    return datetime.fromisoformat(file.attrs["start"])


def parse_time(file: h5py.File, text: str) -> float:
    """As seconds into the run. "00:41" is hours and minutes into it, and "00:41Z" is the first such UTC time in it."""
    plain, start = IN_UTC.sub("", text.strip()), start_of(file)
    try:
        if clock := CLOCK.fullmatch(plain):
            given_s = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
            if plain == text.strip():
                return given_s
            midnight = datetime.combine(start.date(), time(), UTC)
            return (midnight + timedelta(seconds=given_s) - start).total_seconds() % 86_400
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", plain):
            moment = datetime.fromisoformat(plain)
            return (moment.replace(tzinfo=moment.tzinfo or UTC) - start).total_seconds()
        return float(seconds(text))
    except (ValueError, OverflowError):
        raise InputError(
            f'the time "{text}" should be a time into the run, such as 41min or 00:41, '
            f"or a UTC time, such as {start:%Y-%m-%dT%H:%M}Z"
        ) from None


def find(file: h5py.File, group: str, name: str) -> int:
    """Among the users or the stations, by name or else by index."""
    names = file[group]["name"].asstr()[:] if "name" in file[group] else [""] * len(file[group]["lat_deg"])
    try:
        return Names(names).index(name)
    except LookupError as error:
        raise InputError(f'the {group.removesuffix("s")} "{name}" {error}') from None


def parse_beams(text: str, count: int) -> Ints:
    """Such as "3,10-19"."""
    spans = [re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part) for part in text.split(",")]
    if not all(span and int(span[1]) <= int(span[2] or span[1]) < count for span in spans):
        raise InputError(f"--beams {text} should be beams or ranges from 0 to {count - 1}, such as 3,10-19")
    return np.unique(np.concatenate([np.arange(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]))
