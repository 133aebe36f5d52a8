"""The weather over some sites at one instant. It says nothing of what is to come.

Each site has the share of the time for which its weather is worse than now. A link's attenuation is read from ITU-R
P.618 at that share, and at the link's own frequency and elevation.
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.immutable import Record
from .attenuation import Climate, total_db


@dataclass(frozen=True, eq=False)
class Fades(Record):
    """With no climate and nothing given, there is no atmosphere."""

    climate: Climate | None = None
    dish_m: float = 1.0
    percent: Floats | None = None
    """[site]: for how much of the time its weather is worse than now."""
    raining: Bools | None = None
    given_db: Floats | None = None
    """[site]: the user's own figure, which takes the place of the model's; else NaN."""

    def db(self, site: Ints, frequency_ghz: Floats | float, elevation_deg: Floats) -> Floats:
        """The attenuation of each link."""
        fade_db: Floats = np.zeros(len(site))
        if self.climate is not None and self.percent is not None and self.raining is not None:
            link = np.broadcast_to(frequency_ghz, len(site)), elevation_deg, self.dish_m
            fade_db = total_db(self.climate, site, self.percent[site], *link, np.flatnonzero(self.raining[site]))
        if self.given_db is None:
            return fade_db
        return np.where(np.isnan(self.given_db[site]), fade_db, self.given_db[site])


CLEAR = Fades()
