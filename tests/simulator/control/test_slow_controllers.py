"""With measured latency, a paced run goes on while a controller thinks."""

from threading import Event

import pytest

from beamloop.controllers import RoutingPolicy
from beamloop.simulator import Simulation
from beamloop.simulator.storage.codes import Slot
from support import QUICK, beamloop, small, wait_until


class Held(RoutingPolicy):
    """Its second decision, which moves every beam, comes only when the test lets it."""

    def __init__(self, fault=None):
        self.asked, self.release, self.fault = 0, Event(), fault

    def decide(self, obs):
        self.asked += 1
        if self.asked != 2:
            return obs.routed if self.asked > 2 else obs.visible.pick(obs.visible.remaining_s.argmax(axis=1))
        self.release.wait(120)
        if self.fault:
            raise self.fault
        return obs.visible.satellite[:, 0]


def five_steps_without_an_answer(policy):
    scenario = small(control__routing__latency="measured", control__spectrum__policy="dynamic", time__step=1)
    Simulation(scenario).step()  # compiles the kernels
    sim = Simulation(scenario, routing=policy, realtime=10)
    for _ in range(6):
        sim.step()
    assert policy.asked == 2
    assert (sim.summary["handovers"], sim.summary["deadline_misses"]) == (0, 4)
    policy.release.set()
    wait_until(lambda: sim._replay.deciders[Slot.ROUTING]._asked[1].done())
    return sim


def test_the_clock_goes_on_and_a_late_answer_counts_when_it_comes():
    sim = five_steps_without_an_answer(Held())
    while not (sim.step().handed_over.any() or sim.done):
        pass
    handovers = sim.result.table("handovers")
    assert len(handovers) > 20
    assert handovers.time_s.min() >= 6
    assert sim.summary["command_age_s"] == pytest.approx(handovers.time_s.min() - 1, rel=0.9)


def test_an_exception_in_the_background_ends_the_run():
    sim = five_steps_without_an_answer(Held(ZeroDivisionError()))
    with pytest.raises(ZeroDivisionError):
        sim.step()


@pytest.mark.usefixtures("elsewhere")
def test_the_live_status_names_its_figures():
    said = beamloop("run", "demo", *QUICK, "--realtime=1000").stderr
    assert [word for word in ("outage", "stale", "handovers", "queue", "deadline misses") if word not in said] == []
