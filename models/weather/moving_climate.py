"""The climate of terminals that move, and of those that fly.

A terminal has the climate of the nearest of some places: where each site starts, and the middle of each cell of one
degree that a track crosses. Aloft it looks through only the air that is above it. Both rules are assumptions.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..geometry.earth import lat_lon_deg, up_vectors
from ..geometry.sites import Sites
from ..support.arrays import Floats
from .attenuation import Climate

GAS_HEIGHT_KM = 6.0
"""The scale height of oxygen's attenuation. That of water vapour is less, so this errs towards more loss."""
DRY_REFRACTIVITY = 36.0
"""P.618's scintillation is in proportion to the wet refractivity plus this."""
BY_SITE = "lat_deg", "rain_rate_mm_h", "rain_percent", "rain_depth_km", "wet_refractivity", "gas_db", "cloud_kg_m2"


def places_of(sites: Sites, from_s: float, until_s: float) -> tuple[Floats, Floats]:
    """The latitudes and longitudes whose climates are needed in that time. The sites themselves come first."""
    tracks = sites.tracks
    within = (from_s <= tracks.time_s) & (tracks.time_s <= until_s)
    near = within | np.roll(within, 1) | np.roll(within, -1)
    cells = np.unique(np.floor(np.stack(lat_lon_deg(tracks.up[near]), axis=1)), axis=0) + 0.5
    return np.append(sites.lat_deg, cells[:, 0].clip(max=90)), np.append(sites.lon_deg, cells[:, 1])


class MovingClimate:
    def __init__(self, climate: Climate, lat_deg: Floats, lon_deg: Floats) -> None:
        """`climate` is that of `places_of`."""
        self._climate, self._index = climate, KDTree(up_vectors(lat_deg, lon_deg))

    def over(self, sites: Sites) -> Climate:
        """Rain, cloud and scintillation thin out evenly from the ground to the rain's height."""
        place, moving = np.arange(len(sites)), sites.moving
        place[moving] = self._index.query(sites.up[moving])[1]
        own = {name: getattr(self._climate, name)[place] for name in BY_SITE}
        assert self._climate.ground_km is not None
        aloft_km = np.maximum(0, sites.height_km - self._climate.ground_km[place].clip(0))
        under = np.where(aloft_km > 0, 1 - aloft_km / own["rain_depth_km"].clip(1e-9), 1).clip(0)
        own["rain_percent"] *= under > 0
        own["rain_depth_km"] *= under
        own["cloud_kg_m2"] *= under[:, None]
        own["wet_refractivity"] -= (1 - under) * (own["wet_refractivity"] + DRY_REFRACTIVITY)
        own["gas_db"] *= np.exp(-aloft_km / GAS_HEIGHT_KM)[:, None, None]
        return replace(self._climate, ground_km=None, **own)
