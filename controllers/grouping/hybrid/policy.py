"""Grouping for constellations that fly at several altitudes.

A beam that is served only from higher satellites has a wider footprint, and so covers more users. The policy trades the
number of beams against the balance of load between altitudes. It follows Pachler (2024), Eq. 4.14 and Algorithms 1 to
3. The fast method, by annealing, is beamloop's own.
"""

from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist

from ....models.geometry.altitude_layers import SPREAD
from ....models.geometry.earth import ground_km, lat_lon_deg
from ....models.support.arrays import NONE, Floats, Ints, group_by, lengths
from ....models.support.errors import InputError
from ....models.support.settings import Count, NotNegative
from ....models.world import World
from ...observation import Survey
from ...policies import Grouping, GroupingPolicy
from ..cliques import Cliques
from .annealing import anneal, first_answer
from .exact import solve_by_neighbourhoods, solve_directly
from .problem import GroupingProblem, Weights, pose

LEAST_IMBALANCE = 1.0
"""In channels on a satellite. A finer balance is not worth a beam, and would swamp the weights."""


class Hybrid(GroupingPolicy):
    """Give each beam an altitude and that altitude's footprint: few beams, and an even load across the altitudes.

    Pachler (2024), Eq. 4.14. Each weight is divided by its figure in the answer for balance alone (section 4.11).
    Altitudes are grouped to within `spread` of their mean, and candidate beams come from `grids` random grids.
    The "fast" method anneals for `sweeps`. From its answer "direct" runs Algorithm 2, and "scalable" Algorithm 3 on
    `neighbours` users at a time until `patience` in a row gain little.
    """

    def __init__(
        self,
        balance_weight: NotNegative = 1.0,
        beam_weight: NotNegative = 1.0,
        spread: NotNegative = SPREAD,
        grids: Count = 4,
        method: Literal["fast", "scalable", "direct"] = "fast",
        sweeps: Count = 40,
        neighbours: Count = 30,
        patience: Count = 20,
    ) -> None:
        self.balance_weight, self.beam_weight, self.spread, self.grids = balance_weight, beam_weight, spread, grids
        self.method, self.sweeps, self.neighbours, self.patience = method, sweeps, neighbours, patience

    def decide(self, obs: Survey) -> Grouping:
        layers = obs.world.satellites.layers(self.spread)
        problem = pose(obs.world, layers, self.grids, obs.rng)
        if not len(problem.candidates.layer):
            raise InputError('no altitude covers any user at all times; set control.grouping.policy = "cliques"')
        weights, beam = self.weigh(problem, obs.rng)
        beam = anneal(problem, weights, beam, self.sweeps, obs.rng)
        if self.method == "scalable":
            beam = solve_by_neighbourhoods(problem, weights, beam, self.neighbours, self.patience, obs.solver, obs.rng)
        elif self.method == "direct":
            beam = solve_directly(problem, weights, beam, obs.solver)
        return _grouping(obs.world, layers, problem, beam)

    def weigh(self, problem: GroupingProblem, rng: np.random.Generator) -> tuple[Weights, Ints]:
        """Also the answer for balance alone."""
        balanced = anneal(problem, Weights(1, 0), first_answer(problem, rng), (self.sweeps + 1) // 2, rng)
        imbalance = max(float(problem.imbalance(balanced).max(initial=0)), LEAST_IMBALANCE)
        return Weights(self.balance_weight / imbalance, self.beam_weight / len(np.setdiff1d(balanced, NONE))), balanced


class Auto(GroupingPolicy):
    """`hybrid` where the altitudes differ by more than half their mean, and otherwise `cliques`."""

    def decide(self, obs: Survey) -> Grouping:
        return (Hybrid() if len(obs.world.layers) > 1 else Cliques()).decide(obs)


def _grouping(world: World, layers: list[Ints], problem: GroupingProblem, candidate: Ints) -> Grouping:
    """Each beam moves from its grid point to the middle of its users, unless that would leave one outside."""
    used = np.setdiff1d(candidate, NONE)
    beam, layer = np.where(candidate == NONE, NONE, np.searchsorted(used, candidate)), problem.candidates.layer[used]
    position_km, (start, members) = ground_km(world.users.lat_deg, world.users.lon_deg), group_by(beam, len(used))
    middle = lat_lon_deg(np.array([_middle(position_km[each]) for each in np.split(members, start[1:-1])]))
    contour_km = np.array([world.contour_km(middle[0], each) for each in layers])[layer, np.arange(len(used))]
    farthest_km = np.maximum.reduceat(lengths(position_km[members] - ground_km(*middle)[beam[members]]), start[:-1])
    lat_deg, lon_deg = np.where(farthest_km <= contour_km, middle, lat_lon_deg(problem.candidates.centre_km[used]))
    return Grouping(beam, lat_deg, lon_deg, *world.satellites.spans_km(layers)[layer].T)


def _middle(position_km: Floats) -> Floats:
    """Eq. 4.18, whose weights are all 0 for users in one place."""
    return np.asarray(np.average(position_km, axis=0, weights=cdist(position_km, position_km).sum(axis=1) + 1e-9))
