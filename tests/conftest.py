import gc

import pytest

from beamloop.controllers.solving.solution import Limits
from beamloop.controllers.solving.solver import Solver


def pytest_collection_finish():
    """The collector would otherwise go through all that was imported, again and again."""
    gc.freeze()


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    """Work in an empty folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    """Each solver in turn, with no gap allowed."""
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return Solver(request.param, Limits(gap=0))
