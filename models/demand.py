"""Each location's demand over time: a plain function of the seed and the time.

A location's nominal demand is multiplied by a daily curve in local solar time and by random bursts, unless the user
gives a series for it. A moving terminal has none outside its track. The model is beamloop's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .geometry.orbits import DAY_S
from .support.arrays import Floats
from .support.random_streams import stream
from .support.series import Series
from .world import World


class Bursts(NamedTuple):
    every_s: float
    duration_s: float
    factor: float


class Demand:
    def __init__(self, world: World, seed: int, daily: Sequence[float], bursts: Bursts | None, given: Series) -> None:
        self._users, self._daily, self._bursts, self._given, self._seed = world.users, daily, bursts, given, seed
        self._day_share = world.start.timestamp() / DAY_S
        self._phase = stream(seed, "bursts").random(len(world.users))

    def at(self, time_s: float) -> Floats:
        """[location], in Mbps. The user's own series takes the place of the curve and the bursts."""
        demand_mbps = self._users.demand_mbps * self._by_hour(time_s) * self._burst(time_s)
        location, each_mbps = self._given.at(time_s)
        demand_mbps[location] = each_mbps * self._users.per_location
        demand_mbps[self._users.moving[~self._users.tracks.present(time_s)]] = 0
        return demand_mbps

    def _by_hour(self, time_s: float) -> Floats | float:
        """The factors are spread evenly over the day in local solar time, from midnight."""
        if not self._daily:
            return 1.0
        lon_deg = self._users.lon_deg.copy()
        if self._users.tracks.size:
            lon_deg[self._users.moving] = self._users.tracks.at(time_s)[1]
        hours = np.arange(len(self._daily)) / len(self._daily)
        return np.interp(self._day_share + lon_deg / 360 + time_s / DAY_S, hours, self._daily, period=1)

    def _burst(self, time_s: float) -> Floats | float:
        """Each location's time is cut into windows one burst long, at its own phase, and each window is drawn."""
        if self._bursts is None:
            return 1.0
        every_s, duration_s, factor = self._bursts
        window, into = divmod(time_s / duration_s, 1)
        this, following = (stream(self._seed, f"bursts {int(window) + n}").random(len(self._phase)) for n in (0, 1))
        return np.where(np.where(into + self._phase < 1, this, following) < duration_s / every_s, factor, 1.0)
