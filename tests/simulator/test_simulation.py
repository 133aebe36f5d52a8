"""The engine, driven from outside."""

import threading
from pathlib import Path

import numpy as np
import pytest

from beamloop.controllers import RoutingPolicy
from beamloop.controllers.registry import BUNDLED
from beamloop.scenarios import InputError
from beamloop.simulator import Simulation, open_run, run
from support import assert_same_datasets, datasets, figures, small

pytestmark = pytest.mark.usefixtures("elsewhere")

REAL_LOOP = {
    "control__preset": "predictive",
    "control__routing": {"latency": 3, "lead": 20, "observation_delay": 10},
    "control__gateways__period": 20,
    "uplink": {"delay": 4, "loss": 0.2, "rate_bps": 1500},
    "reliability__satellites": {"fails_every": "6h", "repair": "2min"},
}


def highest(obs):
    return obs.visible.satellite[:, 0]


def finish(sim, decide=highest):
    for obs in sim:
        sim.submit(decide(obs))
    return figures(sim.summary)


@pytest.mark.parametrize(
    ("names", "overrides"),
    [
        ({"routing": "starlink-like"}, {}),
        ({"routing": "look-ahead", "spectrum": "dynamic", "gateways": "optimized"}, REAL_LOOP),
    ],
)
def test_policies_driven_from_outside_give_the_same_run(names, overrides):
    scenario = small(**overrides)
    policies = {slot: BUNDLED[slot][name]() for slot, name in names.items()}
    with Simulation(scenario, "outside.h5", external=list(names), **names) as sim:
        finish(sim, lambda obs: policies[obs.slot].decide(obs))
    assert_same_datasets("outside.h5", run(scenario, "inside.h5", **names).path)
    assert sim.summary == open_run("outside.h5").summary


def test_stepping_shows_each_steps_truth():
    sim, steps = Simulation(small(), "run.h5"), []
    assert sim.last is None
    while not sim.done:
        steps.append(sim.step())
    data = datasets("run.h5")
    assert [each.time_s for each in steps] == data["time_s"].tolist()
    np.testing.assert_allclose([each.delivered_mbps.sum() / 1000 for each in steps], data["kpi/delivered_gbps"])
    np.testing.assert_array_equal([each.status for each in steps], data["beams/status"])
    moved = set(zip(*np.nonzero([each.handed_over for each in steps]), strict=True))
    assert moved == set(zip(data["handovers/step"], data["handovers/beam"], strict=True)) != set()
    with pytest.raises(InputError, match="is done"):
        sim.step()


def test_without_a_path_nothing_is_written_and_the_results_are_the_same():
    kept = run(small(), None)
    assert (kept.path, kept.complete, list(Path().iterdir())) == (None, True, [])
    written = run(small(), "run.h5")
    assert figures(kept.summary) == figures(written.summary)
    for name in "links", "handovers":
        assert kept.table(name).equals(written.table(name))


@pytest.mark.parametrize("path", [None, "forked.h5"])
def test_a_fork_goes_its_own_way_and_leaves_its_parent_alone(path):
    def at_random(obs):
        return obs.visible.pick(obs.rng.integers(np.maximum(1, obs.visible.count)))

    scenario, twins = small(**REAL_LOOP), []
    alone = finish(Simulation(scenario, "alone.h5", external=["routing"]), at_random)
    with Simulation(scenario, path, external=["routing"]) as sim:
        for obs in sim:
            if obs.time_s in (10, 70):
                assert finish(sim.fork())["handovers"] < alone["handovers"]
                twins.append(sim.fork())
            sim.submit(at_random(obs))
    assert [figures(sim.summary), *(finish(twin, at_random) for twin in twins)] == [alone] * 3
    assert {each.name for each in Path().iterdir()} == {"alone.h5", path or "alone.h5"}
    if path:
        assert_same_datasets(path, "alone.h5")


def test_a_run_that_is_left_early_keeps_its_steps_and_resumes():
    with Simulation(small(), "run.h5", external="routing") as sim:
        for obs in sim:
            sim.submit(highest(obs))
            if sim.last.time_s == 40:
                break
        assert sim.summary["steps"] == 5
    assert (open_run("run.h5").complete, open_run("run.h5").summary["steps"]) == (False, 5)
    resumed = Simulation(small(), "run.h5", external="routing", resume=True)
    assert next(resumed).time_s == 50
    assert finish(resumed) == finish(Simulation(small(), external="routing"))


def test_mistakes_in_driving_are_explained_and_can_be_mended():
    sim = Simulation(small(), external=["routing"])
    with pytest.raises(InputError, match="no step is finished"):
        _ = sim.summary
    with pytest.raises(InputError, match="no decision is due"):
        sim.submit([0])
    with pytest.raises(InputError, match="routing is external"):
        sim.step()
    with pytest.raises(InputError, match="call submit"):
        list(sim)
    with pytest.raises(InputError, match="expected an array of shape"):
        sim.submit([0])
    assert finish(sim) == finish(Simulation(small(), external=["routing"]))


@pytest.mark.parametrize(("slot", "cure"), [("siting", "pass siting="), ("gateway", 'did you mean "gateways"')])
def test_only_the_loops_slots_can_be_external(slot, cure):
    with pytest.raises(InputError, match=cure):
        Simulation(small(), external=[slot])


def test_a_policy_by_name_is_the_scenarios_policy_of_that_name():
    other = small(control__routing={"policy": "look-ahead", "options": {"handover_cost_s": 5}})
    named = run(other, "named.h5", routing="sticky")
    assert_same_datasets(named.path, run(small(control__routing__policy="sticky"), "set.h5").path)


def test_policies_see_the_last_steps_truth_and_know_a_rehearsal():
    seen = []

    class Watching(RoutingPolicy):
        def decide(self, obs):
            seen.append((obs.rehearsal, obs.reported))
            return highest(obs)

    data = datasets(run(small(), "run.h5", routing=Watching()).path)
    assert [rehearsal for rehearsal, _ in seen] == [True] * 20 + [False] * 12
    first, *later = (reported for _, reported in seen[20:])
    assert (set(first.status), set(first.age_s), set(later[-1].age_s)) == ({-1}, {np.inf}, {10})
    for name in "delivered_mbps", "cnir_db", "status":
        np.testing.assert_allclose([getattr(each, name) for each in later], data[f"beams/{name}"][:-1], rtol=1e-6)


def test_a_policy_that_cannot_be_copied_is_told_the_cure():
    class Locked(RoutingPolicy):
        def __init__(self):
            self.lock = threading.Lock()

        def decide(self, obs):
            return highest(obs)

    with pytest.raises(InputError, match=r'not fixed.*control\.spectrum\.policy = "dynamic"'):
        run(small(), routing=Locked())
    with pytest.raises(InputError, match="cannot be copied to fork"):
        Simulation(small(), routing=Locked(), spectrum="dynamic").fork()
    assert run(small(), routing=Locked(), spectrum="dynamic").complete
