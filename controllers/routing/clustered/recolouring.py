"""The fast search for satellites' clusters: weighted local search from the last period's answer.

Take an uncovered beam, give its cluster to the satellite in its view that loses least by it, and raise the weight of
beams that stay uncovered, so that the search cannot circle.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import NONE, Floats, Ints
from ....models.support.kernels import inner_kernel, kernel

PATIENCE = 1000
"""The search ends, at its best answer, after this many moves without a better."""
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
    waiting: Ints
    """Begins with the uncovered beams."""
    place: Ints
    """[beam]: where it is in `waiting`."""


def recolour(cover: Cover, leaf: Ints, price: Floats, evicted: Ints, rng: np.random.Generator) -> Ints:
    """Leaves that cover what can be. `price[satellite, leaf]` is in beams; `evicted` satellites must move."""
    leaf = leaf.copy()
    _search(cover, _begin(cover, leaf, price.shape[1]), price, evicted, rng)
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
    uncovered = np.flatnonzero((servers == 0) & (count > 0))
    waiting, place = np.zeros_like(count), np.zeros_like(count)
    for at, b in enumerate(uncovered):
        waiting[at], place[b] = b, at
    return _State(start, seen_by, leaf, servers, server_sum, np.ones(len(count)), worth, waiting, place)


@inner_kernel
def _credit(cover: Cover, worth: Floats, beam: int, servers: int, server_sum: int, weight: float) -> None:
    if servers == 0:
        for k in range(cover.seen[beam]):
            for leaf in range(cover.first[beam], cover.last[beam]):
                worth[cover.visible[beam, k], leaf] += weight
    elif servers == 1:
        for leaf in range(cover.first[beam], cover.last[beam]):
            worth[server_sum, leaf] += weight


@inner_kernel
def _move(cover: Cover, state: _State, s: int, leaf: int, uncovered: int) -> int:
    """Takes the number of uncovered beams, and returns the new one."""
    seen_start, seen_by, leaves, servers, server_sum, weight, worth, waiting, place = state
    first, last, old = cover.first, cover.last, leaves[s]
    for beam in seen_by[seen_start[s] : seen_start[s + 1]]:
        change = int(first[beam] <= leaf < last[beam]) - int(first[beam] <= old < last[beam])
        if change:
            if servers[beam] == 0:
                uncovered -= 1
                waiting[place[beam]] = waiting[uncovered]
                place[waiting[uncovered]] = place[beam]
            _credit(cover, worth, beam, servers[beam], server_sum[beam], -weight[beam])
            servers[beam] += change
            server_sum[beam] += change * s
            if servers[beam] == 0:
                waiting[uncovered], place[beam], uncovered = beam, uncovered, uncovered + 1
                weight[beam] += 1
            _credit(cover, worth, beam, servers[beam], server_sum[beam], weight[beam])
    leaves[s] = leaf
    return uncovered


@inner_kernel
def _best_move(cover: Cover, state: _State, price: Floats, beam: int, moved_at: Ints, move: int) -> tuple[int, int]:
    best, most = (NONE, NONE), -np.inf
    for s in cover.visible[beam, : cover.seen[beam]]:
        now = state.worth[s, state.leaf[s]] - price[s, state.leaf[s]]
        for leaf in range(cover.first[beam], cover.last[beam]):
            if move - moved_at[s] > REST_MOVES and state.worth[s, leaf] - price[s, leaf] - now > most:
                best, most = (int(s), leaf), state.worth[s, leaf] - price[s, leaf] - now
    return best


@kernel
def _search(cover: Cover, state: _State, price: Floats, evicted: Ints, rng: np.random.Generator) -> None:
    leaves, uncovered = state.leaf, int(((state.servers == 0) & (cover.seen > 0)).sum())
    for s in evicted:
        appeal = state.worth[s] - price[s]
        appeal[price[s] >= price[s, leaves[s]]] = -np.inf
        if np.isfinite(appeal.max()):
            uncovered = _move(cover, state, s, int(appeal.argmax()), uncovered)
    moved_at = np.full(len(leaves), -REST_MOVES - 1)
    best, fewest, best_at, move = leaves.copy(), uncovered, 0, 0
    while uncovered and move - best_at < PATIENCE:
        s, leaf = _best_move(cover, state, price, state.waiting[int(rng.random() * uncovered)], moved_at, move)
        if s != NONE:
            uncovered, moved_at[s] = _move(cover, state, s, leaf, uncovered), move
        if uncovered < fewest:
            best, fewest, best_at = leaves.copy(), uncovered, move
        move += 1
    moved = [int(s) for s in np.flatnonzero(moved_at >= 0)]
    for s in moved:
        uncovered = _move(cover, state, s, best[s], uncovered)
    # Take back every change that turned out not to be needed.
    for s in moved:
        cheapest = int(price[s].argmin())
        if price[s, cheapest] < price[s, leaves[s]] and not _needed(cover, state, s, cheapest):
            uncovered = _move(cover, state, s, cheapest, uncovered)


@inner_kernel
def _needed(cover: Cover, state: _State, s: int, leaf: int) -> bool:
    """Whether any beam would lose its only satellite if that took this leaf."""
    for beam in state.seen_by[state.seen_start[s] : state.seen_start[s + 1]]:
        alone = state.servers[beam] == 1 and state.server_sum[beam] == s
        if alone and not cover.first[beam] <= leaf < cover.last[beam]:
            return True
    return False
