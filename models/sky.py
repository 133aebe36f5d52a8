"""The geometry of one instant, each part worked out when it is first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Bools, Floats, frozen
from .isl import Links
from .passes import Ephemeris
from .sites import Sites
from .visibility import Visible, visible_from
from .world import Stations, World


@dataclass(frozen=True, eq=False)
class Sky:
    world: World
    beams: Sites
    stations: Stations
    ephemeris: Ephemeris
    time_s: float
    working: Bools
    """The satellites not known to have failed before this instant."""

    @classmethod
    def at_start(cls, world: World, beams: Sites, stations: Stations) -> "Sky":
        return cls(world, beams, stations, Ephemeris(world.satellites), 0.0, np.ones(len(world.satellites), bool))

    def __deepcopy__(self, _: object) -> "Sky":
        """Nothing here changes, so a copy of a policy that keeps an observation can share it."""
        return self

    def at(self, time_s: float) -> "Sky":
        """The sky at a later time. A satellite that is lost stays lost."""
        return Sky(self.world, self.beams, self.stations, self.ephemeris, time_s, self.alive)

    @cached_property
    def position_km(self) -> Floats:
        return frozen(self.world.satellites.position_km(self.time_s))

    @cached_property
    def alive(self) -> Bools:
        return frozen(self.working & ~np.isnan(self.position_km[:, 0]))

    @cached_property
    def visible(self) -> Visible:
        return visible_from(self.beams, self.position_km, self.alive, self.time_s, self.ephemeris)

    @cached_property
    def station_visible(self) -> Visible:
        return visible_from(self.stations, self.position_km, self.alive, self.time_s, self.ephemeris)

    @cached_property
    def isls(self) -> Links:
        return Links(*map(frozen, self.world.isls.working(self.position_km, self.alive)))
