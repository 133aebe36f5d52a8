"""The way from each station to the internet: fibre to the nearest point of presence."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.earth import ground_distance_km, up_vectors
from ..support.arrays import Floats, Ints


class PointsOfPresence(NamedTuple):
    name: Sequence[str]
    lat_deg: Floats
    lon_deg: Floats
    speed_km_s: float
    detour: float
    """The fibre's length, over the great circle's."""

    def nearest(self, up: Floats) -> tuple[Ints, Floats]:
        """For places with these verticals: the nearest point, and the delay from it in ms."""
        own = up_vectors(self.lat_deg, self.lon_deg)
        point = np.array([(own @ each).argmax() for each in up], np.int64)
        return point, 1000 * self.detour * ground_distance_km(up, own[point]) / self.speed_km_s
