"""Where the ground takes the links to be at one instant. The controllers that plan for that instant share it."""

import numpy as np

from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints
from .commanded import CommandedState, in_view


class Belief:
    def __init__(self, sky: Sky, commanded: CommandedState, serving: Ints | None) -> None:
        """`serving` is each beam's satellite, or None where the ground knows only what it has ordered."""
        self.sky = sky
        self._routing_revision = commanded.routing_revision
        self._feeder_revision = commanded.feeder_revision
        self._aims, self.routed = commanded.routed(sky)
        self.feeders = commanded.feeders(sky)
        self._heard = None if serving is None else in_view(sky, serving, self.routed)
        self.serving = self.routed if self._heard is None else self._heard

    def catch_up(self, commanded: CommandedState) -> None:
        """Takes in what has been ordered since."""
        if self._routing_revision != commanded.routing_revision:
            self._routing_revision = commanded.routing_revision
            self._aims, self.routed = commanded.routed(self.sky, known=self.routed)
            self.serving = self.routed if self._heard is None else self._heard
        if self._feeder_revision != commanded.feeder_revision:
            self._feeder_revision = commanded.feeder_revision
            self.feeders = commanded.feeders(self.sky)

    def routed_or_serving(self) -> Ints:
        """Returns `routed` for a fleet whose beams find another satellite when the one they were given has set."""
        return np.where((self.routed == NONE) & (self._aims != NONE), self.serving, self.routed)
