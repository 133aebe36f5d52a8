"""Clusters onto satellites, for one period: Pachler (2024), Eqs. 5.15, 5.17 and 5.22 as one problem.

In order of importance: the fewest beams uncovered, the fewest new interfering pairs, the fewest changes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....models.network.on_board_rule import follow_rule
from ....models.support.arrays import NONE, Bools, Ints, frozen, runs
from ...observation import Observation
from ...solving.model import Model
from ...solving.solver import refuse_if_vast
from ..options import among, count_new_pairs, options_of, pair_keys
from .recolouring import Cover, colouring, recolour
from .tree import Tree

CHANGE_PRICE = 2.0
INTERFERENCE_PRICE = 50.0
"""In the fast search's unit: a beam that has not yet been uncovered."""
AVOIDANCE_ROUNDS = 3


def good_links(obs: Observation, links: Bools, quality: float) -> Bools:
    """[beam, k]: of these links, those with at least this share of the rate of the beam's best."""
    if not quality:
        return links
    rate = obs.rate_mbps_per_mhz * links
    return np.asarray(links & (rate >= quality * rate.max(axis=1, keepdims=True)))


@dataclass(frozen=True)
class Mapping:
    obs: Observation
    tree: Tree
    cluster: Ints
    """[beam]"""
    last_leaf: Ints
    """[satellite]"""
    preferred: Ints
    """[beam]: the satellite that comes before the highest, or -1."""
    met: Ints
    """The keys of the pairs that have interfered before, and so cost nothing more."""
    quality: float = 0.0

    @cached_property
    def _lasts(self) -> Bools:
        """[beam, k]. A beam is covered only by a good satellite that stays until the next mapping is in force."""
        return good_links(self.obs, self.obs.visible.lasting(self.obs.hold_s), self.quality)

    @cached_property
    def _lasting(self) -> Ints:
        """[beam, k]: those satellites, padded with -1."""
        table = np.full_like(self.obs.visible.satellite, NONE)
        table[np.arange(table.shape[1]) < self._lasts.sum(axis=1, keepdims=True)] = self.obs.visible.satellite[
            self._lasts
        ]
        return frozen(table)

    def served_by(self, leaf: Ints) -> Ints:
        return follow_rule(self.obs.visible.satellite, self.cluster, self.tree.leaf_node[leaf], self.preferred)

    def new_pairs(self, satellite: Ints) -> Ints:
        pairs = self.obs._sky.interfering_beams(satellite)
        return pairs[~among(pair_keys(pairs), self.met)]

    def fast(self) -> Ints:
        """Cover the beams; then, a few times, move a satellite of each new interfering pair and mend the cover."""
        first, last = self.tree.first[self.cluster], self.tree.last[self.cluster]
        cover, leaves = Cover(self._lasting, frozen(self._lasts.sum(axis=1)), first, last), np.arange(len(self.tree))
        price = np.where(leaves == self.last_leaf[:, None], 0, CHANGE_PRICE)
        state = colouring(cover, self.last_leaf.copy(), len(leaves))
        leaf = recolour(cover, state, price, np.empty(0, np.int64), self.obs.rng)
        for _ in range(AVOIDANCE_ROUNDS):
            satellite = self.served_by(leaf)
            pairs = self.new_pairs(satellite)
            # Neighbours on one branch will share any satellite, so moving theirs would not help.
            pairs = pairs[satellite[pairs[:, 0]] != satellite[pairs[:, 1]]]
            if not len(pairs):
                break
            beam = np.take_along_axis(pairs, price[satellite, leaf[satellite]][pairs].argmax(axis=1)[:, None], 1)[:, 0]
            suits = (leaves >= first[beam, None]) & (leaves < last[beam, None])
            np.add.at(price, satellite[beam], INTERFERENCE_PRICE * suits)
            leaf = recolour(cover, state, price, np.unique(satellite[beam]), self.obs.rng)
        return leaf

    def exact(self, start: Ints | None = None) -> Ints:
        visible = self.obs.visible
        options, leaves = options_of(self.obs, visible.satellite != NONE, self.preferred), len(self.tree)
        if not len(options.beam):
            return self.last_leaf
        refuse_if_vast("cluster mapping", len(options.beam) * leaves, 'use fewer locations, or mapping = "fast"')
        satellites, local = np.unique(options.satellite, return_inverse=True)
        beams, row = np.unique(options.beam, return_inverse=True)
        model = Model("cluster mapping")
        takes = model.binaries(len(satellites) * leaves).reshape(-1, leaves)
        model.require("one cluster", len(takes), (np.arange(len(takes))[:, None], takes, 1), at_least=1, at_most=1)

        # An option suits its beam when one of these variables is 1.
        first, last = self.tree.first[self.cluster[options.beam]], self.tree.last[self.cluster[options.beam]]
        option, step = runs(last - first)
        suits = takes[local[option], first[option] + step]
        uncovered = model.variables(len(beams), upper=1)
        covers = row[option], suits, self._lasts[options.beam, visible.column(options.satellite, options.beam)][option]
        model.require("cover", len(beams), covers, (np.arange(len(beams)), uncovered, 1), at_least=1)
        serves = _first_that_suits(model, row, option, suits)
        keys = pair_keys(options.beam[options.close])
        interfering = count_new_pairs(model, "interference", serves[options.close], keys, self.met)

        pair_cost = len(takes) + 1
        changes = takes, np.arange(leaves) != self.last_leaf[satellites, None]
        model.minimise(changes, (interfering, pair_cost), (uncovered, pair_cost * (len(interfering) + 1)))
        begin = [] if start is None else [(takes, np.arange(leaves) == start[satellites, None])]
        leaf = self.last_leaf.copy()
        leaf[satellites] = self.obs.solver.solve(model, *begin).values[takes].argmax(axis=1)
        return leaf

    def uncovered(self, leaf: Ints) -> Ints:
        covering = follow_rule(self._lasting, self.cluster, self.tree.leaf_node[leaf], self.preferred)
        return np.flatnonzero((covering == NONE) & (self.obs.visible.count > 0))


def _first_that_suits(model: Model, beam: Ints, option: Ints, suits: Ints) -> Ints:
    """[option]: at least 1 when it suits its beam and none before it does (Eq. 5.14)."""
    rows = np.arange(len(beam))
    serves, so_far = model.variables(len(beam), upper=1), model.variables(len(beam))
    later = np.flatnonzero(np.diff(beam, prepend=NONE) == 0)
    before = later, so_far[later - 1]
    model.require(
        "running sum", len(rows), (rows, so_far, 1), (*before, -1), (option, suits, -1), at_least=0, at_most=0
    )
    model.require("priority", len(rows), (rows, serves, 1), (*before, 1), (option, suits, -1), at_least=0)
    return serves
