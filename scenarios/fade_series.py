"""A user's own fades: rows of time_s, attenuation_db, and a station or a location."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..models.weather import FadeSeries
from ..models.world import World
from .series import TIME, read_series
from .tables import read_table

COLUMNS = TIME | {
    "attenuation_db": ("attenuationdb", "attenuation", "fadedb", "fade"),
    "station": ("station",),
    "location": ("location",),
}


class GivenFades(NamedTuple):
    locations: Sequence[FadeSeries] = ()
    candidates: Sequence[FadeSeries] = ()


def read_fades(path: Path, world: World) -> GivenFades:
    table = read_table(path, COLUMNS, ("time_s", "attenuation_db"))
    for index, (station, location) in enumerate(zip(table.texts("station"), table.texts("location"), strict=True)):
        if bool(station) == bool(location):
            raise table.error(index, "name one site, in a column called station or in one called location")
    attenuation_db = table.numbers("attenuation_db", 0, 500)
    sites = ("location", world.users.name or [""] * len(world.users)), ("station", world.candidates.name)
    return GivenFades(*([FadeSeries(*each) for each in read_series(table, *site, attenuation_db)] for site in sites))
