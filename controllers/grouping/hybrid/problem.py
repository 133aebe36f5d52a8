"""Users into beams, and beams onto altitudes: the data and the objective of Pachler (2024), Eq. 4.14."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ....models.geometry.earth import EQUATOR_KM, ground_km, lat_lon_deg, reach_rad
from ....models.geometry.icosahedron import all_centres, frequency_for, triangles_of
from ....models.geometry.visibility import fewest_in_view
from ....models.support.arrays import NONE, Bools, Floats, Ints, lengths, sum_by
from ....models.world import World
from .candidates import Candidates, grid_candidates, merged

LOOKS = 96
COVERAGE_CELL_KM = 150
FINEST_POINT_GRID = 10
ROUNDING = 1e-9


class Weights(NamedTuple):
    imbalance: float
    beams: float


@dataclass(frozen=True, eq=False)
class GroupingProblem:
    """An answer is an array of each user's candidate beam, or -1 for a user that no altitude covers."""

    candidates: Candidates
    need: Floats
    """[user]: its demand in channels, at most `most_channels`."""
    most_channels: int
    impact: csr_array
    """[beam, point x layers + layer]: the load of one of its channels on a satellite there (Eqs. 4.6 and 4.8)."""
    covered: Bools
    """[point, layer]: whether the layer always covers the point."""

    def channels(self, beam: Ints) -> Floats:
        """[candidate], Eq. 4.5."""
        return np.asarray(np.ceil(sum_by(beam + 1, self.need, len(self.candidates.layer) + 1)[1:] - ROUNDING))

    def loads(self, channels: Floats) -> Floats:
        return np.asarray(channels @ self.impact).reshape(self.covered.shape)

    def imbalance(self, beam: Ints) -> Floats:
        """[point], Eq. 4.9."""
        load = self.loads(self.channels(beam))
        most = load.max(axis=1, where=self.covered, initial=0)
        least = load.min(axis=1, where=self.covered, initial=np.inf)
        return np.where(most > least, most - least, 0)

    def cost(self, beam: Ints, weights: Weights) -> float:
        return float(
            weights.imbalance * self.imbalance(beam).max(initial=0) + weights.beams * len(np.setdiff1d(beam, NONE))
        )

    @cached_property
    def owner(self) -> Ints:
        return self.candidates.owner


def pose(world: World, layers: list[Ints], grids: int, rng: np.random.Generator) -> GroupingProblem:
    users, spectrum, elevation_deg = world.users, world.spectrum, world.radio.user_link.min_elevation_deg
    position_km = ground_km(users.lat_deg, users.lon_deg)
    reach = [float(reach_rad(EQUATOR_KM + world.satellites.altitude_km[each].mean(), elevation_deg)) for each in layers]
    points = all_centres(min(FINEST_POINT_GRID, frequency_for(min(reach) * EQUATOR_KM)))
    cells = triangles_of(position_km / lengths(position_km)[:, None], frequency_for(COVERAGE_CELL_KM))
    # A cell is judged at one of its users, so that a lone user is judged where it is.
    places = np.vstack([points, position_km[np.unique(cells.of_point, return_index=True)[1]]])
    fewest = fewest_in_view(world.satellites, layers, world.beams_at(*lat_lon_deg(places)), LOOKS)
    covered, seen = fewest[: len(points)] > 0, fewest[len(points) :][cells.of_point]

    most_channels = int(np.bincount(spectrum.band).max())
    need = np.minimum(
        users.demand_mbps / max(world.nominal_mbps_per_mhz * spectrum.bandwidth_mhz.max(), 1e-9), most_channels
    )
    groups = (
        (index, np.flatnonzero((seen[:, index] > 0) & (users.tied_to == tie)))
        for index in range(len(layers))
        for tie in np.unique(users.tied_to)
    )
    none = Candidates(np.empty((0, 3)), np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int64))
    shared = merged(
        [none, *(grid_candidates(world, index, layers[index], own, grids, rng) for index, own in groups if len(own))]
    )
    candidates = merged([shared, _own_beams(shared, need, most_channels, seen, position_km)])

    capacity = np.array([world.ideal_user_mbps[each].mean() for each in layers])
    in_view = seen[candidates.member[candidates.start[:-1]], candidates.layer]
    share = capacity.max() / np.maximum(capacity, 1e-9)[candidates.layer] / in_view
    return GroupingProblem(
        candidates, need, most_channels, _impact(candidates, points, np.array(reach), share), covered
    )


def _own_beams(shared: Candidates, need: Floats, most_channels: int, seen: Ints, position_km: Floats) -> Candidates:
    """So that there is always an answer, a user whose every beam could fill up may have one to itself, lowest down."""
    roomy = sum_by(shared.owner, need[shared.member], len(shared.layer)) <= most_channels
    users = np.setdiff1d(np.flatnonzero(seen.any(axis=1)), shared.member[roomy[shared.owner]])
    return Candidates(position_km[users], (seen[users] > 0).argmax(axis=1), np.arange(len(users) + 1), users)


def _impact(candidates: Candidates, points: Floats, reach: Floats, share: Floats) -> csr_array:
    direction = candidates.centre_km / lengths(candidates.centre_km)[:, None]
    near = KDTree(points).query_ball_point(direction, 2 * np.sin(reach[candidates.layer] / 2), return_sorted=True)
    counts = np.array([len(each) for each in near], np.int64)
    point = np.concatenate([np.empty(0, np.int64), *(np.array(each, np.int64) for each in near)])
    column = point * len(reach) + np.repeat(candidates.layer, counts)
    return csr_array(
        (np.repeat(share, counts), column, np.append(0, np.cumsum(counts))), (len(counts), len(points) * len(reach))
    )
