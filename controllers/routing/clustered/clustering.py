"""Beams into clusters, so that near neighbours are on different branches: Pachler (2024), Eq. 5.13."""

from typing import NamedTuple, TypeVar

import numpy as np
from scipy.spatial import KDTree

from ....models.support.arrays import Floats, Ints, lengths, runs
from ....models.support.kernels import allocating_kernel, kernel
from ...solving.model import Model
from ...solving.solver import Solver, refuse_if_vast
from .tree import Tree

MOST_SWEEPS = 30
Distance = TypeVar("Distance", float, Floats)


class Ramps(NamedTuple):
    """What it costs to put two beams on one branch, by their distance."""

    apart_km: float
    """Past this they see no satellite in common. The cost rises evenly to 1 as they close in (Eq. 5.12)."""
    near_km: float
    """Within this one may lie in the other's main lobe, and the cost rises by `near_weight` more."""
    near_weight: float


@kernel
def pair_cost(ramps: Ramps, distance_km: Distance) -> Distance:
    near = np.maximum(0.0, 1 - distance_km / ramps.near_km)
    cost: Distance = np.maximum(0.0, 1 - distance_km / ramps.apart_km) + ramps.near_weight * near
    return cost


class Clustering(NamedTuple):
    position_km: Floats
    choices: Ints
    """[beam]: how many clusters it has to choose from."""
    ramps: Ramps

    def fast(self) -> Ints:
        """Each beam in turn moves to its cheapest cluster, until none wants to."""
        x, y, z = np.ascontiguousarray(self.position_km.T)
        return _descend(x, y, z, self.choices, self.ramps, 2 * int(self.choices.max()))

    def exact(self, solver: Solver) -> Ints:
        tree, index = Tree(int(self.choices.max())), KDTree(self.position_km)
        terms = int(index.count_neighbors(index, self.ramps.apart_km)) * len(tree) * 2
        refuse_if_vast("beam clustering", terms, 'use fewer locations, or clustering = "fast"')
        one, other = index.query_pairs(self.ramps.apart_km, output_type="ndarray").T
        beam, offset = runs(self.choices)
        node = self.choices[beam] + offset

        model = Model("beam clustering")
        joins, together = model.binaries(len(beam)), model.variables(len(one), upper=1)
        model.require("one cluster", len(self.choices), (beam, joins, 1), at_least=1, at_most=1)
        # Two nodes are on one branch when they have a leaf in common.
        above = np.empty((len(self.choices), len(tree)), np.int64)
        option, step = runs(tree.last[node] - tree.first[node])
        above[beam[option], tree.first[node[option]] + step] = joins[option]
        row = np.arange(len(one) * len(tree)).reshape(-1, len(tree))
        terms_of_pairs = (row, above[one], 1), (row, above[other], 1), (row, together[:, None], -1)
        model.require("one branch", row.size, *terms_of_pairs, at_most=1)
        model.minimise((together, pair_cost(self.ramps, lengths(self.position_km[one] - self.position_km[other]))))
        return np.asarray(node[solver.solve(model, (joins, node == self.fast()[beam])).values[joins] > 0])


@kernel
def _descend(x: Floats, y: Floats, z: Floats, choices: Ints, ramps: Ramps, nodes: int) -> Ints:
    cluster = np.zeros(len(x), np.int64)
    crowding = np.zeros((nodes, len(x)))  # [node, beam]: the weight that the beam feels from beams in that node
    for _ in range(MOST_SWEEPS):
        moves = 0
        for beam in range(len(x)):
            held, best = cluster[beam], _cheapest(crowding[:, beam].copy(), choices[beam], cluster[beam])
            if best != held:
                for other in range(len(x)):
                    distance = np.sqrt(
                        (x[other] - x[beam]) ** 2 + (y[other] - y[beam]) ** 2 + (z[other] - z[beam]) ** 2
                    )
                    weight = pair_cost(ramps, distance) * (other != beam)
                    crowding[held, other] -= weight
                    crowding[best, other] += weight
                cluster[beam], moves = best, moves + 1
        if moves == 0:
            break
    return cluster


@allocating_kernel
def _cheapest(crowding: Floats, choices: int, held: int) -> int:
    """A node's cost is the weight in it, below it and above it."""
    cost = crowding.copy()
    for node in range(len(cost) - 1, 1, -1):
        cost[node >> 1] += cost[node]
    crowding[0] = 0
    for node in range(2, 2 * choices):
        cost[node] += crowding[node >> 1]
        crowding[node] += crowding[node >> 1]
    best = choices + int(np.argmin(cost[choices : 2 * choices]))
    return held if held and cost[held] <= cost[best] + 1e-9 else best
