"""Hands a model's matrices to Gurobi, and reads back the solution."""

import gurobipy
import numpy as np
from gurobipy import GRB

from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from .model import Matrices
from .solution import NO_SOLUTION, Limits, Outcome, Solution


def solve(model: Matrices, limits: Limits, start: Floats | None) -> Solution:
    options = {"OutputFlag": 0, "MIPGap": limits.gap, "NodeLimit": limits.nodes, "TimeLimit": limits.time_s}
    try:
        with (
            gurobipy.Env(params={name: value for name, value in options.items() if value is not None}) as env,
            gurobipy.Model(env=env) as gurobi,
        ):
            return _solve(gurobi, model, start)
    except gurobipy.GurobiError as error:
        if error.errno not in (GRB.Error.SIZE_LIMIT_EXCEEDED, GRB.Error.NO_LICENSE):
            raise
        raise InputError(
            f"your Gurobi licence does not cover a model of {len(model.cost):,} variables and "
            f'{model.rows.shape[0]:,} constraints; install a full licence, or set control.solver = "highs"'
        ) from None


def _solve(gurobi: gurobipy.Model, model: Matrices, start: Floats | None) -> Solution:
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
    if not gurobi.SolCount:
        return NO_SOLUTION
    optimal = gurobi.Status == GRB.OPTIMAL
    bound = gurobi.ObjBound if gurobi.IsMIP else gurobi.ObjVal if optimal else -np.inf
    return Solution(Outcome.OPTIMAL if optimal else Outcome.STOPPED_AT_LIMIT, np.array(x.X), gurobi.ObjVal, bound)
