"""A solver that reaches its limit with no solution costs the loop one decision, and not the run."""

import h5py
import numpy as np
import pytest

from beamloop.controllers import RoutingPolicy, SpectrumPolicy
from beamloop.controllers.solving.errors import Infeasible, LimitReached
from beamloop.controllers.solving.model import Model
from beamloop.controllers.solving.solution import SolverStatus
from beamloop.simulator import Simulation, run
from beamloop.simulator.storage.codes import Slot
from support import market_split, small

HURRIED = {"control__limits__time": 0.001, "time__duration": 60}


class Stumped(RoutingPolicy):
    def __init__(self, at_s, model=market_split):
        self.at_s, self.model = at_s, model

    def decide(self, obs):
        if obs.time_s in self.at_s:
            obs.solver.solve(self.model())
        return obs.visible.satellite[:, int(obs.time_s >= 20)]


def test_the_last_decision_stays_and_a_miss_is_counted(solver, tmp_path):
    result = run(small(control__solver=solver.name, **HURRIED), tmp_path / "run.h5", routing=Stumped([20, 30]))
    with h5py.File(result.path) as file:
        routing, satellite = file["control/slot"][:] == Slot.ROUTING, file["beams/satellite"][:]
        missed, status = file["control/deadline_missed"][:][routing], file["control/solver_status"][:][routing]
    assert missed.tolist() == (status == SolverStatus.NO_SOLUTION).tolist() == [False, False, True, True, False, False]
    assert result.summary["deadline_misses"] == 2
    assert ((satellite[3] == satellite[1]) | (satellite[3] == -1)).all()
    assert np.mean(satellite[3] == satellite[1]) > 0.8 > np.mean(satellite[4] == satellite[1])


def test_a_first_decision_can_be_missed_too():
    with Simulation(small(**HURRIED), routing=Stumped([0])) as sim:
        assert [sim.step().delivered_mbps.any() for _ in range(2)] == [False, True]
        assert sim.summary["deadline_misses"] == 1


def test_an_infeasible_model_still_ends_the_run():
    def impossible():
        model = Model("a contradiction")
        model.require("too much", 1, (0, model.binaries(1), 1), at_least=2)
        return model

    with pytest.raises(Infeasible):
        run(small(control__spectrum__policy="dynamic", **HURRIED), None, routing=Stumped([20], impossible))


def test_a_plan_has_no_last_decision_to_keep():
    class Fixed(SpectrumPolicy):
        fixed = True

        def decide(self, obs):
            obs.solver.solve(market_split())

    with pytest.raises(LimitReached, match=r"raise control\.limits\.time"):
        run(small(**HURRIED), None, spectrum=Fixed())
