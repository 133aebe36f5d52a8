"""The beams to choose from, off icosahedral grids: Pachler (2024), Algorithm 1."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ....models.geometry.earth import ground_km, lat_lon_deg
from ....models.geometry.icosahedron import frequency_for, triangles_of
from ....models.support.arrays import Bools, Floats, Ints, group_by, lengths, runs
from ....models.support.kernels import kernel
from ....models.world import World

GRID_ALLOWANCE = 0.99
"""The grids are on a sphere and the users on the ellipsoid."""


class Candidates(NamedTuple):
    """Beam b covers `member[start[b]:start[b + 1]]`, in rising order."""

    centre_km: Floats
    layer: Ints
    start: Ints
    member: Ints

    @property
    def owner(self) -> Ints:
        """The beam of each entry of `member`."""
        return runs(np.diff(self.start))[0]

    def only(self, keep: Bools) -> "Candidates":
        start = np.append(0, np.cumsum(np.diff(self.start)[keep]))
        return Candidates(self.centre_km[keep], self.layer[keep], start, self.member[keep[self.owner]])


def merged(parts: list[Candidates]) -> Candidates:
    columns = ((each.centre_km, each.layer, np.diff(each.start), each.member) for each in parts)
    centre_km, layer, sizes, member = map(np.concatenate, zip(*columns, strict=True))
    return Candidates(centre_km, layer, np.append(0, np.cumsum(sizes)), member)


def grid_candidates(
    world: World, layer: int, satellites: Ints, users: Ints, grids: int, rng: np.random.Generator
) -> Candidates:
    """For the users that this layer covers, which are all tied alike. Beams that others make needless are left out."""
    position_km = ground_km(world.users.lat_deg[users], world.users.lon_deg[users])
    points = position_km / lengths(position_km)[:, None]
    frequency = frequency_for(GRID_ALLOWANCE * float(world.contour_km(world.users.lat_deg[users], satellites).min()))
    centres = [triangles_of(points, frequency, Rotation.random(rng=rng).as_matrix()).centre for _ in range(grids)]
    lat_deg, lon_deg = lat_lon_deg(np.concatenate(centres))
    centre_km = ground_km(lat_deg, lon_deg)
    members = KDTree(position_km).query_ball_point(centre_km, world.contour_km(lat_deg, satellites), return_sorted=True)
    start, member = np.cumsum([0, *map(len, members)]), np.concatenate([np.array(each, np.int64) for each in members])
    found = Candidates(centre_km, np.full(len(members), layer), start, member)
    user_start, entry = group_by(member, len(users))
    kept = found.only(_undominated(start, member, user_start, found.owner[entry]))
    return kept._replace(member=users[kept.member])


@kernel
def _undominated(start: Ints, member: Ints, user_start: Ints, beam_of_user: Ints) -> Bools:
    """Not empty, not within another beam, and the first of its equals."""
    keep = start[1:] > start[:-1]
    for beam in np.flatnonzero(keep):
        own = member[start[beam] : start[beam + 1]]
        for other in beam_of_user[user_start[own[0]] : user_start[own[0] + 1]]:
            theirs = member[start[other] : start[other + 1]]
            if len(theirs) > len(own) or (len(theirs) == len(own) and other < beam):
                matched = 0
                for user in theirs:
                    matched += matched < len(own) and user == own[matched]
                if matched == len(own):
                    keep[beam] = False
                    break
    return keep
