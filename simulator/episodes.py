"""Many short replays of one plan, each at another time of day and in other weather, for a learner to practise on."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from ..models.geometry.orbits import DAY_S
from ..models.support.random_streams import stream
from ..scenarios import Scenario
from ..scenarios.building import build_world
from .planning.shared_plan import shared_plan
from .recording import StepResults
from .simulation import Simulation
from .startup import Startup
from .state import StepResult
from .storage.checkpoint import load_checkpoint


class Episode(NamedTuple):
    simulation: Simulation
    """Its routing is external, and it keeps no accounts."""
    steps: list[StepResult]
    """Each step is added as it finishes."""


class Episodes:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._world = scenario, build_world(scenario)
        self._plan = shared_plan(scenario, self._world)
        self.beams = len(load_checkpoint(self._plan, self._world).placement.beams)

    def begin(self, seed: int, more_s: float = 0) -> Episode:
        """The users, stations and beams stay. The seed draws the start, within a day, and all that happens later.

        The episode lasts `more_s` longer than the scenario.
        """
        world, time, offset_s = self._world, self._scenario.time, float(stream(seed, "start").integers(DAY_S))
        start, satellites = world.start + timedelta(seconds=offset_s), world.satellites.later(offset_s)
        time = time.model_copy(update={"duration": time.duration + more_s})
        startup = Startup(
            self._scenario.model_copy(update={"seed": seed, "time": time}),
            external=["routing"],
            shared=self._plan,
            world=replace(world, start=start, satellites=satellites),
        )
        steps: list[StepResult] = []
        with ExitStack() as held:
            replay = startup.open_unrecorded(held)
            return Episode(Simulation._of(replay, StepResults(steps), held.pop_all()), steps)
