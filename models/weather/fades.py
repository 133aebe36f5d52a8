"""The weather over some sites at one instant. It says nothing of what is to come.

Each site has the share of the time for which its weather is worse than now. A link's attenuation is read from ITU-R
P.618 at that share, and at the link's own frequency and elevation.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints, flattened
from ..support.immutable import Record, lazy
from ..support.kernels import kernel
from ..support.tables import copy_of
from .attenuation import Atmosphere, Climate, FrequencyConstants, SiteWeather, attenuation_db, describe_weather


@dataclass(frozen=True, eq=False)
class Fades(Record):
    """With no climate and nothing given, there is no atmosphere."""

    climate: Climate | None = None
    dish_m: float = 1.0
    percent: Floats | None = None
    """[site]: for how much of the time its weather is worse than now."""
    given_db: Floats | None = None
    """[site]: the user's own figure, which takes the place of the model's; else NaN."""
    dry_spells: bool = False
    """Whether rain attenuates only while it rains on the site. P.618's statistics have some at every percentage."""
    wet_antenna_db: float = 0.0
    """The loss in the water on an antenna, in heavy rain."""

    @lazy
    def atmosphere(self) -> Atmosphere:
        """The same weather, as kernels read it."""
        climate = self.climate
        if climate is None:
            given_db = np.empty(0) if self.given_db is None else self.given_db
            sites = SiteWeather.table(len(given_db), given_db=given_db)
            return Atmosphere(sites=sites, frequencies=FrequencyConstants.table(0), gas_db=np.empty((0, 0, 0)))
        sites = copy_of(climate.sites)
        sites["dish_m"] = self.dish_m
        sites["percent"] = self.percent
        if self.given_db is not None:
            sites["given_db"] = self.given_db
        describe_weather(sites, climate.percent, climate.cloud_kg_m2, self.dry_spells, float(self.wet_antenna_db))
        return Atmosphere(sites=sites, frequencies=climate.frequencies, gas_db=climate.gas_db)

    def db(self, site: Ints, frequency_ghz: Floats | float, elevation_deg: Floats) -> Floats:
        """Returns the attenuation of each link, broadcasting the arguments. It is NaN where the elevation is."""
        shape, (sites, frequencies_ghz, elevations_deg) = flattened(site, frequency_ghz, elevation_deg)
        return _attenuations_db(self.atmosphere, sites, frequencies_ghz, elevations_deg).reshape(shape)


CLEAR = Fades()


@kernel
def _attenuations_db(atmosphere: Atmosphere, site: Floats, frequency_ghz: Floats, elevation_deg: Floats) -> Floats:
    fade_db = np.empty(len(site))
    for link in range(len(site)):
        sine = math.sin(math.radians(elevation_deg[link]))
        fade_db[link] = (
            sine if math.isnan(sine) else attenuation_db(atmosphere, int(site[link]), frequency_ghz[link], sine)
        )
    return fade_db
