"""What it costs a beam to stay on a satellite, slot by slot of the pass to come.

Over a pass the square of the range is nearly a parabola in time, and the rate nearly a straight line in the range. That
gives the spectrum that a beam will need, which is booked on its satellite for as long as it means to stay.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamloop.controllers import NONE, Floats, Ints, Observation, kernel, lean_kernel

EQUATOR_KM = 6378.137
SLOTS = 12
"""A satellite's longest pass is cut into this many, less one."""
LONGEST_PASS_S = 6 * 3600.0
FULL_PRICE = 0.8
"""Spectrum is nearly free on an idle satellite. On a full one it costs this share of what it typically carries."""
GREATEST_LOAD = 1.6
"""Past this share of its spectrum, a satellite's price rises no more."""
SETTLING_SLOTS = 3
"""Within this time an idle satellite is expected to become as dear as the others in the beam's view."""

Records = NDArray[Any]
"""An array of records, whose fields a kernel reads by name."""

SATELLITE_FIELDS: list[Any] = [
    ("altitude_km", float),
    ("edge_km", float),  # its range from the edge of its footprint
    ("top_rate", float),  # in Mbps per MHz, straight down
    ("fall_per_km", float),  # of that rate
    ("position_km", float, 3),
    ("velocity_km_s", float, 3),
    ("bend_km2_s2", float),  # of the square of the range over time
    ("slot_s", float),
    ("reachable_s", float),
    ("size_mhz", float),
    ("widest_mhz", float),  # the most that one beam can have
    ("load", float, SLOTS),  # the share of its spectrum that is booked
]
BEAM_FIELDS: list[Any] = [
    ("position_km", float, 3),
    ("demand_mbps", float),
    ("fade_per_km", float),  # the rate that its weather takes for each km of range
    ("can_be_fed", bool),  # whether traffic can reach any satellite in its view
    ("must_move", bool),
    ("least_s", float),  # a satellite that is useful for less time may not be taken
    ("satellite", int),
    ("left_s", float),  # for how long that is useful; 0 if the beam may not keep it
    ("stay_s", float),  # for how long it means to stay
]
SATELLITE = np.dtype((np.record, np.dtype(SATELLITE_FIELDS, align=True)))
BEAM = np.dtype((np.record, np.dtype(BEAM_FIELDS, align=True)))


class _Market(NamedTuple):
    widest_mhz: float
    full_price: float
    """In Mbps for each MHz."""
    fairness: float
    handover_mb: float


def describe_fleet(obs: Observation) -> Records:
    """Returns the satellites, with only the fields that never change."""
    world = obs.world
    satellite, frequency_ghz = np.arange(len(obs.alive)), world.spectrum.frequency_ghz[0]
    fleet = np.zeros(len(satellite), SATELLITE)
    fleet["altitude_km"] = world.satellites.altitude_km
    fleet["edge_km"] = world.max_range_km
    fleet["widest_mhz"] = np.bincount(world.spectrum.band, world.spectrum.bandwidth_mhz).max()
    fleet["top_rate"] = world.expected_mbps_per_mhz(satellite, fleet["altitude_km"], frequency_ghz)
    edge_rate = world.expected_mbps_per_mhz(satellite, fleet["edge_km"], frequency_ghz)
    fleet["fall_per_km"] = (fleet["top_rate"] - edge_rate) / np.maximum(fleet["edge_km"] - fleet["altitude_km"], 1e-3)
    return fleet


def describe_satellites(obs: Observation, fleet: Records) -> Records:
    """Brings the records of `describe_fleet` up to date, with nothing booked, and returns them."""
    spectrum = obs.world.spectrum
    fleet["reachable_s"] = obs.reachable_s
    fleet["size_mhz"] = np.maximum(obs.user_antennas, 1e-3) / spectrum.reuse * spectrum.total_mhz
    _note_motion(fleet, obs.position_km, obs.ahead(1).position_km)
    return fleet


def describe_beams(obs: Observation, satellites: Records) -> Records:
    world, visible = obs.world, obs.visible
    beams = np.zeros(obs.routed.size, BEAM)
    beams["position_km"] = obs.beams.position_km
    beams["demand_mbps"] = obs.demand_mbps
    range_km = _note_passes(beams, satellites, obs.routed, visible.satellite, visible.remaining_s, obs.hold_s)
    frequency_ghz = world.spectrum.frequency_ghz[0]
    clear_rate = world.expected_mbps_per_mhz(obs.routed, range_km, frequency_ghz)
    fade = np.maximum(0, clear_rate - obs.routed_mbps_per_mhz(frequency_ghz))
    beams["fade_per_km"] = (obs.routed != NONE) * fade / range_km
    return beams


def choose_stays(
    obs: Observation, satellites: Records, beams: Records, spare_moves: float, handover_cost_s: float, fairness: float
) -> Ints:
    """Returns each beam's satellite, and sets its `stay_s`. At most `spare_moves` beams move that need not."""
    world, visible = obs.world, obs.visible
    market = _Market(
        widest_mhz=float(satellites["widest_mhz"][0]),
        full_price=FULL_PRICE * world.nominal_mbps_per_mhz,
        fairness=float(fairness),
        handover_mb=float(handover_cost_s * obs.demand_mbps.sum() / beams.size),
    )
    order = np.lexsort((-obs.demand_mbps, ~beams["must_move"]))
    _choose(market, satellites, beams, visible.satellite, visible.remaining_s, order, float(spare_moves))
    return beams["satellite"].copy()


@lean_kernel
def _note_motion(satellites: Records, position_km: Floats, a_second_later_km: Floats) -> None:
    for index, satellite in enumerate(satellites):
        speed_km2_s2 = 0.0
        for axis in range(3):
            velocity_km_s = a_second_later_km[index, axis] - position_km[index, axis]
            satellite.position_km[axis] = position_km[index, axis]
            satellite.velocity_km_s[axis] = 0.0 if math.isnan(velocity_km_s) else velocity_km_s
            speed_km2_s2 += satellite.velocity_km_s[axis] ** 2
        satellite.bend_km2_s2 = speed_km2_s2 * EQUATOR_KM / (EQUATOR_KM + satellite.altitude_km)
        pass_s = 2 * math.sqrt((satellite.edge_km**2 - satellite.altitude_km**2) / (satellite.bend_km2_s2 + 1e-12))
        satellite.slot_s = min(max(pass_s, 1.0), LONGEST_PASS_S) / (SLOTS - 1)
        for slot in range(SLOTS):
            satellite.load[slot] = 0.0


@kernel
def _note_passes(
    beams: Records, satellites: Records, routed: Ints, visible: Ints, remaining_s: Floats, hold_s: float
) -> Floats:
    """Works out which satellites each beam may take, and whether it must move. Returns the range to its present one."""
    range_km = np.ones(len(beams))
    for index, beam in enumerate(beams):
        longest_s = longest_fed_s = own_s = 0.0
        for k, own in enumerate(visible[index]):
            if own == NONE:
                break
            longest_s = max(longest_s, remaining_s[index, k])
            if longest_fed_s < hold_s or longest_fed_s == 0:
                longest_fed_s = max(longest_fed_s, min(remaining_s[index, k], satellites[own].reachable_s))
            if own == routed[index]:
                own_s = remaining_s[index, k]
        beam.can_be_fed = longest_fed_s > 0
        beam.least_s = min(hold_s, longest_fed_s if beam.can_be_fed else longest_s)
        beam.satellite = routed[index] if own_s else NONE
        if beam.satellite != NONE:
            beam.left_s = _useful_s(beam, satellites[beam.satellite], own_s)
            range_km[index] = math.sqrt(_approach(beam, satellites[beam.satellite])[0])
        beam.must_move = beam.left_s == 0
    return range_km


@kernel
def _choose(
    market: _Market,
    satellites: Records,
    beams: Records,
    visible: Ints,
    remaining_s: Floats,
    order: Ints,
    spare_moves: float,
) -> None:
    for index in order:
        beam = beams[index]
        if not beam.must_move:
            _book(market, beam, satellites[beam.satellite], beam.left_s, 1.0)
    left_s = np.empty(visible.shape[1])
    for index in order:
        beam, in_view = beams[index], visible[index]
        total_price, choices = 0.0, 0
        for k, own in enumerate(in_view):
            left_s[k] = 0.0 if own == NONE else _useful_s(beam, satellites[own], remaining_s[index, k])
            if left_s[k]:
                total_price += _price(market, satellites[own].load[0])
                choices += 1
        around = total_price / max(1, choices)

        present, least_mbps = beam.satellite, math.inf
        if beam.must_move:
            beam.stay_s = beam.left_s  # in case it has nowhere else to go
        else:
            _book(market, beam, satellites[present], beam.left_s, -1.0)
            least_mbps, beam.stay_s = _cost(market, beam, satellites[present], beam.left_s, 0.0, around, math.inf)
        for k in range(len(in_view) if beam.must_move or spare_moves >= 1 else 0):
            own = in_view[k]
            if left_s[k] and own != present and market.handover_mb / left_s[k] < least_mbps:
                mbps, stay_s = _cost(market, beam, satellites[own], left_s[k], market.handover_mb, around, least_mbps)
                # Among equals, as when nothing has a price, it takes the longest stay.
                if mbps < least_mbps or (mbps == least_mbps and beam.satellite != present and stay_s > beam.stay_s):
                    least_mbps = mbps
                    beam.satellite, beam.left_s, beam.stay_s = own, left_s[k], stay_s
        spare_moves -= beam.satellite != present and not beam.must_move
        if beam.satellite != NONE:
            _book(market, beam, satellites[beam.satellite], beam.left_s, 1.0)


@lean_kernel
def _useful_s(beam: Any, satellite: Any, remaining_s: float) -> float:
    """Returns how long a satellite stays in view and can get traffic, or 0 if the beam may not take it."""
    useful_s: float = min(remaining_s, satellite.reachable_s) if beam.can_be_fed else remaining_s
    return useful_s if useful_s >= beam.least_s else 0.0


@lean_kernel
def _price(market: _Market, load: float) -> float:
    square = min(load, GREATEST_LOAD) ** 2
    return market.full_price * square * (1 + market.fairness * square)


@lean_kernel
def _approach(beam: Any, satellite: Any) -> tuple[float, float]:
    """Returns the square of the range in km^2, and its rate of change."""
    square_km2 = slope_km2_s = 0.0
    for axis in range(3):
        line_km = satellite.position_km[axis] - beam.position_km[axis]
        square_km2 += line_km**2
        slope_km2_s += 2 * line_km * satellite.velocity_km_s[axis]
    return square_km2, slope_km2_s


@lean_kernel
def _forecast(
    market: _Market, beam: Any, satellite: Any, approach: tuple[float, float], time_s: float
) -> tuple[float, float]:
    """Returns the MHz that the beam will need at a time, and the Mbps of its demand that a whole band cannot carry."""
    square_km2, slope_km2_s = approach
    square_km2 += time_s * (slope_km2_s + time_s * satellite.bend_km2_s2)
    range_km = math.sqrt(max(satellite.altitude_km**2, square_km2))
    clear_rate = satellite.top_rate - satellite.fall_per_km * (range_km - satellite.altitude_km)
    rate = max(clear_rate - beam.fade_per_km * range_km, 1e-6)
    need_mhz = min(market.widest_mhz, beam.demand_mbps / rate)
    return need_mhz, beam.demand_mbps - need_mhz * rate


@lean_kernel
def _book(market: _Market, beam: Any, satellite: Any, left_s: float, sign: float) -> None:
    """Adds the beam's need to the satellite's load, or takes it away, for as long as the beam means to stay."""
    approach, slot_s = _approach(beam, satellite), satellite.slot_s
    stay_slots = beam.stay_s / slot_s
    for slot in range(min(SLOTS, int(left_s / slot_s) + 1)):
        there = 1.0 if slot == 0 else min(1.0, stay_slots - slot)
        if there <= 0:
            break
        middle_s = (slot * slot_s + min((slot + 1) * slot_s, left_s)) / 2
        need_mhz, _ = _forecast(market, beam, satellite, approach, middle_s)
        satellite.load[slot] += sign * there * need_mhz / satellite.size_mhz


@lean_kernel
def _cost(
    market: _Market, beam: Any, satellite: Any, left_s: float, total_mb: float, around: float, to_beat_mbps: float
) -> tuple[float, float]:
    """Returns the least mean cost in Mbps of a stay that begins by costing `total_mb`, and the length of that stay.

    `around` is the mean price in the beam's view. It gives up once no stay can cost as little as `to_beat_mbps`.
    """
    approach, slot_s = _approach(beam, satellite), satellite.slot_s
    least_mbps, best_s = math.inf, 0.0
    for slot in range(min(SLOTS, int(left_s / slot_s) + 1)):
        end_s = min((slot + 1) * slot_s, left_s)
        need_mhz, lost_mbps = _forecast(market, beam, satellite, approach, (slot * slot_s + end_s) / 2)
        price = _price(market, satellite.load[slot] + need_mhz / satellite.size_mhz / 2)
        price = max(price, around * min(1.0, slot / SETTLING_SLOTS))
        cost_mbps = lost_mbps * (1 + market.fairness * lost_mbps / max(beam.demand_mbps, 1e-9)) + price * need_mhz
        total_mb += (end_s - slot * slot_s) * cost_mbps
        if total_mb / end_s <= least_mbps:
            least_mbps, best_s = total_mb / end_s, end_s
        if total_mb > to_beat_mbps * left_s:
            break
    return least_mbps, best_s
