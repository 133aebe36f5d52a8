"""What a scenario says will happen: its own fades and demand, and its scripted failures. Read before any planning."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from ..models.network.failures import ComponentType, Failure
from ..models.support.errors import InputError, InputWarning, some_of
from ..models.support.series import NO_SERIES, Series
from ..models.world import World
from .readers.names import Names
from .readers.places import DEMAND, MOST_MBPS
from .readers.series import announce_series, read_series
from .readers.tables import Aliases, Source, read_table
from .readers.time_columns import TIME, Period, read_times
from .schema import Scenario

LOCATION = {"location": ("location", "user", "name", "locationid", "userid", "terminal", "site", "id")}
FADE_COLUMNS: Aliases = {**TIME, "attenuation_db": ("attenuationdb", "attenuation", "fadedb", "fade")}


class Events(NamedTuple):
    """Stations are counted among the candidates."""

    location_fades: Series
    station_fades: Series
    demand: Series
    failures: list[Failure]


def read_events(scenario: Scenario, world: World) -> Events:
    locations = Names(world.users.name or [""] * len(world.users), world.users.ids)
    fades, demand, run = (NO_SERIES, NO_SERIES), NO_SERIES, Period(world.start, scenario.time.end_s)
    if scenario.weather.file:
        fades = _fades(scenario.weather.source, run, locations, Names(world.candidates.name, world.candidates.ids))
    if scenario.demand.file:
        demand = _demand(scenario.demand.source, run, locations)
    events = Events(*fades, demand, list(_failures(scenario, world)))
    for message in _too_late(scenario, events):
        warnings.warn(message, InputWarning, stacklevel=2)
    return events


def _too_late(scenario: Scenario, events: Events) -> Iterator[str]:
    last_s = (scenario.time.steps - 1) * scenario.time.step
    after = f"after the run's last step, at {last_s:g} s"
    series = (scenario.weather, (events.location_fades, events.station_fades)), (scenario.demand, (events.demand,))
    for section, parts in series:
        if section.file and all((each.time_s > last_s).all() for each in parts):
            yield f"{section.file}: every row is {after}; time_s counts from the run's start"
        elif section.file and all((each.time_s < 0).all() for each in parts):
            yield f"{section.file}: every row is before the run's start; set time.start within the file's dates"
    if late := [f"failures.{index}" for index, each in enumerate(scenario.failures) if each.at >= scenario.time.end_s]:
        yield f"{some_of(late)} would begin after the run's end, at {scenario.time.end_s:g} s"


def _demand(source: Source, run: Period, locations: Names) -> Series:
    table = read_table(source, {**TIME, **LOCATION, **DEMAND}, ("location", "time_s", "demand_mbps"))
    table.require_filled("location")
    time_s = read_times(table, run)
    demand = read_series(table, "location", locations, time_s, table.numbers("demand_mbps", 0, MOST_MBPS))
    announce_series(table, time_s, demand)
    return demand


def _fades(source: Source, run: Period, locations: Names, stations: Names) -> tuple[Series, Series]:
    table = read_table(source, {**FADE_COLUMNS, "station": ("station",), "location": ("location",)}, FADE_COLUMNS)
    for index, (station, location) in enumerate(zip(table.texts("station"), table.texts("location"), strict=True)):
        if bool(station) == bool(location):
            raise table.error(index, "name one site, in a column called station or in one called location")
    rows = read_times(table, run), table.numbers("attenuation_db", 0, 500)
    fades = read_series(table, "location", locations, *rows), read_series(table, "station", stations, *rows)
    announce_series(table, rows[0], *fades)
    return fades


def _failures(scenario: Scenario, world: World) -> Iterator[Failure]:
    satellites, stations = Names(world.satellites.name), Names(world.candidates.name, world.candidates.ids)
    fixed = set(zip(*world.isls.fixed, strict=True)) if any(each.isl for each in scenario.failures) else set()
    for index, failure in enumerate(scenario.failures):
        part = next(part for part in ComponentType if getattr(failure, part.label) is not None)
        key, named = f"failures.{index}.{part.label}", failure.isl or [getattr(failure, part.label)]
        elements = []
        for name in named:
            try:
                elements.append((stations if part is ComponentType.STATION else satellites).index(name))
            except LookupError as error:
                raise InputError(f'{key} = "{name}" {error}') from None
        if failure.isl and world.isls.all_fixed and not fixed & {tuple(elements), tuple(elements[::-1])}:
            raise InputError(
                f"{key}: there is no ISL between {named[0]} and {named[1]}; the run file lists those there are"
            )
        yield Failure(failure.at, failure.at + (failure.duration or math.inf), part, *elements)
