"""Eq. 4.14 of Pachler (2024) as a MILP, and the two ways to solve it: Algorithms 2 and 3."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ....models.support.arrays import NONE, Bools, Ints
from ...solving.model import Model
from ...solving.solver import Solver, refuse_if_vast
from .problem import GroupingProblem, Weights

JUST_UNDER_ONE = 1 - 1e-4
SOLVER_COST = 50
"""The model is so much harder than its size suggests that each of its terms counts as this many."""
NEIGHBOURHOOD_NODES = 50
LEAST_GAIN = 0.01


def solve_for(
    problem: GroupingProblem, weights: Weights, beam: Ints, free: Bools, points: Bools, solver: Solver
) -> Ints:
    """The best beams for the `free` users, judged at these points, from an answer in which the others stay."""
    entry = np.flatnonzero(free[problem.candidates.member])
    users, user = np.unique(problem.candidates.member[entry], return_inverse=True)
    beams, option = np.unique(problem.owner[entry], return_inverse=True)
    refuse_if_vast("hybrid grouping", SOLVER_COST * (len(entry) + problem.impact[beams].nnz), 'use method = "fast"')
    staying = np.where(free, NONE, beam)
    kept = np.bincount(staying + 1, problem.need, len(problem.candidates.layer) + 1)[1:][beams]

    model, entries, rows = Model("hybrid grouping"), np.arange(len(entry)), np.arange(len(beams))
    joins = model.binaries(len(entry))
    active = model.variables(len(beams), lower=np.isin(beams, staying), upper=1, integer=True)
    channels = model.variables(len(beams), upper=problem.most_channels, integer=True)
    model.require("one beam", len(users), (user, joins, 1), at_least=1, at_most=1)
    model.require("active", len(entry), (entries, joins, 1), (entries, active[option], -1), at_most=0)
    demand = (rows, channels, 1), (option, joins, -problem.need[users[user]])
    model.require("Eq. 4.12", len(beams), *demand, at_least=kept - 1e-9, at_most=kept + JUST_UNDER_ONE)
    imbalance = _add_imbalance(model, problem, beams, channels, staying, points)
    model.minimise((imbalance, weights.imbalance), (active, weights.beams))

    chosen = solver.solve(model, (joins, beam[users[user]] == beams[option])).values[joins] > 0
    staying[users[user[chosen]]] = beams[option[chosen]]
    return staying


def _add_imbalance(
    model: Model, problem: GroupingProblem, beams: Ints, channels: Ints, staying: Ints, points: Bools
) -> Ints:
    """Eq. 4.13. The points that no free user reaches only set a floor."""
    others = problem.channels(staying)
    others[beams] = 0
    impact, layers = problem.impact[beams], problem.covered.shape[1]
    reached = np.isin(np.arange(len(points)), impact.indices // layers)
    imbalance = model.variables(1, lower=problem.imbalance(staying).max(initial=0, where=points & ~reached))
    cells = np.flatnonzero(problem.covered & (points & reached)[:, None])
    judged, point = np.unique(cells // layers, return_inverse=True)
    most, least = model.variables(len(judged)), model.variables(len(judged))
    terms, fixed, rows = impact[:, cells].tocoo(), problem.loads(others).ravel()[cells], np.arange(len(cells))
    load = terms.col, channels[terms.row], -terms.data
    model.require("most load", len(cells), (rows, most[point], 1), load, at_least=fixed)
    model.require("least load", len(cells), (rows, least[point], 1), load, at_most=fixed)
    rows = np.arange(len(judged))
    model.require("imbalance", len(judged), (rows, imbalance, 1), (rows, most, -1), (rows, least, 1), at_least=0)
    return imbalance


def solve_directly(problem: GroupingProblem, weights: Weights, beam: Ints, solver: Solver) -> Ints:
    """Solve; fix the users at the worst point; and solve again for the rest, until all are fixed."""
    free, points = beam != NONE, problem.covered.sum(axis=1) > 1
    beam = solve_for(problem, weights, beam, free, points, solver)
    ceiling, layers = problem.cost(beam, weights), problem.covered.shape[1]
    while free.any() and points.any():
        worst = np.flatnonzero(points)[problem.imbalance(beam)[points].argmax()]
        felt = free & np.isin(beam, problem.impact[:, worst * layers : (worst + 1) * layers].nonzero()[0])
        points[worst], free = False, free & ~felt
        if felt.any() and free.any():
            # Balancing the other regions must not undo what was won at the worst.
            found = solve_for(problem, weights, beam, free, points, solver)
            beam = found if problem.cost(found, weights) <= ceiling * (1 + LEAST_GAIN) else beam
    return beam


def solve_by_neighbourhoods(
    problem: GroupingProblem,
    weights: Weights,
    beam: Ints,
    size: int,
    patience: int,
    solver: Solver,
    rng: np.random.Generator,
) -> Ints:
    """Free `size` users near a random one at a time, until `patience` tries in a row gain less than 1%."""
    users, points, idle = np.flatnonzero(beam != NONE), problem.covered.sum(axis=1) > 1, 0
    index = KDTree(problem.candidates.centre_km[beam[users]])
    bounded = replace(solver, limits=solver.limits._replace(nodes=solver.limits.nodes or NEIGHBOURHOOD_NODES))
    while idle < patience:
        _, near = index.query(index.data[rng.integers(len(users))], list(range(1, min(size, len(users)) + 1)))
        found = solve_for(problem, weights, beam, np.isin(np.arange(len(beam)), users[near]), points, bounded)
        before, after = problem.cost(beam, weights), problem.cost(found, weights)
        beam, idle = found if after <= before else beam, 0 if after < before * (1 - LEAST_GAIN) else idle + 1
    return beam
