"""A decision that a controller is still working on, while a paced run goes on without it."""

from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from ...controllers.observation import Observation
from ...models.support.background import in_background
from .controller import Controller


class Unanswered(NamedTuple):
    obs: Observation
    asked_s: float
    """In the run's time."""
    pace: float
    future: Future[tuple[Any, float]]

    @classmethod
    def asked(cls, controller: Controller, obs: Observation, now_s: float, pace: float) -> "Unanswered":
        return cls(obs, now_s, pace, in_background(controller.ask_in_loop, obs))

    def comes_within(self, wall_s: float | None) -> bool:
        return bool(wait([self.future], wall_s).done)
