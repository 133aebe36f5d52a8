"""One instant of a scenario, for benchmarks of a single decision."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ...controllers import Observation
from ...models.support.arrays import NONE
from ...models.support.log import logger
from ...scenarios import load
from ...scenarios.building import build_world
from ...scenarios.events import read_events
from ...simulator.control.controller import Controller, make_controllers
from ...simulator.control.fleet import in_view
from ...simulator.environment import set_up
from ...simulator.planning.plan import make_plan, place, prepare
from ...simulator.storage.codes import Slot

Result = TypeVar("Result")


def scene(name: str, overrides: Mapping[str, Any], slot: Slot, step: int = 0) -> tuple[Controller, Observation]:
    """A slot's controller and what it sees at a step, in the ideal loop, just before it decides."""
    scenario = load(name, overrides)
    controllers = make_controllers(scenario, {})
    world = build_world(scenario)
    placement, turns = place(world, controllers, logger.debug)
    setting = set_up(scenario, world, read_events(scenario, world), placement)
    plan = make_plan(scenario, setting.sky, placement.beam, controllers, turns, logger.debug)
    serving = np.full(len(setting.sky.beams), NONE)
    prepare(controllers[Slot.GATEWAYS], setting.sky, placement.beam, plan.fleet)
    for now in range(step + 1):
        sky = setting.environment.advance(setting.sky, now * scenario.time.step)
        for each in (controllers[working] for working in plan.working):
            obs = each.observe(sky, plan.fleet, serving, setting.environment.demand_mbps(sky.time_s)[0])
            if (now, each.slot) == (step, slot):
                return each, obs
            each.decide(obs, plan.fleet, "in a benchmark")
        serving = in_view(sky, plan.fleet.aims(sky, serving)).astype(int)
    raise ValueError(f"{slot.label} does not decide in the loop")


def timed(action: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return action(), time.perf_counter() - began
