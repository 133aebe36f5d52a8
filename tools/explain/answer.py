"""Chooses the explanation that was asked for, and lays it out."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from ...models.support.errors import InputError
from ...simulator.results.reader import run_file
from ..exports.arguments import find, parse_time
from . import network, user
from .record import RunRecord, clock

WIDTH = 100


def explain(path: Path, user_name: str | None, station_name: str | None, at: str | None) -> str:
    if user_name is not None and station_name is not None:
        raise InputError("give either --user or --station")
    with run_file(path) as file:
        run, time_s = RunRecord(file), None if at is None else parse_time(file, at)
        if time_s is not None and not 0 <= time_s < run.end_s:
            raise InputError(
                f'the time "{at}" is outside the run, which begins at {file.attrs["start"]} and lasts '
                f"{clock(run.end_s)}; 00:41 means 41 minutes into it, and 00:41Z a UTC time"
            )
        return "\n\n".join(map(_wrapped, _paragraphs(run, user_name, station_name, time_s)))


def _paragraphs(run: RunRecord, user_name: str | None, station_name: str | None, time_s: float | None) -> Iterator[str]:
    if user_name is not None:
        location = find(run.file, "users", user_name)
        yield from user.over_the_run(run, location) if time_s is None else user.at_a_moment(run, location, time_s)
    elif station_name is not None:
        yield from network.station(run, find(run.file, "stations", station_name), time_s)
    else:
        yield from network.over_the_run(run) if time_s is None else network.at_a_moment(run, time_s)
    if not run.file.attrs["complete"]:
        yield "This run was cut short, so all this covers only its finished steps."
    if not run.exact:
        yield (
            "This run is of format 1, which lacks exact times, paths and the causes of unmet demand. "
            "Run its scenario again to get them."
        )


def _wrapped(paragraph: str) -> str:
    """Indented lines are tables, and stay as they are."""
    return "\n".join(
        line
        if line.startswith(" ")
        else textwrap.fill(line, WIDTH, subsequent_indent="  " * line.startswith("- "), break_on_hyphens=False)
        for line in paragraph.splitlines()
    )
