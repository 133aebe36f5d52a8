"""Gateway routing by distance: the shortest feeder links are made first, until the antennas run out.

It passes over satellites that would set before the next decision. It looks at neither demand nor weather, and so uses
every antenna that it can. It is the baseline that Pachler (2024) compares with in Table 6.5.
"""

import numpy as np

from beamloop.controllers import Bools, Feeders, GatewayPolicy, Ints, Observation, kernel


class Nearest(GatewayPolicy):
    """Link stations and satellites, shortest link first, while both have an antenna free."""

    def decide(self, obs: Observation) -> Feeders:
        visible = obs.station_visible
        seen = visible.lasting(obs.hold_s)
        order = np.argsort(visible.range_km[seen], kind="stable")
        station, satellite = np.nonzero(seen)[0][order], visible.satellite[seen][order]
        taken = _take_in_order(station, satellite, obs.stations.antennas.copy(), obs.world.feeder_antennas.copy())
        return Feeders(station[taken], satellite[taken])


@kernel
def _take_in_order(station: Ints, satellite: Ints, free_at_station: Ints, free_on_satellite: Ints) -> Bools:
    """[link]: whether it finds a free antenna at both ends when its turn comes."""
    taken = np.zeros(len(station), np.bool_)
    for link in range(len(station)):
        if free_at_station[station[link]] > 0 and free_on_satellite[satellite[link]] > 0:
            taken[link] = True
            free_at_station[station[link]] -= 1
            free_on_satellite[satellite[link]] -= 1
    return taken
