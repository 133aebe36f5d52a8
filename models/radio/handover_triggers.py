"""When a conditional handover fires: the entering conditions of 3GPP TS 38.331, section 5.5.4.

A condition compares a beam's serving satellite with one candidate in view. It is tested on every whole second of the
run, and the second in which it comes true is halved down to a microsecond. So the instant does not depend on the step,
and a timer needs no memory: it is found again by looking back over the time-to-trigger.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.access import Geometry, Sighting, sighting, watch
from ..geometry.earth import EQUATOR_KM
from ..geometry.ephemeris import satellite_km
from ..geometry.sites import place_at
from ..geometry.vectors import Vector, dot, length
from ..support.kernels import inner_kernel
from ..support.tables import Row, Table
from ..support.ticks import TICKS_PER_S
from .antennas import LEAST_COSINE
from .fleet_radio import LinkTerms, SatelliteRadio
from .link_budget import NEPERS_PER_DB, vacuum_cnr

EVENTS = "A3", "A4", "D1", "D2", "T1"
A3, A4, D1, D2, T1 = range(len(EVENTS))

LONGEST_STAY_S = 1800.0
"""T1 does not tell apart the candidates that stay in view for longer than this."""


class Trigger(NamedTuple):
    """An entering condition, with its hysteresis taken into the thresholds."""

    event: int
    time_to_trigger_s: float = 0.0
    level_db: float = 0.0
    """What the candidate's signal must exceed: over the serving satellite's for A3, and as C/N for A4."""
    serving_km: float = 0.0
    """For D1 and D2, the serving satellite's reference point must be farther than this."""
    candidate_km: float = 0.0
    """For D1 and D2, the candidate's reference point must be nearer than this."""
    dwell_s: float = 0.0
    """For D1, how long a reference point stays fixed."""
    window_s: float = 0.0
    """For T1, how long before the serving satellite sets the window opens."""

    @property
    def looks_back_s(self) -> float:
        return self.time_to_trigger_s + self.dwell_s + 2

    @property
    def looks_ahead_s(self) -> float:
        return self.dwell_s + self.window_s + 2 + (LONGEST_STAY_S if self.event == T1 else 0)


class TriggerRow(Row):
    """A `Trigger` as kernels read it."""

    event: int
    time_to_trigger_s: float
    level_db: float
    serving_km: float
    candidate_km: float
    dwell_s: float
    window_s: float


class Signals(NamedTuple):
    """What it takes to work out a satellite's signal under a clear sky."""

    terms: LinkTerms
    satellites: Table[SatelliteRadio]
    frequency_ghz: float


class Rivalry(NamedTuple):
    """A beam, its satellite, and one that it might move to."""

    beam: int
    serving: int
    candidate: int


@inner_kernel
def firing_s(
    trigger: TriggerRow,
    geometry: Geometry,
    signals: Signals,
    rivalry: Rivalry,
    joined_s: float,
    from_s: float,
    until_s: float,
) -> tuple[float, float]:
    """Returns the first instant from `from_s` at which the trigger fires for this candidate, and its merit then.

    The instant is infinite if it is not before `until_s`. Every timer starts afresh at `joined_s`, when the beam took
    up its satellite. The merit is greater for the stronger candidate under A3 and A4, for the nearer under D1 and D2,
    and for the one that stays longer under T1.
    """
    wait = np.rint(trigger.time_to_trigger_s * TICKS_PER_S)
    now, until = np.rint(from_s * TICKS_PER_S), np.rint(until_s * TICKS_PER_S)
    tick = max(np.rint(joined_s * TICKS_PER_S), (np.floor((now - wait) / TICKS_PER_S) - 1) * TICKS_PER_S)
    holds, false_for_s, _ = _condition(trigger, geometry, signals, rivalry, tick)
    # A4 ignores the serving link, so one that holds from the first would send the beam back and forth for ever.
    due = tick + wait if holds and trigger.event != A4 else math.inf
    while tick < until:
        following = (np.floor(tick / TICKS_PER_S + false_for_s) + 1) * TICKS_PER_S
        if following - TICKS_PER_S >= until:
            break
        held = holds
        holds, false_for_s, _ = _condition(trigger, geometry, signals, rivalry, following)
        if holds and not held:
            low, high = max(tick, following - TICKS_PER_S), following
            while high - low > 1:
                middle = np.floor((low + high) / 2)
                entered, _, _ = _condition(trigger, geometry, signals, rivalry, middle)
                low, high = (low, middle) if entered else (middle, high)
            due = high + wait
        # A timer that has run out already is of a candidate that has just been repaired.
        fire = max(due, now)
        if fire <= following:
            fires, _, merit = _condition(trigger, geometry, signals, rivalry, fire)
            if fires and fire < until:
                if trigger.event == T1 and fire == now:
                    _, merit = watch(geometry, rivalry.beam, rivalry.candidate, from_s, from_s + LONGEST_STAY_S)
                return fire / TICKS_PER_S, merit
            due = math.inf
        tick = following
        if not holds:
            due = math.inf
    return math.inf, 0.0


@inner_kernel
def _condition(
    trigger: TriggerRow, geometry: Geometry, signals: Signals, rivalry: Rivalry, tick: float
) -> tuple[bool, float, float]:
    """Returns whether it holds; if not, a time for which it surely will not; and the candidate's merit."""
    time_s, (beam, serving, candidate) = tick / TICKS_PER_S, rivalry
    seen = _sighting(geometry, beam, candidate, time_s)
    if seen.clearance < 0:
        return False, min(seen.steady_s, LONGEST_STAY_S), 0.0
    if trigger.event == T1:
        later_s = (tick + np.rint(trigger.window_s * TICKS_PER_S)) / TICKS_PER_S
        served = _sighting(geometry, beam, serving, later_s)
        if served.clearance >= 0:
            return False, min(served.steady_s, LONGEST_STAY_S), 0.0
        return _sighting(geometry, beam, candidate, later_s).clearance >= 0, 0.0, 0.0
    if trigger.event in (A3, A4):
        level_db = _signal_db(signals, candidate, seen)
        margin_db = level_db - trigger.level_db
        fastest_db_s = _fastest_db_s(geometry, signals.terms, beam, candidate)
        if trigger.event == A3:
            margin_db -= _signal_db(signals, serving, _sighting(geometry, beam, serving, time_s))
            fastest_db_s += _fastest_db_s(geometry, signals.terms, beam, serving)
        return margin_db > 0, -margin_db / fastest_db_s if margin_db < 0 else 0.0, level_db

    site = geometry.ground.sites[beam]
    ground_km, _ = place_at(site, geometry.ground.points, time_s)
    reference_s = time_s if trigger.event == D2 else (np.floor(time_s / trigger.dwell_s) + 0.5) * trigger.dwell_s
    near_km = _distance_km(ground_km, satellite_km(geometry.knots, candidate, reference_s))
    far_km = _distance_km(ground_km, satellite_km(geometry.knots, serving, reference_s))
    if far_km > trigger.serving_km and near_km < trigger.candidate_km:
        return True, 0.0, -near_km
    if trigger.event == D1:
        return False, 0.0 if site.fastest_km_s else max(0.0, reference_s + trigger.dwell_s / 2 - time_s - 1), 0.0
    leaves_s = (trigger.serving_km - far_km) / (geometry.orbits[serving].fastest_km_s + site.fastest_km_s)
    comes_s = (near_km - trigger.candidate_km) / (geometry.orbits[candidate].fastest_km_s + site.fastest_km_s)
    return False, max(0.0, leaves_s, comes_s), 0.0


@inner_kernel
def _sighting(geometry: Geometry, beam: int, satellite: int, time_s: float) -> Sighting:
    """This keeps the four uses above from each being compiled in place."""
    return sighting(geometry, beam, satellite, time_s)


@inner_kernel
def _signal_db(signals: Signals, satellite: int, seen: Sighting) -> float:
    eirp_w_hz = signals.satellites[satellite].eirp_w_hz
    return (
        math.log(vacuum_cnr(signals.terms, eirp_w_hz, seen.sine, seen.range_km, signals.frequency_ghz)) / NEPERS_PER_DB
    )


@inner_kernel
def _fastest_db_s(geometry: Geometry, terms: LinkTerms, beam: int, satellite: int) -> float:
    """Returns a bound on how fast a signal changes.

    In a second the range changes by at most `turn_rad_s` of itself, the elevation by that angle, and the angle from the
    nadir by twice it.
    """
    site, orbit = geometry.ground.sites[beam], geometry.orbits[satellite]
    speed_km_s = orbit.fastest_km_s + site.fastest_km_s * (1 + orbit.perigee_km / EQUATOR_KM)
    turn_rad_s = speed_km_s / max(orbit.perigee_km, 1.0)
    cotangent = math.sqrt(1 - site.min_sine**2) / max(site.min_sine, LEAST_COSINE)
    return turn_rad_s * (2 + (2 * terms.satellite_exponent + terms.terminal_exponent) * cotangent) / NEPERS_PER_DB


@inner_kernel
def _distance_km(ground_km: Vector, position_km: Vector) -> float:
    """Returns the distance along the ground to where the line from the Earth's centre to a position meets it."""
    (gx, gy, gz), (x, y, z) = ground_km, position_km
    across = length((gy * z - gz * y, gz * x - gx * z, gx * y - gy * x))
    return length(ground_km) * math.atan2(across, dot(ground_km, position_km))
