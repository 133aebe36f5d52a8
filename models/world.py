"""Everything about a run that is known before it starts, and does not change.

A `World` holds the orbits, the radio hardware, the inter-satellite links, the users and the candidate stations. It also
works out the few figures that follow from those alone, such as a beam's footprint (Pachler (2024), Eq. 4.3).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from .geometry.earth import POLE_KM, slant_range_km
from .geometry.orbits import Orbits
from .geometry.sites import Sites
from .geometry.tracks import NO_TRACKS, Tracks
from .network.backbone import Backbone
from .network.ground import PointsOfPresence
from .network.isl import Isls
from .radio.fleet_radio import Patterns, Radio
from .radio.link_budget import expected_mbps_per_mhz, feeder_capacity_mbps, user_budget, user_cnr_db
from .radio.spectrum import Spectrum
from .support.arrays import Floats, Ints, runs
from .support.immutable import Record, lazy

LEANING_DEG = 0.5
"""Allows for the geodetic latitude, and for an orbit's wobble."""
POINTS_PER_TRACK = 12


@dataclass(frozen=True, eq=False)
class Users(Record):
    """One entry for each location."""

    lat_deg: Floats
    lon_deg: Floats
    demand_mbps: Floats
    """Of all the location's terminals together."""
    tied_to: Ints
    """The candidate station that all its traffic must come from, or -1."""
    per_location: int = 1
    name: Sequence[str] | None = None
    ids: Sequence[str] = ()
    """From a column beside the names in the user's file, by which another file may refer to them."""
    tracks: Tracks = NO_TRACKS
    moving: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """[track]: its location, whose `lat_deg` and `lon_deg` are those of time 0."""

    def __len__(self) -> int:
        return len(self.lat_deg)

    @lazy
    def fixed(self) -> Ints:
        return np.delete(np.arange(len(self)), self.moving)

    def only_fixed(self) -> "Users":
        own = self.fixed
        names, ids = ([each[at] for at in own] if each else each for each in (self.name, self.ids))
        place = self.lat_deg[own], self.lon_deg[own]
        return Users(*place, self.demand_mbps[own], self.tied_to[own], self.per_location, names, ids or ())

    def along_tracks(self, end_s: float) -> "Users":
        """The fixed users, and each moving one spread over some points of its way, with its share of the time."""
        tracks, fixed = self.tracks, self.only_fixed()
        first_s, last_s = tracks.from_s.clip(0, end_s), tracks.until_s.clip(0, end_s)
        track, point = runs(POINTS_PER_TRACK * ((first_s < last_s) | (len(fixed) == 0)))
        lasting_s = (last_s - first_s)[track] / POINTS_PER_TRACK
        lat_deg, lon_deg, _ = tracks.at(first_s[track] + (point + 0.5) * lasting_s, track)
        location = self.moving[track]
        return Users(
            np.append(fixed.lat_deg, lat_deg),
            np.append(fixed.lon_deg, lon_deg),
            np.append(fixed.demand_mbps, self.demand_mbps[location] * lasting_s / end_s),
            np.append(fixed.tied_to, self.tied_to[location]),
            self.per_location,
        )


class Stations(Sites):
    def __init__(
        self,
        name: Sequence[str],
        lat_deg: Floats,
        lon_deg: Floats,
        antennas: Ints,
        min_elevation_deg: float,
        ids: Sequence[str] = (),
        pops: PointsOfPresence | None = None,
    ) -> None:
        super().__init__(lat_deg, lon_deg, min_elevation_deg)
        self.name, self.antennas, self.ids = tuple(name), np.array(antennas, np.int64), tuple(ids)
        self.pops, self.fibre_ms = pops, pops.nearest(self.up)[1] if pops else np.zeros(len(self))
        """[station]: the delay from the nearest point of presence."""

    def only(self, chosen: Ints) -> "Stations":
        name, place = [self.name[station] for station in chosen], (self.lat_deg[chosen], self.lon_deg[chosen])
        return Stations(name, *place, self.antennas[chosen], self.min_elevation_deg, pops=self.pops)

    def joined_to(self, pops: PointsOfPresence) -> "Stations":
        return Stations(self.name, self.lat_deg, self.lon_deg, self.antennas, self.min_elevation_deg, self.ids, pops)


@dataclass(frozen=True, eq=False)
class World(Record):
    start: datetime
    satellites: Orbits
    radio: Radio
    isls: Isls
    users: Users
    candidates: Stations
    station_count: int
    """How many of the candidates become stations."""
    backbone: Backbone | None = None
    regional: bool = False
    """Whether the users are of one region or on some routes, so that stations elsewhere would be idle."""

    def for_siting(self, end_s: float) -> "World":
        return replace(self, users=self.users.along_tracks(end_s)) if self.users.tracks.size else self

    def for_grouping(self) -> "World":
        """A terminal that moves has a beam to itself."""
        return replace(self, users=self.users.only_fixed()) if self.users.tracks.size else self

    def beams_at(
        self, lat_deg: Floats, lon_deg: Floats, altitudes_km: Floats | None = None, radius_km: Floats | None = None
    ) -> Sites:
        """`radius_km` reaches each beam's farthest user. A stray serves it only if its footprint is that wide."""
        link = self.radio.user_link
        perigee_km = None if radius_km is None else radius_km / np.sin(np.radians(self.radio.payload.beamwidth_deg / 2))
        return Sites(lat_deg, lon_deg, link.min_elevation_deg, link.keep_out_deg, altitudes_km, perigee_km)

    def with_moving_beams(self, fixed: Sites) -> Sites:
        """These beams, and then one for each moving terminal, which any satellite may serve."""
        users, anywhere = self.users, np.tile([0, np.inf], (self.users.tracks.size, 1))
        place = (
            np.append(fixed.lat_deg, users.lat_deg[users.moving]),
            np.append(fixed.lon_deg, users.lon_deg[users.moving]),
        )
        limits = np.vstack([fixed.altitudes_km, anywhere]), np.append(fixed.least_perigee_km, anywhere[:, 0])
        return Sites(*place, fixed.min_elevation_deg, fixed.keep_out_deg, *limits, users.tracks)

    @lazy
    def spectrum(self) -> Spectrum:
        return self.radio.spectrum

    @property
    def feeder_antennas(self) -> Ints:
        """[satellite]"""
        return self.radio.feeder_antennas

    @property
    def antenna_patterns(self) -> Patterns:
        """Those of the user link, to be passed to `terminal_gain` and `satellite_gain`."""
        return self.radio.user_patterns

    @lazy
    def band_centres_ghz(self) -> Floats:
        """[band]: the middle of each of the user link's bands."""
        return np.asarray(np.mean(self.radio.user_link.bands_ghz, axis=1))

    @lazy
    def footprint_km(self) -> float:
        """The radius that a beam covers anywhere, from any satellite but the strays."""
        return float(self.contour_km(np.zeros(1), np.flatnonzero(~self.satellites.stray))[0])

    def contour_km(self, lat_deg: Floats, satellites: Ints) -> Floats:
        """The radius that a beam at each latitude covers from any of these satellites (Eq. 4.3).

        It is least when a satellite is nearest: straight above or, past the orbits' reach, at their turning point.
        """
        tilt_deg = 90 - np.abs(90 - self.satellites.inclination_deg[satellites]).min()
        beyond_rad = np.radians(np.maximum(0, np.abs(lat_deg) - tilt_deg - LEANING_DEG))
        height_km = self.satellites.perigee_km[satellites].min()
        nearest_km = np.sqrt(height_km**2 + 2 * POLE_KM * (POLE_KM + height_km) * (1 - np.cos(beyond_rad)))
        return np.asarray(nearest_km * np.sin(np.radians(self.radio.payload.beamwidth_deg / 2)))

    def bands_of(self, beams: Sites, strays: bool = False) -> Iterator[tuple[Ints, Ints]]:
        """For each range of altitudes that beams have: those beams, and the satellites within it, if there are any.

        Strays are among them only if asked for, or if there is nothing else.
        """
        bands_km, band = np.unique(beams.altitudes_km, axis=0, return_inverse=True)
        for index, (low_km, high_km) in enumerate(bands_km):
            within = np.flatnonzero((low_km <= self.satellites.altitude_km) & (self.satellites.altitude_km <= high_km))
            regular = within[~self.satellites.stray[within]]
            if len(within):
                yield np.flatnonzero(band.ravel() == index), within if strays or not len(regular) else regular

    @lazy
    def layers(self) -> Sequence[Ints]:
        return self.satellites.layers()

    @lazy
    def ideal_user_mbps(self) -> Floats:
        """[satellite]: all its spectrum, straight down, with no weather and no other beam."""
        everyone = np.arange(len(self.satellites))
        cnr_db = user_cnr_db(self.radio, everyone, self.satellites.altitude_km, self.spectrum.frequency_ghz[0])
        total_mhz = self.spectrum.total_mhz / self.spectrum.reuse * self.radio.reuse
        return user_budget(self.radio, everyone, cnr_db, np.zeros(len(everyone)), total_mhz).capacity_mbps

    @lazy
    def ideal_feeder_mbps(self) -> Floats:
        """[satellite]: likewise all its feeder antennas."""
        each_mbps = feeder_capacity_mbps(self.radio, np.arange(len(self.satellites)), self.satellites.altitude_km)
        return each_mbps * self.feeder_antennas

    @lazy
    def max_range_km(self) -> Floats:
        """[satellite]: its distance from a user who sees it at the least elevation, over a round Earth."""
        return slant_range_km(self.satellites.altitude_km, self.radio.user_link.min_elevation_deg)

    def expected_mbps_per_mhz(
        self, satellite: Ints, range_km: Floats, frequency_ghz: Floats | float, attenuation_db: Floats | float = 0
    ) -> Floats:
        """What user links to these satellites should carry, at the fixed C/I and with the MODCODs' steps smoothed.

        Scan loss is included, at the angles that the range gives over a round Earth.
        """
        return expected_mbps_per_mhz(self.radio, satellite, range_km, frequency_ghz, attenuation_db)

    @lazy
    def nominal_mbps_per_mhz(self) -> float:
        """What a typical user link carries: the median satellite, halfway up the usable sky, at the fixed C/I."""
        radio, order = self.radio, np.concatenate(self.layers)
        median = order[[len(order) // 2]]
        range_km = slant_range_km(self.satellites.altitude_km[median], (radio.user_link.min_elevation_deg + 90) / 2)
        return float(self.expected_mbps_per_mhz(median, range_km, self.spectrum.frequency_ghz[0])[0])
