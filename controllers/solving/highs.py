"""Hands a model's matrices to HiGHS, and reads back the solution.

HiGHS raises nothing. A call that fails returns a status and leaves the model without that part, so each is checked.
"""

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from ...models.support.arrays import Floats
from ...models.support.log import logger
from .errors import BadModel, NoSolution
from .model import Matrices
from .solution import Ending, Limits, Solution, SolverStatus

LARGEST_COEFFICIENT = 1e15
PRIMAL_SIMPLEX = 4

VERDICTS = {
    HighsModelStatus.kInfeasible: Ending.INFEASIBLE,
    HighsModelStatus.kUnbounded: Ending.NO_LEAST_COST,
    HighsModelStatus.kUnboundedOrInfeasible: Ending.NO_LEAST_COST,
}
LIMITS = {HighsModelStatus.kTimeLimit: Ending.OUT_OF_TIME, HighsModelStatus.kSolutionLimit: Ending.OUT_OF_NODES}


def solve(model: Matrices, limits: Limits, start: Floats | None) -> Solution | Ending:
    highs = _loaded(model, limits)
    if start is not None:
        given = np.flatnonzero(~np.isnan(start))
        if highs.setSolution(len(given), given, start[given]) == HighsStatus.kError:
            logger.debug("HiGHS refused the start, and solves without it")  # as Gurobi does: a start is only a hint
    failed = highs.run() == HighsStatus.kError
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in VERDICTS:
        return VERDICTS[status]
    if failed or info.primal_solution_status != highspy.kSolutionStatusFeasible:
        if status in LIMITS:
            return LIMITS[status]
        raise NoSolution(f'HiGHS gave up with status "{highs.modelStatusToString(status)}"; look for extreme inputs')
    optimal, objective = status == HighsModelStatus.kOptimal, info.objective_function_value
    bound = info.mip_dual_bound if model.integer.any() else objective if optimal else -np.inf
    outcome = SolverStatus.OPTIMAL if optimal else SolverStatus.STOPPED_AT_LIMIT
    return Solution(outcome, np.array(highs.getSolution().col_value), objective, bound)


def _loaded(model: Matrices, limits: Limits) -> highspy.Highs:
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": limits.gap,
        "mip_max_nodes": limits.nodes,
        "time_limit": limits.time_s,
        "simplex_strategy": PRIMAL_SIMPLEX if model.idle_is_feasible else None,
    }
    for name, value in options.items():
        if value is not None and highs.setOptionValue(name, value) != HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused {name} = {value}")
    size, rows = len(model.cost), model.rows
    _check(highs.addVars(size, model.lower, model.upper), "bounds")
    _check(highs.changeColsCost(size, np.arange(size), model.cost), "costs")
    entries = rows.nnz, rows.indptr, rows.indices, rows.data
    _check(highs.addRows(rows.shape[0], model.row_lower, model.row_upper, *entries), "constraints")
    if model.integer.any():
        _check(highs.changeColsIntegrality(size, np.arange(size), model.integer.astype(np.uint8)), "integer variables")
    return highs


def _check(status: HighsStatus, part: str) -> None:
    """A warning is let through: it is of crossed bounds, which the solve reports, or of coefficients near 0."""
    if status == HighsStatus.kError:
        raise BadModel(f"HiGHS refused the model's {part}; look for an extreme or missing value among the inputs")
