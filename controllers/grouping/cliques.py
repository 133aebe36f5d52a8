"""Grouping with one footprint for every beam: the one that holds from any satellite at any time.

Users that fit in one footprint share a beam, and beams are grown greedily until every user has one. This is the
baseline of Pachler (2024), section 4.8.
"""

import numpy as np
from scipy.spatial import KDTree

from ...models.geometry.earth import ground_km, lat_lon_deg
from ...models.support.arrays import NONE, Bools, Floats, lengths
from ...models.support.kernels import kernel
from ..observation import Survey
from ..policies import Grouping, GroupingPolicy

LIFT_ALLOWANCE = 0.99
"""A group's centre lies a little under the curved ground, and moves when it is lifted onto it."""


class Cliques(GroupingPolicy):
    """Cover the users with few beams of one footprint, each grown from the loneliest user left.

    The baseline of Pachler (2024), section 4.8.
    """

    def decide(self, obs: Survey) -> Grouping:
        position_km = ground_km(obs.world.users.lat_deg, obs.world.users.lon_deg)
        radius_km, tied_to = obs.world.footprint_km * LIFT_ALLOWANCE, obs.world.users.tied_to
        tree = KDTree(position_km)
        crowd = np.asarray(tree.query_ball_point(position_km, 2 * radius_km, return_length=True))
        leader = np.where(crowd == 1, np.arange(len(crowd)), NONE)
        centre_km = position_km.copy()
        for seed in np.argsort(crowd, kind="stable"):
            if leader[seed] == NONE:
                near = np.array(tree.query_ball_point(position_km[seed], 2 * radius_km, return_sorted=True))
                near = near[(leader[near] == NONE) & (tied_to[near] == tied_to[seed])]
                near = near[np.argsort(lengths(position_km[near] - position_km[seed]), kind="stable")]
                joined = _grow(position_km[near], radius_km, centre_km[seed])
                leader[near[joined]] = seed
        leaders, beam = np.unique(leader, return_inverse=True)
        return Grouping(beam, *lat_lon_deg(centre_km[leaders]))


@kernel
def _grow(points: Floats, most: float, centre: Floats) -> Bools:
    """Stretch a ball from `centre` over each point in turn that keeps its radius within `most`."""
    joined = np.zeros(len(points), np.bool_)
    radius = 0.0
    for index in range(len(points)):
        x, y, z = points[index, 0] - centre[0], points[index, 1] - centre[1], points[index, 2] - centre[2]
        distance = np.sqrt(x * x + y * y + z * z)
        joined[index] = radius + distance <= 2 * most
        if joined[index] and distance > radius:
            for axis in range(3):
                centre[axis] += (points[index, axis] - centre[axis]) * (distance - radius) / (2 * distance)
            radius = (radius + distance) / 2
    return joined
