"""The fast search for satellites' clusters: weighted local search from the last period's answer.

Take an uncovered beam, give its cluster to the satellite in its view that loses least by it, and raise the weight of
beams that stay uncovered, so that the search cannot circle.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import NONE, Floats, Ints
from ....models.support.kernels import inline_kernel, inner_kernel, kernel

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


class Colouring(NamedTuple):
    """Each satellite's leaf, and what follows from those."""

    leaf: Ints
    seen_start: Ints
    seen_by: Ints
    """[link, 3], by satellite: a beam that sees it, with the beam's first leaf and its number of leaves."""
    servers: Ints
    """[beam]: how many satellites cover it."""
    server_sum: Ints
    """[beam]: the sum of their indices, which names the server when there is only one."""
    weight: Floats
    worth: Floats
    """[satellite, leaf]: the weight of the beams that it alone covers, and would still."""
    waiting: Ints
    """Begins with the uncovered beams."""
    place: Ints
    """[beam]: where it is in `waiting`."""
    touched: Ints
    """Room for the beams that one move changes."""


@kernel
def colouring(cover: Cover, leaf: Ints, leaves: int) -> Colouring:
    """`leaf` becomes part of it, and changes with it."""
    visible, count, first, last = cover
    start = np.zeros(len(leaf) + 2, np.int64)
    for beam in range(len(count)):
        for k in range(count[beam]):
            start[visible[beam, k] + 2] += 1
    for s in range(len(leaf) + 1):
        start[s + 1] += start[s]
    seen_by, worth = np.empty((start[-1], 3), np.uint32), np.zeros((len(leaf), leaves))
    servers, server_sum, waiting, place, touched = np.zeros((5, len(count) + 1), np.int64)
    for beam in range(len(count)):
        for k in range(count[beam]):
            s = visible[beam, k]
            at, suits = start[s + 1], (first[beam] <= leaf[s]) & (leaf[s] < last[beam])
            seen_by[at, 0], seen_by[at, 1], seen_by[at, 2] = beam, first[beam], last[beam] - first[beam]
            start[s + 1] += 1
            servers[beam] += suits
            server_sum[beam] += suits * s
    weight = np.zeros(len(count))
    return Colouring(leaf, start, seen_by, servers, server_sum, weight, worth, waiting, place, touched)


@kernel
def recolour(cover: Cover, state: Colouring, price: Floats, evicted: Ints, rng: np.random.Generator) -> Ints:
    """Move on to leaves that cover what can be. `price[satellite, leaf]` is in beams; `evicted` ones must move."""
    leaves, uncovered = state.leaf, _afresh(cover, state)
    for s in evicted:
        leaf = _way_out(cover, state, price, s, uncovered)
        if leaf != NONE:
            uncovered = _move(cover, state, s, leaf, uncovered)
    moved_at = np.full(len(leaves), -REST_MOVES - 1)
    best, fewest, best_at, move = leaves.copy(), uncovered, 0, 0
    while uncovered and move - best_at < PATIENCE:
        beam = state.waiting[int(rng.random() * uncovered)]
        s, leaf = _best_move(cover, state, price, beam, uncovered, moved_at, move)
        if s != NONE:
            uncovered, moved_at[s] = _move(cover, state, s, leaf, uncovered), move
        if uncovered < fewest:
            best, fewest, best_at = leaves.copy(), uncovered, move
        move += 1
    moved = [s for s in range(len(leaves)) if moved_at[s] >= 0]
    for s in moved:
        uncovered = _move(cover, state, s, best[s], uncovered)
    # Take back every change that turned out not to be needed.
    for s in moved:
        cheapest = int(price[s].argmin())
        if price[s, cheapest] < price[s, leaves[s]] and not _needed(cover, state, s, cheapest):
            uncovered = _move(cover, state, s, cheapest, uncovered)
    return leaves.copy()


@inner_kernel
def _afresh(cover: Cover, state: Colouring) -> int:
    """Give every beam a weight of 1, and list and count the uncovered ones."""
    uncovered = 0
    for beam in range(len(cover.seen)):
        if state.weight[beam] != 1:
            _credit(cover, state, beam, 1 - state.weight[beam])
            state.weight[beam] = 1
        if state.servers[beam] == 0 and cover.seen[beam] > 0:
            state.waiting[uncovered], state.place[beam], uncovered = beam, uncovered, uncovered + 1
    return uncovered


@inline_kernel
def _credit(cover: Cover, state: Colouring, beam: int, weight: float) -> None:
    if state.servers[beam] == 1:
        for leaf in range(cover.first[beam], cover.last[beam]):
            state.worth[state.server_sum[beam], leaf] += weight


@inline_kernel
def _credit_uncovered(cover: Cover, state: Colouring, uncovered: int, first: int, last: int, sign: float) -> None:
    """Add to the worth of these leaves, or take from it, the uncovered beams that they would cover.

    Few of those want any one leaf, so this is less work than keeping their part up to date for all leaves.
    """
    for at in range(uncovered):
        beam = state.waiting[at]
        for leaf in range(max(first, cover.first[beam]), min(last, cover.last[beam])):
            for k in range(cover.seen[beam]):
                state.worth[cover.visible[beam, k], leaf] += sign * state.weight[beam]


@inner_kernel
def _move(cover: Cover, state: Colouring, s: int, leaf: int, uncovered: int) -> int:
    """Takes the number of uncovered beams, and returns the new one."""
    leaves, seen_start, seen_by, servers, server_sum, weight, _, waiting, place, touched = state
    count = np.uint64(0)
    for at in range(np.uint64(seen_start[s]), np.uint64(seen_start[s + 1])):  # with no branch, since few change
        first, width, touched[count] = seen_by[at, 1], seen_by[at, 2], seen_by[at, 0]
        count += np.uint64((np.uint32(leaf - first) < width) != (np.uint32(leaves[s] - first) < width))
    for beam in touched[:count]:
        change = 1 if cover.first[beam] <= leaf < cover.last[beam] else -1
        if servers[beam] == 0:
            uncovered -= 1
            waiting[place[beam]] = waiting[uncovered]
            place[waiting[uncovered]] = place[beam]
        _credit(cover, state, beam, -weight[beam])
        servers[beam] += change
        server_sum[beam] += change * s
        if servers[beam] == 0:
            waiting[uncovered], place[beam], uncovered = beam, uncovered, uncovered + 1
            weight[beam] += 1
        _credit(cover, state, beam, weight[beam])
    leaves[s] = leaf
    return uncovered


@inner_kernel
def _way_out(cover: Cover, state: Colouring, price: Floats, s: int, uncovered: int) -> int:
    """The best of the leaves that cost this satellite less than its own, or -1."""
    best, most, leaves = NONE, -np.inf, price.shape[1]
    _credit_uncovered(cover, state, uncovered, 0, leaves, 1.0)
    for leaf in range(leaves):
        if price[s, leaf] < price[s, state.leaf[s]] and state.worth[s, leaf] - price[s, leaf] > most:
            best, most = leaf, state.worth[s, leaf] - price[s, leaf]
    _credit_uncovered(cover, state, uncovered, 0, leaves, -1.0)
    return best


@inner_kernel
def _best_move(
    cover: Cover, state: Colouring, price: Floats, beam: int, uncovered: int, moved_at: Ints, move: int
) -> tuple[int, int]:
    best, most, first, last = (NONE, NONE), -np.inf, cover.first[beam], cover.last[beam]
    _credit_uncovered(cover, state, uncovered, first, last, 1.0)
    for s in cover.visible[beam, : cover.seen[beam]]:
        now = state.worth[s, state.leaf[s]] - price[s, state.leaf[s]]
        for leaf in range(first, last):
            if move - moved_at[s] > REST_MOVES and state.worth[s, leaf] - price[s, leaf] - now > most:
                best, most = (int(s), leaf), state.worth[s, leaf] - price[s, leaf] - now
    _credit_uncovered(cover, state, uncovered, first, last, -1.0)
    return best


@inner_kernel
def _needed(cover: Cover, state: Colouring, s: int, leaf: int) -> bool:
    """Whether any beam would lose its only satellite if that took this leaf."""
    for beam in state.seen_by[state.seen_start[s] : state.seen_start[s + 1], 0]:
        alone = state.servers[beam] == 1 and state.server_sum[beam] == s
        if alone and not cover.first[beam] <= leaf < cover.last[beam]:
            return True
    return False
