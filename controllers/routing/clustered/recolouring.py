"""The fast search for satellites' clusters: weighted local search from the last period's answer.

Take an uncovered beam, give its cluster to the satellite in its view that loses least by it, and raise the weight of
beams that stay uncovered, so that the search cannot circle.
"""

from typing import NamedTuple

import numpy as np

from ....models.arrays import NONE, Bools, Floats, Ints
from ....models.kernels import kernel

MOVES_PER_BEAM = 3
FEWEST_MOVES = 2000
REST_MOVES = 3
"""A satellite that has just changed waits this many moves."""


class Cover(NamedTuple):
    """Beam b needs a satellite among `visible[b, :seen[b]]` whose leaf is from `first[b]` up to `last[b]`."""

    visible: Ints
    seen: Ints
    first: Ints
    last: Ints


class _State(NamedTuple):
    seen_start: Ints
    seen_by: Ints
    leaf: Ints
    servers: Ints
    """[beam]: how many satellites cover it."""
    server_sum: Ints
    """[beam]: the sum of their indices, which names the server when there is only one."""
    weight: Floats
    worth: Floats
    """[satellite, leaf]: the weight of the beams that it alone would then cover."""


def recolour(cover: Cover, leaf: Ints, price: Floats, evicted: Ints, rng: np.random.Generator) -> Ints:
    """Leaves that cover what can be. `price[satellite, leaf]` is in beams; `evicted` satellites must move."""
    leaf = leaf.copy()
    moves = max(FEWEST_MOVES, MOVES_PER_BEAM * len(cover.seen))
    _search(cover, _begin(cover, leaf, price.shape[1]), price, evicted, moves, rng)
    return leaf


@kernel
def _begin(cover: Cover, leaf: Ints, leaves: int) -> _State:
    visible, count, first, last = cover
    start = np.zeros(len(leaf) + 2, np.int64)
    for beam in range(len(count)):
        for s in visible[beam, : count[beam]]:
            start[s + 2] += 1
    start = np.cumsum(start)
    seen_by, servers, server_sum = np.empty(start[-1], np.int64), np.zeros_like(count), np.zeros_like(count)
    worth = np.zeros((len(leaf), leaves))
    for beam in range(len(count)):
        for s in visible[beam, : count[beam]]:
            seen_by[start[s + 1]] = beam
            start[s + 1] += 1
            if first[beam] <= leaf[s] < last[beam]:
                servers[beam] += 1
                server_sum[beam] += s
        _credit(cover, worth, beam, servers[beam], server_sum[beam], 1.0)
    return _State(start, seen_by, leaf, servers, server_sum, np.ones(len(count)), worth)


@kernel
def _credit(cover: Cover, worth: Floats, beam: int, servers: int, server_sum: int, weight: float) -> None:
    if servers == 0:
        for k in range(cover.seen[beam]):
            for leaf in range(cover.first[beam], cover.last[beam]):
                worth[cover.visible[beam, k], leaf] += weight
    elif servers == 1:
        for leaf in range(cover.first[beam], cover.last[beam]):
            worth[server_sum, leaf] += weight


@kernel
def _move(cover: Cover, state: _State, s: int, leaf: int, waiting: list[int], listed: Bools) -> None:
    seen_start, seen_by, leaves, servers, server_sum, weight, worth = state
    first, last, old = cover.first, cover.last, leaves[s]
    for beam in seen_by[seen_start[s] : seen_start[s + 1]]:
        change = int(first[beam] <= leaf < last[beam]) - int(first[beam] <= old < last[beam])
        if change:
            _credit(cover, worth, beam, servers[beam], server_sum[beam], -weight[beam])
            servers[beam] += change
            server_sum[beam] += change * s
            weight[beam] += servers[beam] == 0
            _credit(cover, worth, beam, servers[beam], server_sum[beam], weight[beam])
            if servers[beam] == 0 and not listed[beam]:
                waiting.append(beam)
                listed[beam] = True
    leaves[s] = leaf


@kernel
def _search(cover: Cover, state: _State, price: Floats, evicted: Ints, moves: int, rng: np.random.Generator) -> None:
    leaves, worth = state.leaf, state.worth
    listed = (state.servers == 0) & (cover.seen > 0)
    waiting = [int(beam) for beam in np.flatnonzero(listed)]
    for s in evicted:
        appeal = worth[s] - price[s]
        appeal[price[s] >= price[s, leaves[s]]] = -np.inf
        if np.isfinite(appeal.max()):
            _move(cover, state, s, int(appeal.argmax()), waiting, listed)
    moved_at = np.full(len(leaves), -REST_MOVES - 1)
    move = 0
    while waiting and move < moves:
        at = int(rng.random() * len(waiting))
        beam = waiting[at]
        if state.servers[beam]:
            waiting[at], listed[beam] = waiting[-1], False
            waiting.pop()
            continue
        best, best_leaf, most = NONE, NONE, -np.inf
        for s in cover.visible[beam, : cover.seen[beam]]:
            now = worth[s, leaves[s]] - price[s, leaves[s]]
            for leaf in range(cover.first[beam], cover.last[beam]):
                if move - moved_at[s] > REST_MOVES and worth[s, leaf] - price[s, leaf] - now > most:
                    best, best_leaf, most = s, leaf, worth[s, leaf] - price[s, leaf] - now
        if best != NONE:
            _move(cover, state, best, best_leaf, waiting, listed)
            moved_at[best] = move
        move += 1
    # Take back every change that turned out not to be needed.
    for s in [int(s) for s in np.flatnonzero(moved_at >= 0)]:
        cheapest = int(price[s].argmin())
        if price[s, cheapest] < price[s, leaves[s]] and not _needed(cover, state, s, cheapest):
            _move(cover, state, s, cheapest, waiting, listed)


@kernel
def _needed(cover: Cover, state: _State, s: int, leaf: int) -> bool:
    """Whether any beam would lose its only satellite if that took this leaf."""
    for beam in state.seen_by[state.seen_start[s] : state.seen_start[s + 1]]:
        if (
            state.servers[beam] == 1
            and state.server_sum[beam] == s
            and not cover.first[beam] <= leaf < cover.last[beam]
        ):
            return True
    return False
