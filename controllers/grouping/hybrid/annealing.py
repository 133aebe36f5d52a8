"""The fast search for a grouping: simulated annealing on Eq. 4.14.

The greatest imbalance is replaced by a high power mean over the points, which presses on every region as
Algorithm 2 does, and hardens towards the maximum as the search cools.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import NONE, Bools, Floats, Ints, group_by, sum_by
from ....models.support.kernels import inner_kernel, kernel
from .problem import ROUNDING, GroupingProblem, Weights

FEWEST_MOVES = 5000
"""In a sweep, which else has one for each user."""
HOTTEST = 0.5
"""The first temperature, as a share of the cost for each beam."""
SQUARINGS = 3, 6
"""The power is 2 to this, at first and at last."""
MOST_MOVED = 64


class _Problem(NamedTuple):
    start: Ints
    member: Ints
    layer: Ints
    user_start: Ints
    beam_of_user: Ints
    users: Ints
    need: Floats
    most_channels: int
    impact_start: Ints
    impact_cell: Ints
    impact: Floats
    covered: Bools


class _State(NamedTuple):
    beam: Ints
    size: Ints
    need: Floats
    load: Floats
    """[point x layers + layer]"""
    term: Floats
    """[point]: its imbalance over the scale, to the power."""
    moved: Ints
    """[move, 2]: users, and the beams that they came from."""
    touched: Ints
    marked: Bools


def first_answer(problem: GroupingProblem, rng: np.random.Generator) -> Ints:
    """Each user in the lowest beam that has room for all its members, or else in its own."""
    candidates, owner = problem.candidates, problem.owner
    roomy = sum_by(owner, problem.need[candidates.member], len(candidates.layer)) <= problem.most_channels + ROUNDING
    rank = candidates.layer + rng.random(len(roomy)) / (1 + np.diff(candidates.start))
    entry = np.flatnonzero(roomy[owner])
    entry = entry[np.argsort(rank[owner[entry]], kind="stable")]
    users, first = np.unique(candidates.member[entry], return_index=True)
    beam = np.full(len(problem.need), NONE)
    beam[users] = owner[entry[first]]
    return beam


def anneal(problem: GroupingProblem, weights: Weights, start: Ints, sweeps: int, rng: np.random.Generator) -> Ints:
    candidates, impact, (points, _) = problem.candidates, problem.impact, problem.covered.shape
    user_start, entry = group_by(candidates.member, len(start))
    beams = candidates.start, candidates.member, candidates.layer
    users = user_start, problem.owner[entry], np.flatnonzero(start != NONE)
    flat = _Problem(
        *beams, *users, problem.need, problem.most_channels, impact.indptr, impact.indices, impact.data, problem.covered
    )
    scratch = np.zeros(points), np.empty((MOST_MOVED, 2), np.int64), np.empty(points, np.int64), np.zeros(points, bool)
    beam, best, least = start.copy(), start, problem.cost(start, weights)
    for cooled in np.linspace(0, 1, sweeps):
        size = np.bincount(beam + 1, minlength=len(candidates.layer) + 1)[1:]
        need = sum_by(beam + 1, problem.need, len(candidates.layer) + 1)[1:]
        state = _State(beam, size, need, problem.loads(problem.channels(beam)).ravel(), *scratch)
        temperature = HOTTEST * (1 - cooled) ** 3 * least / np.count_nonzero(size)
        scale = max(problem.imbalance(beam).max(initial=0), 1e-6)
        squarings = round(np.interp(cooled, (0, 1), SQUARINGS))
        _sweep(flat, state, Weights(*map(float, weights)), float(scale), squarings, float(temperature), rng)
        if (cost := problem.cost(beam, weights)) <= least:
            best, least = beam.copy(), cost
    return best


@inner_kernel
def _term(problem: _Problem, state: _State, point: int, scale: float, squarings: int) -> float:
    most, least, layers = 0.0, np.inf, problem.covered.shape[1]
    for layer in range(layers):
        if problem.covered[point, layer]:
            most, least = max(most, state.load[point * layers + layer]), min(least, state.load[point * layers + layer])
    term = min(max(0.0, most - least) / scale, 10.0)
    for _ in range(squarings):
        term = term * term if term > 1e-100 else 0.0
    return term


@inner_kernel
def _change(problem: _Problem, state: _State, beam: int, user: int, sign: int, touched: int) -> int:
    """Add a user to a beam, or take it out. Returns the count of the points whose load has changed."""
    before = np.ceil(state.need[beam] - ROUNDING)
    state.size[beam] += sign
    state.need[beam] += sign * problem.need[user]
    channels = np.ceil(state.need[beam] - ROUNDING) - before
    if channels:
        for at in range(problem.impact_start[beam], problem.impact_start[beam + 1]):
            state.load[problem.impact_cell[at]] += channels * problem.impact[at]
            point = problem.impact_cell[at] // problem.covered.shape[1]
            if not state.marked[point]:
                state.marked[point], state.touched[touched], touched = True, point, touched + 1
    return touched


@inner_kernel
def _other_beam(problem: _Problem, state: _State, user: int, layer: int, rng: np.random.Generator) -> int:
    """One of the user's other beams that has room: for choice an open one, in this layer unless that is -1."""
    best, most = NONE, -1.0
    for beam in problem.beam_of_user[problem.user_start[user] : problem.user_start[user + 1]]:
        if beam != state.beam[user] and state.need[beam] + problem.need[user] <= problem.most_channels + ROUNDING:
            appeal = rng.random() + (state.size[beam] > 0) + 2 * (problem.layer[beam] == layer)
            if appeal > most:
                best, most = beam, appeal
    return best


@inner_kernel
def _propose(problem: _Problem, state: _State, rng: np.random.Generator) -> tuple[int, int, int]:
    """Move one user, gather users into a beam, or break a beam up. Gives the counts moved, opened and touched."""
    user = problem.users[int(rng.random() * len(problem.users))]
    options = problem.beam_of_user[problem.user_start[user] : problem.user_start[user + 1]]
    kind, target, source = int(3 * rng.random()), options[int(rng.random() * len(options))], state.beam[user]
    layer = problem.layer[target] if rng.random() < 0.5 else NONE
    among = target if kind == 1 else source
    members = problem.member[problem.start[among] : problem.start[among + 1]]
    offset, moved, opened, touched = int(rng.random() * len(members)), 0, 0, 0
    for step in range(len(members) if kind else 1):
        each = members[(offset + step) % len(members)] if kind else user
        old = state.beam[each]
        if kind == 1 and state.need[target] + problem.need[each] > problem.most_channels + ROUNDING:
            break
        new = target if kind == 1 else _other_beam(problem, state, each, layer, rng) if old == source else NONE
        if new not in (NONE, old) and moved < MOST_MOVED:
            touched = _change(problem, state, new, each, 1, _change(problem, state, old, each, -1, touched))
            opened += int(state.size[new] == 1) - int(state.size[old] == 0)
            state.moved[moved, 0], state.moved[moved, 1], state.beam[each], moved = each, old, new, moved + 1
    return moved, opened, touched


@kernel
def _sweep(
    problem: _Problem,
    state: _State,
    weights: Weights,
    scale: float,
    squarings: int,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    for point in range(len(state.term)):
        state.term[point] = _term(problem, state, point, scale, squarings)
    total, root, terms = state.term.sum(), 0.5**squarings, np.empty(len(state.term))
    for _ in range(max(FEWEST_MOVES, len(problem.users))):
        moved, opened, touched = _propose(problem, state, rng)
        after = total
        for at in range(touched):
            terms[at] = _term(problem, state, state.touched[at], scale, squarings)
            after += terms[at] - state.term[state.touched[at]]
        if after < 1e-6 * total:  # too little is left for a running sum to be trusted
            after = state.term[~state.marked].sum() + terms[:touched].sum()
        rise = weights.imbalance * scale * (after**root - total**root) + weights.beams * opened
        if rise <= -temperature * np.log(1 - rng.random()):
            total = after
            for at in range(touched):
                state.term[state.touched[at]] = terms[at]
        else:
            for at in range(moved - 1, -1, -1):
                user, old = state.moved[at, 0], state.moved[at, 1]
                _change(problem, state, old, user, 1, _change(problem, state, state.beam[user], user, -1, touched))
                state.beam[user] = old
        for at in range(touched):
            state.marked[state.touched[at]] = False
