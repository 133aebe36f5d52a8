"""The geometry, the weather and the failures of one instant.

The policies and the referee share one `Sky`, so that visibility and link budgets are worked out once in a step, and
only if something needs them.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .geometry.ephemeris import Ephemeris
from .geometry.passes import Passes
from .geometry.sites import Sites
from .geometry.visibility import Outlook, Visible, visible_from
from .geometry.window import GeometryWindow
from .network.failures import NOTHING_BROKEN, Broken
from .network.graph import IslGraph, graph_of
from .network.isl import NO_LINKS, Links
from .radio.admission import BeamLink
from .radio.downlink import Downlink, downlinks
from .radio.isolation import close_pairs
from .support.arrays import NONE, Bools, Floats, Ints, frozen
from .support.immutable import Immutable, Recent, Record, lazy, lazy_view
from .support.tables import Table
from .weather.fades import CLEAR, Fades
from .world import Stations, World

LONGEST_WINDOW_S = 60.0
"""A longer stretch is followed in several windows, so that few satellites are near any site in each."""


class Layout(Immutable):
    """What all the skies of a run share: the world with its beams and stations, and the latest work on its geometry."""

    def __init__(self, world: World, beams: Sites, stations: Stations, tie: Ints) -> None:
        self.world = world
        self.stations = stations
        self.tie = tie
        """[beam]: the station that all its traffic must come from, or -1."""
        self.sources: tuple[int, ...] = (*np.unique(tie[tie != NONE]).tolist(), NONE)
        """The stations that beams are tied to, and last -1, which stands for any station."""
        self.source_stations = np.array(self.sources)
        self.source = np.where(tie == NONE, len(self.sources) - 1, np.searchsorted(self.source_stations[:-1], tie))
        """[beam]: the place of its own among the `sources`."""
        self.no_isls = graph_of(NO_LINKS, len(world.satellites))
        self.ephemeris = Ephemeris(world.satellites)
        self.over_beams = Passes(beams, self.ephemeris)
        self.over_stations = Passes(stations, self.ephemeris)
        self.every_beam_works = np.ones(len(beams), bool)
        self.graphs: Recent[tuple[bytes, IslGraph]] = Recent(4)


class Conditions(NamedTuple):
    """What the weather and the failures are, or are believed to be."""

    broken: Broken = NOTHING_BROKEN
    beam_fades: Fades = CLEAR
    station_fades: Fades = CLEAR


@dataclass(frozen=True, eq=False)
class Sky(Record):
    layout: Layout
    time_s: float
    beams: Sites
    """Where they are at this time."""
    position_km: Floats
    """[satellite, 3], Earth-fixed."""
    in_orbit: Bools
    broken: Broken
    beam_fades: Fades
    station_fades: Fades
    alive: Bools
    """[satellite]: whether it is in orbit and has not failed."""
    station_works: Bools
    _downlinks: ClassVar[tuple[Any, ...]] = (b"", None, None)
    """The arguments and the result of the last call of `downlinks`."""
    _interfering: ClassVar[tuple[Ints, ...]] = ()
    """The same of `interfering_beams`."""

    @classmethod
    def at_start(
        cls, world: World, beams: Sites, stations: Stations, tie: Ints | None = None, time_s: float = 0.0
    ) -> "Sky":
        """Returns the first sky of a run, which is clear and has nothing broken."""
        layout = Layout(world, beams, stations, np.full(len(beams), NONE) if tie is None else tie)
        return cls.of(layout, time_s, np.ones(len(world.satellites), bool), Conditions())

    @classmethod
    def of(cls, layout: Layout, time_s: float, was_in_orbit: Bools, conditions: Conditions) -> "Sky":
        """A satellite that has decayed stays lost."""
        position_km = layout.ephemeris.position_km(time_s)
        beams, in_orbit = layout.over_beams.sites.at(time_s), was_in_orbit & ~np.isnan(position_km[:, 0])
        return _sky(layout, float(time_s), beams, position_km, in_orbit, conditions)

    def at(self, time_s: float, broken: Broken | None = None) -> "Sky":
        """Returns the geometry of another time under the present weather and, unless others are given, failures."""
        conditions = Conditions(broken or self.broken, self.beam_fades, self.station_fades)
        return Sky.of(self.layout, time_s, self.in_orbit, conditions)

    def under(self, conditions: Conditions) -> "Sky":
        """Returns the same geometry with other weather and failures."""
        return _sky(self.layout, self.time_s, self.beams, self.position_km, self.in_orbit, conditions)

    @property
    def world(self) -> World:
        return self.layout.world

    @property
    def stations(self) -> Stations:
        return self.layout.stations

    @property
    def tie(self) -> Ints:
        return self.layout.tie

    @lazy_view
    def visible(self) -> Visible:
        layout = self.layout
        low_ghz, high_ghz = layout.world.radio.user_link.bands_ghz[0]
        outlook = self._outlook(layout.over_beams, self.beams, self.beam_fades, (low_ghz + high_ghz) / 2)
        return visible_from(outlook, self.alive, layout.every_beam_works)

    @lazy_view
    def station_visible(self) -> Visible:
        """A station that has failed sees nothing."""
        layout = self.layout
        low_ghz, high_ghz = layout.world.radio.feeder_link.bands_ghz[-1]
        outlook = self._outlook(layout.over_stations, layout.stations, self.station_fades, (low_ghz + high_ghz) / 2)
        return visible_from(outlook, self.alive, self.station_works)

    def _outlook(self, passes: Passes, sites: Sites, fades: Fades, frequency_ghz: float) -> Outlook:
        return Outlook(
            passes=passes,
            sites=sites,
            time_s=self.time_s,
            position_km=self.position_km,
            attenuation_db=fades.db,
            frequency_ghz=frequency_ghz,
        )

    def beam_window(self, end_s: float, back_s: float = 0.0, ahead_s: float = 0.0) -> GeometryWindow:
        """Returns what follows the beams from now until `end_s`.

        It has positions for some time before and after too.
        """
        return self._window(self.layout.over_beams, self.layout.every_beam_works, end_s, back_s, ahead_s)

    def station_window(self, end_s: float) -> GeometryWindow:
        return self._window(self.layout.over_stations, self.station_works, end_s, 0.0, 0.0)

    @lazy_view
    def beams_now(self) -> GeometryWindow:
        return self._window(self.layout.over_beams, self.layout.every_beam_works, self.time_s, 0.0, 0.0)

    @lazy_view
    def stations_now(self) -> GeometryWindow:
        return self._window(self.layout.over_stations, self.station_works, self.time_s, 0.0, 0.0)

    def _window(self, passes: Passes, site_works: Bools, end_s: float, back_s: float, ahead_s: float) -> GeometryWindow:
        return GeometryWindow(
            geometry=passes.geometry(self.time_s - back_s, end_s + ahead_s),
            nearby=passes.nearby(self.time_s, end_s),
            position_km=self.position_km,
            in_orbit=self.in_orbit,
            alive=self.alive,
            site_works=site_works,
            start_s=self.time_s,
            end_s=float(end_s),
        )

    def downlinks(self, links: Table[BeamLink], demand_mbps: Floats) -> Table[Downlink]:
        """The answer is kept, since what a gateway policy is shown is often just what the referee then judges."""
        question = bytes(links)
        known_question, known_demand_mbps, found = self._downlinks  # read once: another thread may be asking too
        if question != known_question or demand_mbps is not known_demand_mbps:
            radio = self.layout.world.radio
            found = downlinks(radio, self.beams, self.beam_fades, self.position_km, links, demand_mbps)
            self.__dict__["_downlinks"] = frozen((question, demand_mbps, found))
        return found  # type: ignore[no-any-return]

    def interfering_beams(self, satellite: Ints) -> Ints:
        """[pair, 2]: the beams that come too close when served by these satellites."""
        found = self._interfering
        if not (found and np.array_equal(satellite, found[0])):
            beam = np.flatnonzero(satellite != NONE)
            pairs = close_pairs(self.world.radio.user_isolation, self.beams, self.position_km, beam, satellite[beam])
            found = satellite.copy(), beam[pairs]
            self._keep(_interfering=found)
        return found[1]

    def unbroken(self) -> "Sky":
        """Returns the same instant, had nothing failed."""
        return self.under(Conditions(NOTHING_BROKEN, self.beam_fades, self.station_fades))

    @lazy
    def isls(self) -> Links:
        return self.layout.world.isls.working(self.position_km, self.alive, self.broken.isls)

    @lazy_view
    def isl_graph(self) -> IslGraph:
        """It is made again only when the links that are up have changed."""
        links, graphs = self.isls, self.layout.graphs
        key = bytes(links.from_satellite) + bytes(links.to_satellite)
        for known_key, graph in graphs.results:
            if known_key == key:
                return graph
        return graphs.add((key, graph_of(links, self.alive.size)))[1]


def _sky(
    layout: Layout, time_s: float, beams: Sites, position_km: Floats, in_orbit: Bools, conditions: Conditions
) -> Sky:
    broken, present = conditions.broken, layout.stations.present
    return Sky(
        layout=layout,
        time_s=time_s,
        beams=beams,
        position_km=position_km,
        in_orbit=in_orbit,
        broken=broken,
        beam_fades=conditions.beam_fades,
        station_fades=conditions.station_fades,
        alive=_all_but(in_orbit, broken.satellites) if broken.satellites.size else in_orbit,
        station_works=_all_but(present, broken.stations) if broken.stations.size else present,
    )


def _all_but(flags: Bools, cleared: Ints) -> Bools:
    flags = flags.copy()
    flags[cleared] = False
    return flags
