"""The weather of a whole run. Policies never hold this: they see only the fades of the present.

Statistical weather holds every site at the ITU-R P.618 fade for one availability. Dynamic weather draws each site's
share of worse time from the rain field, so that it rains for the site's share of the time (P.837) and deep fades have
P.618's statistics. That coupling is beamloop's own.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..geometry.sites import Sites
from ..support.arrays import Floats, Ints, frozen
from ..support.random_streams import stream
from ..support.series import Series
from .fades import Fades
from .moving_climate import MovingClimate, places_of
from .rain_field import RainField

DYNAMIC_PERCENTS = frozen(np.array([1.0, 3, 10, 30, 50]))


class WeatherModel(NamedTuple):
    kind: Literal["clear", "statistical", "dynamic"]
    availability: float
    seed: int
    wet_antenna_db: float = 0.0
    period_s: tuple[float, float] = (-np.inf, np.inf)
    """The times that will be asked about."""


class Weather:
    """Over the beams, or over the stations."""

    def __init__(
        self, model: WeatherModel, sites: Sites, dish_m: float, frequencies_ghz: Floats, given: Series, site_of: Ints
    ) -> None:
        """The user's own fades take the model's place, at `site_of[given.site]`."""
        self._model, self._count, self._dish_m = model, len(sites), dish_m
        self._given, self._site_of = given, site_of
        self._percent = 100 * (1 - model.availability)
        self._sites, self._climate, self._field, self._moving = sites, None, None, None
        if model.kind != "clear" and len(sites):
            from .climate import climate_of  # slow to import

            percent = DYNAMIC_PERCENTS if model.kind == "dynamic" else np.array([max(1, self._percent)])
            places = places_of(sites, *model.period_s)
            self._climate = climate_of(*places, percent, frequencies_ghz)
            if sites.tracks.size:
                self._moving = MovingClimate(self._climate, *places)
                self._climate = self._moving.over(sites)
            if model.kind == "dynamic":
                self._field = RainField(stream(model.seed, "weather"), sites.position_km, self._climate.rain_percent)
        changes = self._field or self._moving or len(given.site)
        self._steady = None if changes else self._fades(0.0)

    def at(self, time_s: float) -> Fades:
        return self._steady or self._fades(time_s)

    def _fades(self, time_s: float) -> Fades:
        given_db = self._given_db(time_s) if self._given.site.size else None
        climate, field = self._climate, self._field
        if climate is None:
            return Fades(given_db=given_db)
        percent = field.percent(time_s) if field else np.full(self._count, self._percent)
        if self._moving:
            sites = self._sites.at(time_s)
            climate = self._moving.over(sites)
            if field:
                over_moving = field.over(sites.position_km[sites.moving], climate.rain_percent[sites.moving])
                percent[sites.moving] = over_moving.percent(time_s)
        return Fades(
            climate=climate,
            dish_m=self._dish_m,
            percent=percent,
            given_db=given_db,
            dry_spells=field is not None,
            wet_antenna_db=self._model.wet_antenna_db,
        )

    def _given_db(self, time_s: float) -> Floats:
        """[site]: the worst of the user's own fades there, or NaN."""
        where, fade_db = self._given.at(time_s)
        given_db = np.full(self._count + 1, np.nan)  # the last is for what has no site
        np.fmax.at(given_db, self._site_of[where], fade_db)
        return given_db[:-1]
