"""Where the satellites are: Walker shells in closed form, element sets through SGP4.

Shells follow circular two-body motion. Element sets are propagated by the sgp4 library. Both give positions in the
Earth-fixed frame.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field
from sgp4.api import Satrec, SatrecArray
from skyfield.api import load
from skyfield.sgp4lib import theta_GMST1982

from ..support.arrays import Bools, Floats, Ints, lengths
from ..support.immutable import Immutable, lazy
from ..support.settings import Count, Settings, Whole
from ..support.tables import Row, Table
from .altitude_layers import SPREAD, altitude_layers
from .earth import EQUATOR_KM, GM_KM3_S2, ROTATION_RAD_S, turned
from .strays import find_strays

DAY_S = 86_400
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
UNIX_EPOCH_JD = 2_440_587.5
SHELL_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
"""At this instant a shell's first satellite crosses the equator northward, at longitude `node_deg`."""

REENTRY_ALTITUDE_KM = 100
APOGEE_TOLERANCE = 1.03
SPEED_ALLOWANCE = 1.1
"""Allows for a satellite that drag or the Earth's shape makes faster than its mean elements say."""


class Orbit(Row):
    altitude_km: float
    perigee_km: float
    stray_perigee_km: float = np.inf
    """A stray's perigee, which decides the beams that it can serve. It is infinite for the other satellites."""
    fastest_km_s: float
    """A bound on its speed in the Earth-fixed frame."""


class Orbits(Immutable, ABC):
    """The motion of a fleet. Time is in seconds from the run's start."""

    name: Sequence[str]
    altitude_km: Floats
    """Each satellite's mean altitude above the equatorial radius."""
    perigee_km: Floats
    inclination_deg: Floats
    stray: Bools
    """Whether each flies outside the fleet's shells, and so has no say in the size or the grouping of beams."""

    _start_s: float

    def __len__(self) -> int:
        return len(self.name)

    def later(self, offset_s: float) -> Self:
        """The same fleet, for a run that starts so much later."""
        twin = copy(self)
        twin._keep(_start_s=self._start_s + offset_s)
        return twin

    @lazy
    def table(self) -> Table[Orbit]:
        """The orbits as kernels read them."""
        axis_km = EQUATOR_KM + self.altitude_km
        perigee_km = np.maximum(self.perigee_km, 0)
        at_perigee_km_s = np.sqrt(GM_KM3_S2 * (2 / (EQUATOR_KM + perigee_km) - 1 / axis_km))
        at_apogee_km = 2 * axis_km - (EQUATOR_KM + perigee_km)
        return Orbit.table(
            len(self),
            altitude_km=self.altitude_km,
            perigee_km=perigee_km,
            stray_perigee_km=np.where(self.stray, perigee_km, np.inf),
            fastest_km_s=SPEED_ALLOWANCE * (at_perigee_km_s + ROTATION_RAD_S * at_apogee_km),
        )

    def layers(self, spread: float = SPREAD) -> list[Ints]:
        """The satellites in groups of like altitude, lowest first, without the strays."""
        regular = np.flatnonzero(~self.stray)
        return [regular[each] for each in altitude_layers(self.altitude_km[regular], spread)]

    def spans_km(self, layers: Sequence[Ints]) -> Floats:
        """[layer, 2]: each layer's least and greatest altitude, stretched over the strays that are nearest to it."""
        spans_km = np.array([self.altitude_km[each[[0, -1]]] for each in layers])
        stray_km = self.altitude_km[self.stray]
        nearest = np.searchsorted(np.sqrt(spans_km[:-1, 1] * spans_km[1:, 0]), stray_km)
        np.minimum.at(spans_km[:, 0], nearest, stray_km)
        np.maximum.at(spans_km[:, 1], nearest, stray_km)
        return spans_km

    @abstractmethod
    def position_km(self, time_s: float) -> Floats:
        """Earth-fixed, [satellite, 3]; NaN for a satellite whose orbit has stopped making sense."""


class Shell(Settings):
    """Circular orbits in Walker's pattern: each plane leads the last by 360 x phasing / satellites degrees."""

    altitude_km: Annotated[float, Field(ge=REENTRY_ALTITUDE_KM, le=100_000)]
    inclination_deg: Annotated[float, Field(ge=0, le=180)]
    planes: Count
    per_plane: Count
    phasing: Whole = 1
    node_deg: float = 0.0
    spread_deg: Annotated[float, Field(gt=0, le=360)] = 360.0
    cross_links: Literal["closest", "same-slot"] = "closest"

    @property
    def size(self) -> int:
        return self.planes * self.per_plane


class ShellOrbits(Orbits):
    """Two-body motion. Satellites are in order of shell, then plane, then slot."""

    def __init__(self, shells: Sequence[Shell], start: datetime) -> None:
        self.shells = tuple(shells)
        self.name = [
            f"shell{index}-plane{plane}-slot{slot}"
            for index, shell in enumerate(shells)
            for plane, slot in np.ndindex(shell.planes, shell.per_plane)
        ]
        self.altitude_km = self.perigee_km = np.concatenate([np.full(s.size, s.altitude_km) for s in shells])
        inclination, node, self._phase_rad = np.radians(np.concatenate([_angles_deg(s) for s in shells], axis=1))
        self.inclination_deg, self.stray = np.degrees(inclination), np.zeros(len(self.name), bool)
        radius_km = EQUATOR_KM + self.altitude_km
        self._rate_rad_s = np.sqrt(GM_KM3_S2 / radius_km**3)
        zero, self._node_rad = np.zeros_like(node), node
        self._node_km = turned(np.stack([radius_km, zero, zero], axis=-1), -node)
        self._apex_km = turned((radius_km * np.array([zero, np.cos(inclination), np.sin(inclination)])).T, -node)
        self._start_s = (start - SHELL_EPOCH).total_seconds()

    def position_km(self, time_s: float) -> Floats:
        elapsed_s = self._start_s + time_s
        phase = (self._phase_rad + self._rate_rad_s * elapsed_s)[:, None]
        return turned(self._node_km * np.cos(phase) + self._apex_km * np.sin(phase), ROTATION_RAD_S * elapsed_s)

    def node_and_phase_rad(self, time_s: float) -> tuple[Floats, Floats]:
        """Each satellite's ascending node, as a longitude, and its argument of latitude."""
        elapsed_s = self._start_s + time_s
        return self._node_rad - ROTATION_RAD_S * elapsed_s, self._phase_rad + self._rate_rad_s * elapsed_s


def _angles_deg(shell: Shell) -> Floats:
    """Each satellite's inclination, ascending node and argument of latitude."""
    plane, slot = np.divmod(np.arange(shell.size), shell.per_plane)
    node = shell.node_deg + shell.spread_deg * plane / shell.planes
    phase = 360 * (slot / shell.per_plane + shell.phasing * plane / shell.size)
    return np.array([np.full(shell.size, shell.inclination_deg), node, phase])


class ElementSet(NamedTuple):
    name: str
    number: str
    """The catalogue number, which tells whether two sets are of one object. If objects share it, more words follow."""
    model: Satrec

    @property
    def epoch(self) -> datetime:
        return UNIX_EPOCH + timedelta(days=self.model.jdsatepoch - UNIX_EPOCH_JD + self.model.jdsatepochF)


class ElementOrbits(Orbits):
    """SGP4, turned from TEME to Earth-fixed by Greenwich mean sidereal time. Polar motion (10 m) is left out.

    A `Satrec` can be changed, so none is kept. A `SatrecArray` holds its own copies, which cannot be reached.
    """

    def __init__(self, elements: Sequence[ElementSet], start: datetime) -> None:
        self.name = [element.name for element in elements]
        axis_km = np.array([element.model.a * element.model.radiusearthkm for element in elements])
        eccentricity = np.array([element.model.ecco for element in elements])
        self.altitude_km = axis_km - EQUATOR_KM
        self.perigee_km = axis_km * (1 - eccentricity) - EQUATOR_KM
        self.inclination_deg = np.degrees([element.model.inclo for element in elements])
        self.stray = find_strays(self.perigee_km, self.altitude_km)
        self._highest_km = axis_km * (1 + eccentricity) * APOGEE_TOLERANCE
        self._models = SatrecArray([element.model for element in elements])
        days, self._start_s = divmod((start - UNIX_EPOCH).total_seconds(), DAY_S)
        self._day_jd = UNIX_EPOCH_JD + days
        self._ut1_s = float(load.timescale().from_datetime(start).dut1)
        self._each_model = [SatrecArray([element.model]) for element in elements]
        self._epoch_day = np.array([model.jdsatepoch - self._day_jd + model.jdsatepochF for _, _, model in elements])
        self.mean_elements: Floats = np.array([self._mean_elements(element.model) for element in elements]).T
        """[4, satellite] at the start: altitude in km; inclination, node and argument of latitude in degrees."""

    def position_km(self, time_s: float) -> Floats:
        fraction = (self._start_s + time_s) / DAY_S
        error, teme_km, _ = self._models.sgp4(np.array([self._day_jd]), np.array([fraction]))
        sidereal_rad, _ = theta_GMST1982(self._day_jd, fraction + self._ut1_s / DAY_S)
        sound = _sound(error[:, 0], teme_km[:, 0], self._highest_km)
        return np.where(sound[:, None], turned(teme_km[:, 0], sidereal_rad), np.nan)

    def _mean_elements(self, model: Satrec) -> list[float]:
        model.sgp4(self._day_jd, self._start_s / DAY_S)
        angles = model.im, model.Om, model.om + model.mm
        return [model.am * model.radiusearthkm - EQUATOR_KM, *np.degrees(angles)]

    def usable(self) -> Bools:
        """Which sets are sound all the way from their epoch to the start.

        Long after a decay SGP4's drag polynomial swings back up through plausible heights, so one look is not enough.
        """
        usable = np.empty(len(self), bool)
        share = np.linspace(0, 1, 16)
        day_jd = np.full_like(share, self._day_jd)
        for index, (model, epoch) in enumerate(zip(self._each_model, self._epoch_day, strict=True)):
            error, teme_km, _ = model.sgp4(day_jd, epoch + share * (self._start_s / DAY_S - epoch))
            usable[index] = _sound(error, teme_km, self._highest_km[index]).all()
        return usable


def _sound(error: Any, position_km: Floats, highest_km: Floats | float) -> Bools:
    """SGP4 flags some failures; others show only as a radius in the air or far above the set's own apogee."""
    radius_km = lengths(position_km)
    return np.asarray((error == 0) & (radius_km >= EQUATOR_KM + REENTRY_ALTITUDE_KM) & (radius_km <= highest_km))
