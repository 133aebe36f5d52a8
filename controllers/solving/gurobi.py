"""Hands a model's matrices to Gurobi, and reads back the solution."""

import gurobipy
import numpy as np
from gurobipy import GRB

from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from .errors import NoSolution
from .model import Matrices
from .solution import Ending, Limits, Solution, SolverStatus

LARGEST_COEFFICIENT = GRB.INFINITY
USE_HIGHS = 'or set control.solver = "highs"'

VERDICTS = {
    GRB.INFEASIBLE: Ending.INFEASIBLE,
    GRB.UNBOUNDED: Ending.NO_LEAST_COST,
    GRB.INF_OR_UNBD: Ending.NO_LEAST_COST,
}
LIMITS = {GRB.TIME_LIMIT: Ending.OUT_OF_TIME, GRB.NODE_LIMIT: Ending.OUT_OF_NODES}


def solve(model: Matrices, limits: Limits, start: Floats | None) -> Solution | Ending:
    options = {"OutputFlag": 0, "MIPGap": limits.gap, "NodeLimit": limits.nodes, "TimeLimit": limits.time_s}
    try:
        with (
            gurobipy.Env(params={name: value for name, value in options.items() if value is not None}) as env,
            gurobipy.Model(env=env) as gurobi,
        ):
            return _solve(gurobi, model, start)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise InputError(
                f"your Gurobi licence does not cover a model of {len(model.cost):,} variables and "
                f"{model.rows.shape[0]:,} constraints; install a full licence, {USE_HIGHS}"
            ) from None
        if error.errno != GRB.Error.NO_LICENSE:
            raise
        if "expired" in str(error).lower():
            raise InputError(
                f"your Gurobi licence has expired ({error}); renew it, or get a newer trial licence with "
                f"`pip install --upgrade gurobipy`, {USE_HIGHS}"
            ) from None
        raise InputError(f"Gurobi found no licence that it can use ({error}); install one, {USE_HIGHS}") from None


def _solve(gurobi: gurobipy.Model, model: Matrices, start: Floats | None) -> Solution | Ending:
    kinds = np.where(model.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = gurobi.addMVar(len(model.cost), model.lower, model.upper, model.cost, kinds)
    equal = model.row_lower == model.row_upper
    for sense, limit, wanted in (
        ("=", model.row_lower, equal),
        (">", model.row_lower, ~equal),
        ("<", model.row_upper, ~equal),
    ):
        if len(rows := np.flatnonzero(wanted & np.isfinite(limit))):
            gurobi.addMConstr(model.rows[rows], x, sense, limit[rows])
    if start is not None:
        x.Start = np.nan_to_num(start, nan=GRB.UNDEFINED)
    gurobi.optimize()
    if gurobi.Status == GRB.INTERRUPTED:  # Gurobi takes Ctrl-C for itself
        raise KeyboardInterrupt
    if gurobi.Status in VERDICTS:
        return VERDICTS[gurobi.Status]
    if not gurobi.SolCount:
        if gurobi.Status in LIMITS:
            return LIMITS[gurobi.Status]
        raise NoSolution(f"Gurobi gave up with status {gurobi.Status}; look for extreme inputs, {USE_HIGHS}")
    optimal = gurobi.Status == GRB.OPTIMAL
    bound = gurobi.ObjBound if gurobi.IsMIP else gurobi.ObjVal if optimal else -np.inf
    return Solution(
        SolverStatus.OPTIMAL if optimal else SolverStatus.STOPPED_AT_LIMIT, np.array(x.X), gurobi.ObjVal, bound
    )
