"""What a policy sees. Nothing in it can be changed, but for `rng`, which is the policy's own."""

from copy import copy, deepcopy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..models.geometry.passes import HORIZON_S
from ..models.geometry.sites import Sites
from ..models.geometry.visibility import Visible
from ..models.radio.admission import BeamLink, admit_all, user_antennas
from ..models.radio.conflicts import Conflicts
from ..models.radio.downlink import expected_rates
from ..models.radio.feeders import Feeders
from ..models.radio.spectrum import Channels, SharedChannels, allocations_of
from ..models.sky import Sky
from ..models.support.arrays import NONE, Bools, Floats, Ints, frozen
from ..models.support.immutable import Record, lazy
from ..models.world import Stations, World
from .solving.solver import Solver


class _PolicyView(Record):
    """A deep copy shares everything but `rng` and `solver`, which belong to the policy and are copied with it."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy(self)
        twin._keep(**{name: deepcopy(getattr(self, name), memo) for name in ("rng", "solver")})
        return twin


@dataclass(frozen=True, eq=False)
class Survey(_PolicyView):
    """What siting and grouping see, before there are stations or beams."""

    world: World
    rng: np.random.Generator
    solver: Solver


@dataclass(frozen=True, eq=False)
class Reported(Record):
    """The latest report that has arrived from each beam. Every array has one value for each beam."""

    delivered_mbps: Floats
    cnir_db: Floats
    """C/(N+I); NaN where the beam was not transmitting."""
    status: Ints
    """A code as in the run file, where 0 is up; -1 until the beam's first report."""
    age_s: Floats
    """The time since the report's values were measured; infinite until the first report."""

    @classmethod
    def nothing(cls, beams: int) -> "Reported":
        return cls(np.zeros(beams), np.full(beams, np.nan), np.full(beams, NONE), np.full(beams, np.inf))


@dataclass(frozen=True, eq=False)
class Observation(_PolicyView):
    """What routing, spectrum and gateway policies see."""

    _sky: Sky
    period_s: float
    """The time until this policy decides again."""
    hold_s: float
    """How long this decision must stay good: from `time_s` until the next one can be in force, delays included."""
    rng: np.random.Generator
    """This policy's own seeded stream."""
    solver: Solver
    demand_mbps: Floats
    """[beam]"""
    serving: Ints
    """[beam]: its satellite now; -1 if it has none, or that one has set or failed."""
    routed: Ints
    """[beam]: its satellite under the latest routing decision, which for spectrum and gateways is this instant's."""
    shared_channels: SharedChannels
    """The latest spectrum decision."""
    feeders: Feeders
    """The links of the latest gateway decision whose satellites are still in view."""
    reported: Reported
    spare_commands: float = np.inf
    """How many commands of this slot the uplink can send in one period, after those that already wait."""
    rehearsal: bool = False
    """True while a copy of the policy is being rehearsed for a fixed spectrum plan."""
    conflicts: Conflicts | None = None
    """For a fixed spectrum plan."""
    slot: str = "routing"
    """Which decision is wanted: "routing", "spectrum" or "gateways"."""

    @property
    def time_s(self) -> float:
        return self._sky.time_s

    @property
    def channels(self) -> Channels:
        """The latest spectrum decision, without its shares of the time."""
        return Channels(*self.shared_channels[:4])

    @property
    def world(self) -> World:
        return self._sky.layout.world

    @property
    def beams(self) -> Sites:
        return self._sky.beams

    @property
    def stations(self) -> Stations:
        return self._sky.layout.stations

    @property
    def position_km(self) -> Floats:
        """[satellite, 3], Earth-fixed."""
        return self._sky.position_km

    @property
    def alive(self) -> Bools:
        return self._sky.alive

    @property
    def visible(self) -> Visible:
        """[beam, k]"""
        return self._sky.visible

    @property
    def station_visible(self) -> Visible:
        """[station, k]"""
        return self._sky.station_visible

    @lazy
    def offered_mbps(self) -> Floats:
        """[beam]: what it can deliver under `routed` and `channels`, if the traffic reaches its satellite."""
        radio = self._sky.layout.world.radio
        links = BeamLink.table(self.routed.size, satellite=self.routed, allocation=allocations_of(self.shared_channels))
        admit_all(radio.tables, links, radio.every_reuse_slot)
        downlinks = self._sky.downlinks(links, self.demand_mbps)
        offered_mbps: Floats = np.minimum(downlinks["budget"]["capacity_mbps"], self.demand_mbps)
        return offered_mbps

    @lazy
    def rate_mbps_per_mhz(self) -> Floats:
        """[beam, k]: what the link to each satellite in view should carry, in the lowest band; 0 for the padding.

        It allows for scan loss, for the weather that the policy knows, and for interference at the fixed C/I.
        """
        return self._expected_rates(self.visible.satellite, self.world.band_centres_ghz[0])

    def routed_mbps_per_mhz(self, frequency_ghz: float) -> Floats:
        """[beam]: what the link to its satellite in `routed` should carry at this frequency; 0 if it has none."""
        return self._expected_rates(frozen(self.routed.astype(np.int32)[:, None]), frequency_ghz)[:, 0]

    def _expected_rates(self, satellite: Ints, frequency_ghz: float) -> Floats:
        sky = self._sky
        return expected_rates(
            self._sky.layout.world.radio, sky.beams, sky.beam_fades, sky.position_km, satellite, frequency_ghz
        )

    @lazy
    def user_antennas(self) -> Ints:
        """[satellite]: how many reuse slots it can serve, after any antennas that its `feeders` take."""
        return user_antennas(self._sky.layout.world.radio, self.feeders.satellite)

    @lazy
    def reachable_s(self) -> Floats:
        """[satellite]: how long the stations that see it now can feed it; infinite if an ISL leads to it."""
        reachable_s = np.zeros(len(self.alive))
        reachable_s[self._sky.isls.to_satellite] = np.inf
        if np.isfinite(reachable_s[self.alive]).any():
            visible = self.station_visible
            np.maximum.at(reachable_s, visible.satellite, visible.remaining_s)
        return reachable_s

    def lasts(self, satellite: Ints) -> Bools:
        """[beam]: whether the satellite given for it is in view now, and stays so for `hold_s`."""
        passes, until_s = self._sky.layout.over_beams, self.time_s + min(self.hold_s, HORIZON_S)
        if len(satellite) != passes.every_site.size:
            raise ValueError(f"lasts needs one satellite for each of the {passes.every_site.size} beams")
        return passes.staying(passes.every_site, satellite.astype(np.int64), self.alive, self.time_s, until_s)

    def ahead(self, seconds: float) -> "Observation":
        """The geometry of a later time, with all else as it is now."""
        fields = {name: self.__dict__[name] for name in self.__dataclass_fields__}
        fields["_sky"] = self._sky.at(self._sky.time_s + seconds)
        return Observation(**fields)
