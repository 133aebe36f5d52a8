"""What stays the same through a whole run."""

from typing import NamedTuple

from ..models.sky import Sky
from ..models.support.ticks import round_to_tick
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.events import Events
from .environment import Environment
from .planning.plan import Placement


class Model(NamedTuple):
    """The world with its stations and beams, and all that will happen to it whatever the policies do."""

    scenario: Scenario
    placement: Placement
    sky: Sky
    """At the start of any warm-up, clear and with nothing broken."""
    environment: Environment

    @classmethod
    def of(cls, scenario: Scenario, world: World, events: Events, placement: Placement) -> "Model":
        sky = placement.sky(world, scenario.time)
        environment = Environment(scenario, events, sky, placement.beam, placement.station_of(world))
        return cls(scenario=scenario, placement=placement, sky=sky, environment=environment)

    def time_s(self, step: int) -> float:
        return float(round_to_tick(step * self.scenario.time.step))
