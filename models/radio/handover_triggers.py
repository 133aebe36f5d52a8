"""When a conditional handover fires: the entering conditions of 3GPP TS 38.331, section 5.5.4.

A condition compares a beam's serving satellite with one candidate in view. It is tested on every whole second of the
run, and the second in which it comes true is halved down to a microsecond. So the instant does not depend on the step,
and a timer needs no memory: it is found again by looking back over the time-to-trigger.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.earth import EQUATOR_KM
from ..geometry.geostationary import Vector
from ..geometry.passes import TICKS_PER_S, Ephemeris, satellite_state, sighting
from ..geometry.sites import Sites
from ..geometry.tracks import Ground, place_of
from ..support.arrays import Floats, Ints
from ..support.kernels import in_parallel, inner_kernel, lean_kernel
from .antennas import LEAST_COSINE
from .fleet_radio import Radio
from .link_budget import user_cnr_db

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


class Candidates(NamedTuple):
    """One value for each pair of a beam and a satellite that it might move to."""

    beam: Ints
    serving: Ints
    satellite: Ints
    joined_s: Floats
    """When the beam took up its serving satellite, which starts every timer afresh."""
    from_s: Floats


class _Fleet(NamedTuple):
    """What the kernels need to know of the satellites and of the beams' view."""

    knots: Floats
    first_knot: int
    ground: Ground
    least_sine: float
    keep_out_deg: float
    satellite_exponent: float
    terminal_exponent: float
    overhead_db: Floats
    """[satellite]: the clear-sky C/N that it would give from 1 km straight above."""
    fastest: Floats
    """[satellite]: a bound on how fast its signal or its distance changes, in dB/s or km/s."""


def firing_times(
    trigger: Trigger, radio: Radio, ephemeris: Ephemeris, beams: Sites, pairs: Candidates, until_s: float
) -> tuple[Floats, Floats]:
    """For each pair: the first instant from its `from_s` at which it fires, and the candidate's merit then.

    The instant is infinite if it is not before `until_s`. The merit is greater for the stronger candidate under A3
    and A4, for the nearer under D1 and D2, and for the one that stays longer under T1.
    """
    fire_s, merit = np.full((2, len(pairs.beam)), np.inf)
    if not len(pairs.beam):
        return fire_s, merit
    first_s = pairs.from_s.min() - trigger.time_to_trigger_s - trigger.dwell_s - 2
    track = ephemeris.track(first_s, until_s + trigger.dwell_s + trigger.window_s + 2)
    view = float(np.sin(np.radians(beams.min_elevation_deg))), float(beams.keep_out_deg)
    exponents = float(radio.payload.scan_exponent), float(radio.user_link.scan_exponent)
    fastest = _fastest(trigger, ephemeris, beams.fastest_km_s, view[0], *exponents)
    fleet = _Fleet(*track, beams.ground, *view, *exponents, _overhead_db(radio), fastest)
    arguments = trigger, fleet, pairs, float(until_s), fire_s, merit
    in_parallel(_fire, len(fire_s), *arguments, fewest=1000)
    if trigger.event == T1 and len(due := np.flatnonzero(fire_s == pairs.from_s)):
        horizon_s = fire_s[due] + LONGEST_STAY_S
        merit[due] = ephemeris.watch(beams, pairs.beam[due], pairs.satellite[due], fire_s[due], horizon_s).change_s
    return fire_s, merit


def _overhead_db(radio: Radio) -> Floats:
    satellite, frequency_ghz = np.arange(len(radio.altitude_km)), float(np.mean(radio.user_link.bands_ghz[0]))
    return user_cnr_db(radio, satellite, np.ones(len(satellite)), frequency_ghz, 0, np.full(len(satellite), 90.0))


def _fastest(
    trigger: Trigger,
    ephemeris: Ephemeris,
    own_km_s: float,
    least_sine: float,
    satellite_exponent: float,
    terminal_exponent: float,
) -> Floats:
    orbits = ephemeris.orbits
    fastest_rad_s = orbits.fastest_rad_s + own_km_s / EQUATOR_KM
    if trigger.event in (D1, D2):
        return np.asarray(fastest_rad_s * EQUATOR_KM)
    # The range changes by at most this share of itself, the elevation by this angle, and the nadir angle by twice it.
    turn_rad_s = fastest_rad_s * (EQUATOR_KM + orbits.perigee_km) / orbits.perigee_km.clip(1)
    cotangent = np.sqrt(1 - least_sine**2) / max(least_sine, LEAST_COSINE)
    return np.asarray(10 / np.log(10) * turn_rad_s * (2 + (2 * satellite_exponent + terminal_exponent) * cotangent))


@lean_kernel
def _fire(
    start: int,
    stop: int,
    trigger: Trigger,
    fleet: _Fleet,
    pairs: Candidates,
    until_s: float,
    fire_s: Floats,
    merit: Floats,
) -> None:
    wait, until = np.rint(trigger.time_to_trigger_s * TICKS_PER_S), np.rint(until_s * TICKS_PER_S)
    for pair in range(start, stop):
        site, serving, candidate = pairs.beam[pair], pairs.serving[pair], pairs.satellite[pair]
        now, joined = np.rint(pairs.from_s[pair] * TICKS_PER_S), np.rint(pairs.joined_s[pair] * TICKS_PER_S)
        tick = max(joined, ((now - wait) // TICKS_PER_S - 1) * TICKS_PER_S)
        holds, false_for_s, _ = _condition(trigger, fleet, site, serving, candidate, tick)
        # A4 ignores the serving link, so one that holds from the first would send the beam back and forth for ever.
        due = tick + wait if holds and trigger.event != A4 else np.inf
        while tick < until:
            following = ((tick + false_for_s * TICKS_PER_S) // TICKS_PER_S + 1) * TICKS_PER_S
            if following - TICKS_PER_S >= until:
                break
            held = holds
            holds, false_for_s, _ = _condition(trigger, fleet, site, serving, candidate, following)
            if holds and not held:
                low, high = max(tick, following - TICKS_PER_S), following
                while high - low > 1:
                    middle = (low + high) // 2
                    entered, _, _ = _condition(trigger, fleet, site, serving, candidate, middle)
                    low, high = (low, middle) if entered else (middle, high)
                due = high + wait
            # A timer that has run out already is of a candidate that has just been repaired.
            if max(due, now) <= following:
                fires, _, worth = _condition(trigger, fleet, site, serving, candidate, max(due, now))
                if fires and max(due, now) < until:
                    fire_s[pair], merit[pair] = max(due, now) / TICKS_PER_S, worth
                    break
                due = np.inf
            tick, due = following, due if holds else np.inf


@inner_kernel
def _condition(
    trigger: Trigger, fleet: _Fleet, site: int, serving: int, candidate: int, tick: float
) -> tuple[bool, float, float]:
    """Whether it holds; if not, a time for which it surely will not; and the candidate's merit."""
    seen, safe_s, sine = _sight(fleet, site, candidate, tick)
    if not seen:
        return False, min(safe_s, LONGEST_STAY_S), 0.0
    time_s = tick / TICKS_PER_S
    if trigger.event == T1:
        later = tick + np.rint(trigger.window_s * TICKS_PER_S)
        stays, safe_s, _ = _sight(fleet, site, serving, later)
        if stays:
            return False, safe_s, 0.0
        return _sight(fleet, site, candidate, later)[0], 0.0, sine
    if trigger.event in (A3, A4):
        level_db = _signal_db(fleet, site, candidate, time_s)
        margin_db, fastest = level_db - trigger.level_db, fleet.fastest[candidate]
        if trigger.event == A3:
            margin_db, fastest = margin_db - _signal_db(fleet, site, serving, time_s), fastest + fleet.fastest[serving]
        return margin_db > 0, -margin_db / fastest if margin_db < 0 else 0.0, level_db
    reference_s = time_s if trigger.event == D2 else (time_s // trigger.dwell_s + 0.5) * trigger.dwell_s
    at, _, own_km_s = place_of(fleet.ground, site, time_s)
    near_km, far_km = _distance_km(fleet, at, candidate, reference_s), _distance_km(fleet, at, serving, reference_s)
    if far_km > trigger.serving_km and near_km < trigger.candidate_km:
        return True, 0.0, -near_km
    if trigger.event == D1:
        return False, 0.0 if own_km_s else max(0.0, reference_s + trigger.dwell_s / 2 - time_s - 1), 0.0
    leaves_s = (trigger.serving_km - far_km) / fleet.fastest[serving]
    return False, max(0.0, leaves_s, (near_km - trigger.candidate_km) / fleet.fastest[candidate]), 0.0


@inner_kernel
def _sight(fleet: _Fleet, site: int, satellite: int, tick: float) -> tuple[bool, float, float]:
    place = place_of(fleet.ground, site, tick / TICKS_PER_S)
    return sighting(fleet.knots, fleet.first_knot, satellite, tick, place, fleet.least_sine, fleet.keep_out_deg)


@inner_kernel
def _signal_db(fleet: _Fleet, site: int, satellite: int, time_s: float) -> float:
    """`link_budget.user_cnr_db` under a clear sky: free-space loss, and scan loss at both ends."""
    ground, up, _ = place_of(fleet.ground, site, time_s)
    position, _ = satellite_state(fleet.knots, fleet.first_knot, satellite, time_s)
    x, y, z = position[0] - ground[0], position[1] - ground[1], position[2] - ground[2]
    range_km = np.sqrt(x * x + y * y + z * z)
    rise = min(1.0, max(LEAST_COSINE, (x * up[0] + y * up[1] + z * up[2]) / range_km))
    along_km = range_km + EQUATOR_KM * rise
    nadir_cosine = along_km / np.sqrt(along_km**2 + EQUATOR_KM**2 * (1 - rise**2))
    scan = fleet.satellite_exponent * np.log10(nadir_cosine) + fleet.terminal_exponent * np.log10(rise)
    level_db: float = fleet.overhead_db[satellite] - 20 * np.log10(range_km) + 10 * scan
    return level_db


@inner_kernel
def _distance_km(fleet: _Fleet, ground: Vector, satellite: int, time_s: float) -> float:
    """Along the ground, to where the line from the Earth's centre to the satellite meets it."""
    (gx, gy, gz), ((x, y, z), _) = ground, satellite_state(fleet.knots, fleet.first_knot, satellite, time_s)
    across = np.sqrt((gy * z - gz * y) ** 2 + (gz * x - gx * z) ** 2 + (gx * y - gy * x) ** 2)
    distance_km: float = np.sqrt(gx * gx + gy * gy + gz * gz) * np.arctan2(across, gx * x + gy * y + gz * z)
    return distance_km
