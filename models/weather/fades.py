"""The weather over some sites at one instant. It says nothing of what is to come.

Each site has the share of the time for which its weather is worse than now. A link's attenuation is read from ITU-R
P.618 at that share, and at the link's own frequency and elevation.
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.immutable import Record
from .attenuation import Climate, total_db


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

    def db(self, site: Ints, frequency_ghz: Floats | float, elevation_deg: Floats) -> Floats:
        """The attenuation of each link. A column of frequencies gives [frequency, link]."""
        fade_db: Floats = np.zeros(np.broadcast_shapes(np.shape(frequency_ghz), site.shape))
        if self.climate is not None and self.percent is not None:
            percent = self.percent[site]
            wet = wetness(percent, self.climate.rain_percent[site])
            link = frequency_ghz, elevation_deg, self.dish_m
            fade_db = total_db(self.climate, site, percent, *link, wet if self.dry_spells else np.ones(len(site)))
            fade_db += self.wet_antenna_db * wet
        if self.given_db is None:
            return fade_db
        return np.where(np.isnan(self.given_db[site]), fade_db, self.given_db[site])


CLEAR = Fades()


def wetness(percent: Floats, rain_percent: Floats) -> Floats:
    """Rises from 0 as the rain starts, and is within 4% of 1 for the worst fifth of it. The curve is an assumption."""
    return np.asarray(1 - np.minimum(1, percent / np.maximum(rain_percent, 1e-12)) ** 2)
