"""Hands a model's matrices to HiGHS, and reads back the solution."""

import highspy
import numpy as np

from ...models.support.arrays import Floats
from .model import Matrices
from .solution import NO_SOLUTION, Limits, Outcome, Solution

PRIMAL_SIMPLEX = 4


def solve(model: Matrices, limits: Limits, start: Floats | None) -> Solution:
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": limits.gap,
        "mip_max_nodes": limits.nodes,
        "time_limit": limits.time_s,
        "simplex_strategy": PRIMAL_SIMPLEX if model.idle_is_feasible else None,
    }
    for name, value in options.items():
        if value is not None and highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused {name} = {value}")
    size, rows = len(model.cost), model.rows
    highs.addVars(size, model.lower, model.upper)
    highs.changeColsCost(size, np.arange(size), model.cost)
    highs.addRows(rows.shape[0], model.row_lower, model.row_upper, rows.nnz, rows.indptr, rows.indices, rows.data)
    if model.integer.any():
        highs.changeColsIntegrality(size, np.arange(size), model.integer.astype(np.uint8))
    if start is not None:
        given = np.flatnonzero(~np.isnan(start))
        highs.setSolution(len(given), given, start[given])
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return NO_SOLUTION
    optimal, objective = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, info.objective_function_value
    bound = info.mip_dual_bound if model.integer.any() else objective if optimal else -np.inf
    outcome = Outcome.OPTIMAL if optimal else Outcome.STOPPED_AT_LIMIT
    return Solution(outcome, np.array(highs.getSolution().col_value), objective, bound)
