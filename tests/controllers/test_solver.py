import sys
from itertools import product

import numpy as np
import pytest

from beamloop.controllers.solving import highs
from beamloop.controllers.solving.errors import BadModel, Infeasible, LimitReached, Unbounded
from beamloop.controllers.solving.model import Model
from beamloop.controllers.solving.solution import Limits, SolverStatus
from beamloop.controllers.solving.solver import NoSolution, Solver
from beamloop.scenarios import InputError, InputWarning
from support import market_split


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
        SolverStatus.OPTIMAL,
        pytest.approx(-best),
        pytest.approx(0),
    )
    assert solver.solve(model, relaxed=True).objective < -best


def test_a_limit_keeps_the_start_and_reports_the_gap(solver):
    model, take, value, _ = knapsack(60, sacks=20)
    solver = Solver(solver.name, Limits(gap=0, nodes=1))
    solution = solver.solve(model, (take, take < 10))
    assert solution.bound < solution.objective <= -value[:10].sum()
    assert solver.take_worst() == (SolverStatus.STOPPED_AT_LIMIT, solution.gap)
    assert solver.take_worst()[0] == SolverStatus.NOT_USED


def test_no_solution_is_said_plainly(solver):
    model, take, _, _ = knapsack(5)
    model.require("too many", 1, (0, take, 1), at_least=6)
    with pytest.raises(InputError, match="no solution to a knapsack"):
        solver.solve(model)


def one_variable(cost=-1, lower=0, upper=10, coefficient=1, at_least=-np.inf, at_most=5, integer=False):
    model = Model("a test")
    x = model.variables(1, upper, lower, integer)
    model.require("slack", 2, ([0, 1], x, 1))
    model.require("cap", 1, (0, x, coefficient), at_least=at_least, at_most=at_most)
    model.minimise((x, cost))
    return model


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"at_most": np.nan}, 'constraint 0 of "cap" has an upper limit of nan'),
        ({"at_least": np.nan}, "a lower limit of nan"),
        ({"at_least": np.inf}, "a lower limit of inf"),
        ({"at_most": -1e25}, "an upper limit of -1e.25"),
        ({"coefficient": np.nan}, 'constraint 0 of "cap" has a coefficient of nan'),
        ({"coefficient": -np.inf}, "a coefficient of -inf"),
        ({"cost": np.nan}, "variable 0 has a cost of nan"),
        ({"cost": -1e20}, "a cost of -1e.20"),
        ({"lower": np.nan}, "a lower bound of nan"),
        ({"upper": np.nan}, "an upper bound of nan"),
    ],
)
def test_a_number_that_would_be_dropped_is_refused(solver, change, said):
    with pytest.raises(BadModel, match=said):
        solver.solve(one_variable(**change))


def test_a_vast_coefficient_drops_no_constraint():
    model = one_variable(coefficient=1e16, at_most=5e16)
    with pytest.raises(BadModel, match=r'"cap" has a coefficient of 1e\+16'):
        Solver().solve(model)
    assert Solver().solve(one_variable(coefficient=1e14, at_most=5e14)).objective == pytest.approx(-5)


@pytest.mark.parametrize("change", [{"coefficient": 1e16}, {"at_most": np.nan}, {"lower": np.inf}])
def test_what_highs_itself_refuses_is_never_solved(change):
    with pytest.raises(BadModel, match="HiGHS refused"):
        highs.solve(one_variable(**change).matrices(), Limits(), None)


def test_a_tiny_coefficient_is_named_only_where_it_could_tell(solver):
    assert solver.solve(one_variable(coefficient=1e-10)).objective == -10
    with pytest.warns(InputWarning, match='"cap" has a coefficient of 1e-10'):
        solver.solve(one_variable(coefficient=1e-10, upper=1e12))


@pytest.mark.parametrize("limits", [Limits(time_s=np.nan), Limits(gap=np.nan), Limits(nodes=-1)])
def test_a_limit_must_be_a_number(limits):
    with pytest.raises(InputError, match="should be a number"):
        Solver(limits=limits)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("change", "kind", "said"),
    [
        ({"at_least": 11, "at_most": 12}, Infeasible, "infeasible"),
        ({"at_least": 6}, Infeasible, "infeasible"),
        ({"lower": 11, "at_most": 20}, Infeasible, "infeasible"),
        ({"upper": np.inf, "at_most": np.inf}, Unbounded, "unbounded"),
    ],
)
def test_infeasible_and_unbounded_are_told_apart(solver, integer, change, kind, said):
    with pytest.raises(NoSolution, match=said) as caught:
        solver.solve(one_variable(integer=integer, **change))
    assert caught.type is kind


@pytest.mark.parametrize(("total", "kind"), [(2, Unbounded), (1, Infeasible)])
def test_an_unbounded_relaxation_may_hide_an_infeasible_model(solver, total, kind):
    """Three binaries whose sums in pairs are all 1 exist only as halves."""
    model = Model("a triangle")
    corner, free = model.binaries(3), model.variables(1)
    sides = ([0, 1, 2], corner, 1), ([1, 2, 0], corner, 1)
    model.require("sides", 3, *sides, at_least=total, at_most=total)
    model.minimise((free, -1))
    with pytest.raises(kind):
        solver.solve(model)


def test_a_model_with_no_variables_can_be_infeasible(solver):
    model = Model("nothing")
    assert solver.solve(model).objective == 0
    model.require("something", 1, at_least=1)
    with pytest.raises(Infeasible):
        solver.solve(model)


@pytest.mark.parametrize(
    ("limits", "said"), [(Limits(time_s=1e-9), "control.limits.time"), (Limits(nodes=1), "control.limits.nodes")]
)
def test_a_limit_is_not_taken_for_infeasibility(solver, limits, said):
    solver = Solver(solver.name, limits)
    with pytest.raises(LimitReached, match=said):
        solver.solve(market_split())
    assert solver.take_worst()[0] == SolverStatus.NO_SOLUTION


def test_a_start_outside_the_bounds_is_only_a_bad_hint(solver):
    assert solver.solve(one_variable(integer=True), (0, 99)).objective == -5


@pytest.mark.parametrize(
    ("gurobi_says", "we_say"),
    [("License expired 2025-11-24", r"has expired \(.*2025-11-24"), ("No Gurobi license found", "found no licence")],
)
def test_a_licence_that_is_no_good_is_not_called_too_small(monkeypatch, gurobi_says, we_say):
    gurobipy = pytest.importorskip("gurobipy")

    def refuse(**_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, gurobi_says)

    monkeypatch.setattr(gurobipy, "Env", refuse)
    with pytest.raises(InputError, match=we_say):
        Solver("gurobi").solve(one_variable())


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
