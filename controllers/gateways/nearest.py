import numpy as np

from ...models.radio.feeders import Feeders
from ...models.support.arrays import NONE
from ...models.support.matching import first_come
from ..observation import Observation
from ..policies import GatewayPolicy


class Nearest(GatewayPolicy):
    """Link stations and satellites, shortest link first, while both have an antenna free."""

    def decide(self, obs: Observation) -> Feeders:
        visible = obs.station_visible
        seen = visible.satellite != NONE
        order = np.argsort(visible.range_km[seen], kind="stable")
        station, satellite = np.nonzero(seen)[0][order], visible.satellite[seen][order]
        antennas = np.append(obs.stations.antennas, obs.world.feeder_antennas)
        taken = first_come(station, satellite.astype(np.int64) + len(obs.stations), antennas)
        return Feeders(station[taken], satellite[taken])
