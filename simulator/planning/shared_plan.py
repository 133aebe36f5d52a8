"""Plans that several runs can share."""

import json
from typing import Any, NamedTuple

from ...models.support.compiling import working_s
from ...models.support.log import logger
from ...models.world import World
from ...scenarios import Scenario
from ...scenarios.building import build_world
from ..control.controller import Policies, make_controllers, policies_of
from ..storage.checkpoint import checkpoint_bytes
from ..storage.codes import Slot
from .plan import Placement, Plan, make_plan, place

AFTER_PLANNING: dict[str, Any] = {
    **dict.fromkeys(("weather", "demand", "reports", "failures", "reliability", "record"), True),
    "time": {"duration"},
    "links": {"handover_interruption", "retune_interruption", "feeder_interruption"},
    "control": {"preset": True, "routing": {"observation_delay"}, "spectrum": {"observation_delay"}},
}
"""The keys that no plan depends on. A plan does depend on the loop's delays, since policies are rehearsed with them."""
UNLESS_LEAD_IS_AUTOMATIC: dict[str, Any] = {
    "uplink": {"loss", "rate_bps", "retries", "timeout"},
    "telemetry": True,
    "control": AFTER_PLANNING["control"] | {"gateways": True},
}


class SharedPlan(NamedTuple):
    placement: Placement
    plan: Plan
    policies: Policies
    plan_s: float


def plan_key(scenario: Scenario) -> str:
    policies = [scenario.control.policy(slot.label) for slot in Slot if slot is not Slot.GATEWAYS]
    automatic = "auto" in (scenario.control.routing.lead, scenario.control.spectrum.lead)
    idle = AFTER_PLANNING | ({} if automatic else UNLESS_LEAD_IS_AUTOMATIC)
    if scenario.users.file:  # it may hold tracks, which are planned for until the run's end
        del idle["time"]
    return json.dumps([scenario.model_dump(exclude=idle), policies], default=str)


def shared_plan(scenario: Scenario, world: World | None = None) -> bytes:
    began_s, world = working_s(), world or build_world(scenario)
    controllers = make_controllers(scenario, world, {})
    placement, decisions = place(world, scenario.time, controllers, logger.debug)
    plan = make_plan(
        scenario, placement.sky(world, scenario.time), placement.beam, controllers, decisions, logger.debug
    )
    policies = policies_of(controllers[slot] for slot in (Slot.ROUTING, Slot.SPECTRUM))
    for controller in controllers.values():
        controller.close()
    return checkpoint_bytes(SharedPlan(placement, plan, policies, working_s() - began_s), world)
