"""Every way for a user to reach a gateway at one step, each by the quickest path between its two satellites.

These routes are beamloop's stand-in for the flows on arcs of Abe et al. (2024).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ....models.geometry.earth import FIBRE_KM_S, LIGHT_KM_S, ground_distance_km
from ....models.radio.feeders import Feeders
from ....models.sky import Sky
from ....models.support.arrays import Bools, Floats, Ints, lengths, runs
from ...solving.solver import refuse_if_vast

SOLVER_COST = 50


class Routes(NamedTuple):
    """One entry for each user, satellite in its view, and feeder link that can be reached from there."""

    user: Ints
    access: Ints
    feeder: Ints
    """Among `feeders`."""
    latency_s: Floats
    feeders: Feeders
    previous: dict[int, Ints]
    """For each access satellite, the tree of its quickest paths."""

    def only(self, stations: Bools) -> "Routes":
        keep = stations[self.feeders.station[self.feeder]]
        return self._replace(
            user=self.user[keep], access=self.access[keep], feeder=self.feeder[keep], latency_s=self.latency_s[keep]
        )

    def path(self, route: int) -> list[int]:
        """The satellites, from the user's to the gateway's."""
        path = [int(self.feeders.satellite[self.feeder[route]])]
        while path[-1] != self.access[route]:
            path.append(int(self.previous[self.access[route]][path[-1]]))
        return path[::-1]


def routes_at(sky: Sky, destination: Ints, steps: int) -> Routes:
    """`sky.beams` are the users, and `sky.stations` the candidates."""
    (user, column), (station, seen) = runs(sky.visible.count), runs(sky.station_visible.count)
    refuse_if_vast(
        "joint siting", SOLVER_COST * len(user) * len(station) * steps, "use fewer users, candidates or steps"
    )
    feeders = Feeders(station, sky.station_visible.satellite[station, seen].astype(np.int64))
    sources, source = np.unique(sky.visible.satellite[user, column], return_inverse=True)
    link_km = np.maximum(lengths(sky.position_km[sky.isls[0]] - sky.position_km[sky.isls[1]]), 1e-9)
    graph = coo_array((link_km, sky.isls), (len(sky.alive),) * 2)
    space_km, previous = dijkstra(graph, indices=sources, return_predecessors=True)
    up_km, down_km = sky.visible.range_km[user, column, None], sky.station_visible.range_km[station, seen]
    space_km = up_km + space_km[source][:, feeders.satellite] + down_km
    fibre_km = ground_distance_km(sky.stations.up[destination[user], None], sky.stations.up[station])
    latency_s = space_km / LIGHT_KM_S + fibre_km / FIBRE_KM_S
    row, feeder = np.nonzero(np.isfinite(latency_s))
    trees: dict[int, Ints] = dict(zip(sources, previous, strict=True))
    return Routes(user[row], sources[source[row]], feeder, latency_s[row, feeder], feeders, trees)
