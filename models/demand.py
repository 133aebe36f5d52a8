"""Each location's demand over time: a plain function of the seed and the time.

A location's nominal demand is multiplied by a daily curve in local solar time and by random bursts, unless the user
gives a series for it. A moving terminal has none outside its track. The model is beamloop's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .geometry.orbits import DAY_S
from .support.arrays import Floats
from .support.immutable import Recent
from .support.random_streams import stream
from .support.series import Series
from .world import World


class Bursts(NamedTuple):
    every_s: float
    duration_s: float
    factor: float


class Demand:
    def __init__(self, world: World, seed: int, daily: Sequence[float], bursts: Bursts | None, given: Series) -> None:
        self._users = world.users
        self._seed = seed
        self._daily = daily
        self._bursts = bursts
        self._given = given
        self._day_share = world.start.timestamp() / DAY_S
        self._phase = stream(seed, "bursts").random(len(world.users))
        self._draws: Recent[tuple[int, Floats]] = Recent(4)
        self.is_steady = not (daily or bursts or given.site.size or world.users.tracks.size)

    def at(self, time_s: float) -> Floats:
        """[location], in Mbps. The user's own series takes the place of the curve and the bursts."""
        users = self._users
        demand_mbps = users.demand_mbps * self._by_hour(time_s) * self._burst(time_s)
        if self._given.site.size:
            location, each_mbps = self._given.at(time_s)
            demand_mbps[location] = each_mbps * users.per_location
        if users.tracks.size:
            demand_mbps[users.moving[~users.tracks.present(time_s)]] = 0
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
        drawn = np.where(into + self._phase < 1, self._drawn(int(window)), self._drawn(int(window) + 1))
        return np.where(drawn < duration_s / every_s, factor, 1.0)

    def _drawn(self, window: int) -> Floats:
        for known_window, draws in self._draws.results:
            if known_window == window:
                return draws
        return self._draws.add((window, stream(self._seed, f"bursts {window}").random(self._phase.size)))[1]
