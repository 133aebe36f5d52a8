"""Two ways to place gateways on a ground network: the exact solve, and the rounding of Torkzaban et al. (2020)."""

from copy import deepcopy

import numpy as np

from ...solving.errors import Infeasible
from ...solving.solution import Solution
from ...solving.solver import Solver
from .formulation import Case, Variables, full_model, merged_model

MOST_PROPOSALS = 30


def exact(case: Case, solver: Solver) -> tuple[Solution, Variables]:
    """The merged model proposes gateways and gives the bound; the full one, as an LP, routes to them.

    If it cannot, a gateway is needed outside that set. Where this does not close the gap, the full MILP is solved.
    """
    (merged, own), (whole, variables) = merged_model(case), full_model(case)
    for _ in range(MOST_PROPOSALS):
        proposal, trial = solver.solve(merged), deepcopy(whole)
        chosen, sites = proposal.values[own.built], np.arange(len(own.built))
        trial.require("proposed", len(sites), (sites, variables.built, 1), at_least=chosen, at_most=chosen)
        try:
            solution = solver.solve(trial, relaxed=True)._replace(bound=proposal.bound)
        except Infeasible:
            merged.require("another", 1, (0, own.built, 1 - chosen), at_least=1)
            continue
        if solution.gap <= max(solver.limits.gap, proposal.gap) + 1e-9:
            return solution, variables
        return solver.solve(whole, (variables.built, chosen)), variables
    return solver.solve(whole), variables


def rounding(case: Case, solver: Solver) -> tuple[Solution, Variables]:
    """Open the gateway that the LP wants most among those it has split, and solve again, until none is split."""
    model, variables = full_model(case)
    built = variables.built
    solution = first = solver.solve(model, relaxed=True)
    while (split := np.abs(solution.values[built] - 0.5) < 0.5 - 1e-6).any():
        model.require("opened", 1, (0, built[np.where(split, solution.values[built], 0).argmax()], 1), at_least=1)
        solution = solver.solve(model, relaxed=True)
    return solution._replace(bound=first.objective), variables
