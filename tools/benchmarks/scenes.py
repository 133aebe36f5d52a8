"""One instant of a scenario, for benchmarks of a single decision."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...controllers import Observation
from ...models.arrays import NONE
from ...scenarios import load
from ...simulator.codes import Slot
from ...simulator.control import Controller
from ...simulator.fleet import in_view
from ...simulator.planning import make_plan
from ...simulator.running import make_controllers

Result = TypeVar("Result")


def scene(name: str, overrides: Mapping[str, Any], slot: Slot, step: int = 0) -> tuple[Controller, Observation]:
    """A slot's controller and what it sees at a step, in the ideal loop, just before it decides."""
    scenario = load(name, overrides)
    controllers = make_controllers(scenario, {})
    plan = make_plan(scenario, controllers, lambda _: None)
    serving = np.full(len(plan.sky.beams), NONE)
    for now in range(step + 1):
        sky = plan.environment.advance(plan.sky, now * scenario.time.step)
        for each in plan.controllers:
            obs = each.observe(sky, plan.fleet, serving, plan.demand_mbps)
            if (now, each.slot) == (step, slot):
                return each, obs
            each.decide(obs, plan.fleet, "in a benchmark")
        serving = in_view(sky, plan.fleet.aims(sky, serving)).astype(int)
    raise ValueError(f"{slot.label} does not decide in the loop")


def timed(action: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return action(), time.perf_counter() - began
