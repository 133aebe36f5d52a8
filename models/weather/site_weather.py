"""The weather of a whole run. Policies never hold this: they see only the fades of the present.

Statistical weather holds every site at the ITU-R P.618 fade for one availability. Dynamic weather draws each site's
share of worse time from the rain field, so that its long-run statistics are those of P.618. That coupling is beamloop's
own.
"""

from typing import Literal, NamedTuple

import numpy as np

from ..geometry.sites import Sites
from ..support.arrays import Floats, Ints, frozen
from ..support.random_streams import stream
from ..support.series import Series
from .fades import Fades
from .rain_field import RainField

DYNAMIC_PERCENTS = frozen(np.array([1.0, 3, 10, 30, 50]))
RAIN_METHOD_PERCENT = 5
"""P.618 has some rain this often even where it seldom rains on the site itself, so the cut-off is never rarer."""


class WeatherModel(NamedTuple):
    kind: Literal["clear", "statistical", "dynamic"]
    availability: float
    seed: int


class Weather:
    """Over the beams, or over the stations."""

    def __init__(
        self, model: WeatherModel, sites: Sites, dish_m: float, frequencies_ghz: Floats, given: Series, site_of: Ints
    ) -> None:
        """The user's own fades take the model's place, at `site_of[given.site]`."""
        self._count, self._dish_m = len(sites), dish_m
        self._given, self._site_of = given, site_of
        self._percent = 100 * (1 - model.availability)
        self._climate, self._field = None, None
        if model.kind != "clear" and len(sites):
            from .climate import climate_of  # slow to import

            percent = DYNAMIC_PERCENTS if model.kind == "dynamic" else np.array([max(1, self._percent)])
            self._climate = climate_of(sites.lat_deg, sites.lon_deg, percent, frequencies_ghz)
        if model.kind == "dynamic":
            self._field = RainField(stream(model.seed, "weather"), sites.position_km)

    def at(self, time_s: float) -> Fades:
        given_db = None
        if len(self._given.site):
            where, fade_db = self._given.at(time_s)
            given_db = np.full(self._count + 1, np.nan)  # the last is for what has no site
            np.fmax.at(given_db, self._site_of[where], fade_db)
        if self._climate is None:
            return Fades(given_db=given_db)
        if self._field is None:
            return Fades(
                self._climate, self._dish_m, np.full(self._count, self._percent), np.ones(self._count, bool), given_db
            )
        percent = self._field.percent(time_s)
        return Fades(
            self._climate,
            self._dish_m,
            percent,
            percent <= np.maximum(self._climate.rain_percent, RAIN_METHOD_PERCENT),
            given_db,
        )
