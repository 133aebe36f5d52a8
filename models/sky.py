"""The geometry and weather of one instant, each part worked out when it is first asked for.

The policies and the referee share one `Sky`, so that positions, visibility and link budgets are computed once in a
step, and only if something needs them.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .geometry.passes import Ephemeris
from .geometry.sites import Sites
from .geometry.visibility import Outlook, Visible, visible_from
from .network.failures import NOTHING_BROKEN, Broken
from .network.isl import Links
from .radio.downlink import Downlinks, downlinks
from .radio.isolation import close_pairs
from .radio.spectrum import Held, time_share_of
from .support.arrays import NONE, Bools, Floats, Ints
from .support.immutable import Record, lazy
from .weather.fades import CLEAR, Fades
from .world import Stations, World


@dataclass(frozen=True, eq=False)
class Sky(Record):
    world: World
    beams: Sites
    stations: Stations
    tie: Ints
    """[beam]: the station that all its traffic must come from, or -1."""
    ephemeris: Ephemeris
    time_s: float
    was_in_orbit: Bools
    broken: Broken = NOTHING_BROKEN
    beam_fades: Fades = CLEAR
    station_fades: Fades = CLEAR
    _judged: ClassVar[tuple[Any, ...]] = ()
    """The arguments and the result of the last call of `downlinks`."""
    _interfering: ClassVar[tuple[Ints, ...]] = ()
    """The same of `interfering_beams`."""

    @classmethod
    def at_start(
        cls, world: World, beams: Sites, stations: Stations, tie: Ints | None = None, time_s: float = 0.0
    ) -> "Sky":
        tie = np.full(len(beams), NONE) if tie is None else tie
        return cls(
            world,
            beams.at(time_s),
            stations,
            tie,
            Ephemeris(world.satellites),
            time_s,
            np.ones(len(world.satellites), bool),
        )

    def at(self, time_s: float) -> "Sky":
        """The geometry of a later time, under the present weather and failures. A satellite that decays stays lost."""
        return replace(self, time_s=time_s, beams=self.beams.at(time_s), was_in_orbit=self.in_orbit)

    @lazy
    def position_km(self) -> Floats:
        return self.world.satellites.position_km(self.time_s)

    @lazy
    def in_orbit(self) -> Bools:
        return self.was_in_orbit & ~np.isnan(self.position_km[:, 0])

    @lazy
    def alive(self) -> Bools:
        alive = self.in_orbit.copy()
        alive[self.broken.satellites] = False
        return alive

    @lazy
    def visible(self) -> Visible:
        return self._view(self.beams, self.beam_fades, self.world.radio.user_link.bands_ghz[0])

    @lazy
    def station_visible(self) -> Visible:
        """A station that has failed sees nothing."""
        return self._view(self.stations, self.station_fades, self.world.radio.feeder_link.bands_ghz[-1]).blinded(
            self.broken.stations
        )

    def _view(self, sites: Sites, fades: Fades, band_ghz: tuple[float, float]) -> Visible:
        return visible_from(
            Outlook(sites, self.position_km, self.time_s, self.ephemeris, fades.db, sum(band_ghz) / 2), self.alive
        )

    def downlinks(self, satellite: Ints, held: Held, demand_mbps: Floats) -> Downlinks:
        """Kept for the next call: what a gateway policy is shown is often just what the referee then judges."""
        state = satellite, *held[:4], time_share_of(held), demand_mbps
        judged = self._judged  # a slow controller of a paced run may be calling too
        if not (judged and all(map(np.array_equal, state, judged[0]))):
            place = self.world.radio, self.beams, self.beam_fades, self.position_km
            judged = [each.copy() for each in state], downlinks(*place, satellite, held, demand_mbps)
            self._keep(_judged=judged)
        links: Downlinks = judged[1]
        return links

    def interfering_beams(self, satellite: Ints) -> Ints:
        """[pair, 2]: the beams that come too close when served by these satellites."""
        found = self._interfering
        if not (found and np.array_equal(satellite, found[0])):
            radio, beam = self.world.radio, np.flatnonzero(satellite != NONE)
            links = self.beams, self.position_km, beam, satellite[beam].astype(np.int64)
            found = satellite.copy(), beam[close_pairs(radio.user_patterns, *links, radio.rules.isolation_db)]
            self._keep(_interfering=found)
        return found[1]

    @lazy
    def unbroken(self) -> "Sky":
        """The same instant, had nothing failed."""
        return replace(self, broken=NOTHING_BROKEN) if any(map(len, self.broken)) else self

    @lazy
    def isls(self) -> Links:
        return self.world.isls.working(self.position_km, self.alive).without(self.broken.isls)
