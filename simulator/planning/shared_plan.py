"""Plans that several runs can share."""

import json
import time
from typing import Any, NamedTuple

from ...models.support.log import logger
from ...scenarios import Scenario
from ...scenarios.building import build_world
from ..control.controller import Policies, make_controllers, policies_of
from ..storage.checkpoint import dump
from ..storage.codes import Slot
from .plan import Placement, Plan, make_plan, place

TIMING = {"latency", "lead", "observation_delay"}
AFTER_PLANNING: dict[str, Any] = {
    **dict.fromkeys(("weather", "demand", "uplink", "failures", "reliability", "telemetry", "record"), True),
    "time": {"duration"},
    "links": {"handover_interruption"},
    "control": {"preset": True, "gateways": True, "routing": TIMING, "spectrum": TIMING},
}
"""The keys that no plan depends on."""


class SharedPlan(NamedTuple):
    placement: Placement
    plan: Plan
    policies: Policies
    plan_s: float


def plan_key(scenario: Scenario) -> str:
    policies = [scenario.control.policy(slot.label) for slot in Slot if slot is not Slot.GATEWAYS]
    return json.dumps([scenario.model_dump(exclude=AFTER_PLANNING), policies], default=str)


def shared_plan(scenario: Scenario) -> bytes:
    began, world, controllers = time.perf_counter(), build_world(scenario), make_controllers(scenario, {})
    placement, turns = place(world, controllers, logger.debug)
    plan = make_plan(scenario, placement.sky(world), placement.beam, controllers, turns, logger.debug)
    policies = policies_of(controllers[slot] for slot in (Slot.ROUTING, Slot.SPECTRUM))
    return dump(SharedPlan(placement, plan, policies, time.perf_counter() - began), world)
