"""Everything about a run that is known before it starts, and does not change."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, Record, frozen
from .earth import slant_range_km
from .isl import Isls
from .link_budget import expected_mbps_per_mhz, user_cnr_db
from .orbits import Orbits
from .radio import Radio
from .sites import Sites
from .spectrum import Spectrum

LAYER_RATIO = 1.5
"""A gap in altitude of more than this ratio parts two layers."""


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

    def __len__(self) -> int:
        return len(self.lat_deg)


class Stations(Sites):
    def __init__(
        self, name: Sequence[str], lat_deg: Floats, lon_deg: Floats, antennas: Ints, min_elevation_deg: float
    ) -> None:
        super().__init__(lat_deg, lon_deg, min_elevation_deg)
        self.name, self.antennas = tuple(name), frozen(np.array(antennas, np.int64))

    def only(self, chosen: Ints) -> "Stations":
        name = [self.name[station] for station in chosen]
        return Stations(name, self.lat_deg[chosen], self.lon_deg[chosen], self.antennas[chosen], self.min_elevation_deg)


@dataclass(frozen=True, eq=False)
class World:
    start: datetime
    satellites: Orbits
    radio: Radio
    isls: Isls
    users: Users
    candidates: Stations
    station_count: int
    """How many of the candidates become stations."""

    def __deepcopy__(self, _: object) -> "World":
        return self

    def beams_at(self, lat_deg: Floats, lon_deg: Floats) -> Sites:
        return Sites(lat_deg, lon_deg, self.radio.user_link.min_elevation_deg, self.radio.user_link.keep_out_deg)

    @property
    def spectrum(self) -> Spectrum:
        return self.radio.spectrum

    @cached_property
    def feeder_antennas(self) -> Ints:
        """[satellite]"""
        return frozen(np.full(len(self.satellites), self.radio.payload.feeder_antennas))

    @cached_property
    def footprint_km(self) -> float:
        """The radius that a beam covers from any satellite: it is least from straight above, at the lowest height."""
        return float(self.satellites.perigee_km.min() * np.tan(np.radians(self.radio.payload.beamwidth_deg / 2)))

    @cached_property
    def layers(self) -> list[Ints]:
        """The satellites in groups of like altitude, lowest group first, each in order of altitude."""
        order = np.argsort(self.satellites.altitude_km, kind="stable")
        altitude_km = self.satellites.altitude_km[order]
        return np.split(order, 1 + np.flatnonzero(altitude_km[1:] > LAYER_RATIO * altitude_km[:-1]))

    @cached_property
    def nominal_mbps_per_mhz(self) -> float:
        """What a typical user link carries: the median satellite, halfway up the usable sky, at the fixed C/I."""
        radio, order = self.radio, np.concatenate(self.layers)
        median = order[[len(order) // 2]]
        range_km = slant_range_km(self.satellites.altitude_km[median], (radio.user_link.min_elevation_deg + 90) / 2)
        cnr_db = user_cnr_db(radio, median, range_km, self.spectrum.frequency_ghz[0])
        return float(expected_mbps_per_mhz(radio, cnr_db)[0])
