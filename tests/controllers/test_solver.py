import sys
from itertools import product

import numpy as np
import pytest

from beamloop.controllers.solving.model import Model
from beamloop.controllers.solving.solution import Limits, Outcome
from beamloop.controllers.solving.solver import Solver
from beamloop.scenarios import InputError


def knapsack(items, sacks=1):
    rng = np.random.default_rng(items)
    weight = rng.uniform(1, 9, (sacks, items))
    value, model = weight.mean(axis=0) + rng.random(items), Model("a knapsack")
    take = model.binaries(items)
    model.require("weight", sacks, (np.arange(sacks)[:, None], take, weight), at_most=2 * items)
    model.minimise((take, -value))
    return model, take, value, weight


def test_a_milp_and_its_relaxation(solver):
    model, _, value, weight = knapsack(10)
    best = max(value @ take for take in product((0, 1), repeat=10) if weight[0] @ take <= 20)
    solution = solver.solve(model)
    assert (solution.outcome, solution.objective, solution.gap) == (
        Outcome.OPTIMAL,
        pytest.approx(-best),
        pytest.approx(0),
    )
    assert solver.solve(model, relaxed=True).objective < -best


def test_a_limit_keeps_the_start_and_reports_the_gap(solver):
    model, take, value, _ = knapsack(60, sacks=20)
    solver = Solver(solver.name, Limits(gap=0, nodes=1))
    solution = solver.solve(model, (take, take < 10))
    assert solution.bound < solution.objective <= -value[:10].sum()
    assert solver.take_worst() == (Outcome.STOPPED_AT_LIMIT, solution.gap)
    assert solver.take_worst()[0] == Outcome.NOT_USED


def test_no_solution_is_said_plainly(solver):
    model, take, _, _ = knapsack(5)
    model.require("too many", 1, (0, take, 1), at_least=6)
    with pytest.raises(InputError, match="no solution to a knapsack"):
        solver.solve(model)


def test_a_missing_gurobi_names_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "beamloop.controllers.solving.gurobi", raising=False)
    with pytest.raises(InputError, match="pip install gurobipy"):
        Solver("gurobi")


def test_a_model_past_the_licence_names_the_cure():
    pytest.importorskip("gurobipy")
    try:
        Solver("gurobi", Limits(gap=0.1)).solve(knapsack(2500)[0])
    except InputError as error:
        message = str(error)
    else:
        pytest.skip("this licence has no size limit")
    assert "2,500 variables" in message
    assert 'control.solver = "highs"' in message
