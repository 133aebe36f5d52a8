"""What it costs a beam to stay on a satellite, slot by slot of the pass to come.

Over a pass the square of the range is nearly a parabola in time, and the rate nearly a straight line in the range. That
gives the spectrum that a beam will need, which is booked on its satellite for as long as it means to stay.
"""

from typing import NamedTuple

import numpy as np

from beamloop.controllers import NONE, Bools, Floats, Ints, Observation, kernel, lean_kernel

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


class _Passes(NamedTuple):
    satellite: Ints
    left_s: Floats
    """[beam, k]: 0 for a satellite that may not be taken."""
    ground_km: Floats
    fade_per_km: Floats
    """[beam]: the rate that its weather takes for each km of range. The rest are by satellite."""
    position_km: Floats
    velocity_km_s: Floats
    bend_km2_s2: Floats
    slot_s: Floats
    altitude_km: Floats
    top_rate: Floats
    fall_per_km: Floats


class _Market(NamedTuple):
    demand_mbps: Floats
    widest_mhz: float
    size_mhz: Floats
    load: Floats
    """[satellite, slot]: the share of its spectrum that is booked."""
    full_price: float
    """In Mbps for each MHz."""
    fairness: float
    need_mhz: Floats
    lost_mbps: Floats
    """[slot], like `need_mhz`, of the pass last forecast: the demand that even a whole band cannot carry."""


def choose_stays(
    obs: Observation,
    left_s: Floats,
    must_move: Bools,
    spare: float,
    handover_mb: float,
    fairness: float,
    column: Ints,
    stay_s: Floats,
) -> None:
    """Change each beam's `column` of `obs.visible` and its intended `stay_s`. At most `spare` move that need not."""
    spectrum, price = obs.world.spectrum, FULL_PRICE * obs.world.nominal_mbps_per_mhz
    widest_mhz = float(np.bincount(spectrum.band, spectrum.bandwidth_mhz).max())
    size_mhz = np.maximum(obs.user_antennas, 1e-3) / spectrum.reuse * spectrum.total_mhz
    load, scratch = np.zeros((len(size_mhz), SLOTS)), (np.empty(SLOTS), np.empty(SLOTS))
    market = _Market(obs.demand_mbps, widest_mhz, size_mhz, load, float(price), float(fairness), *scratch)
    order = np.lexsort((-obs.demand_mbps, ~must_move))
    _choose(_passes(obs, left_s), market, order, must_move, float(spare), float(handover_mb), column, stay_s)


def _passes(obs: Observation, left_s: Floats) -> _Passes:
    world, routed, frequency_ghz = obs.world, obs.routed, obs.world.spectrum.frequency_ghz[0]
    top_km, edge_km = world.satellites.altitude_km, world.max_range_km
    velocity_km_s = np.nan_to_num(obs.ahead(1).position_km - obs.position_km)
    bend_km2_s2 = (velocity_km_s**2).sum(axis=1) * EQUATOR_KM / (EQUATOR_KM + top_km)
    pass_s = np.clip(2 * np.sqrt((edge_km**2 - top_km**2) / (bend_km2_s2 + 1e-12)), 1, LONGEST_PASS_S)
    top, edge = (world.expected_mbps_per_mhz(np.arange(len(top_km)), each, frequency_ghz) for each in (top_km, edge_km))

    on, fade_per_km = routed != NONE, np.zeros(len(routed))
    range_km = np.linalg.norm(obs.position_km[routed[on]] - obs.beams.position_km[on], axis=1)
    clear = world.expected_mbps_per_mhz(routed[on], range_km, frequency_ghz)
    fade_per_km[on] = np.maximum(0, clear - obs.routed_mbps_per_mhz(frequency_ghz)[on]) / range_km
    beams = obs.visible.satellite, left_s, obs.beams.position_km, fade_per_km
    motion = obs.position_km, velocity_km_s, bend_km2_s2, pass_s / (SLOTS - 1)
    return _Passes(*beams, *motion, top_km, top, (top - edge) / np.maximum(edge_km - top_km, 1e-3))


@kernel
def _choose(
    passes: _Passes,
    market: _Market,
    order: Ints,
    must_move: Bools,
    spare: float,
    handover_mb: float,
    column: Ints,
    stay_s: Floats,
) -> None:
    for beam in order:
        if not must_move[beam]:
            _book(passes, market, beam, column[beam], stay_s[beam], 1.0)
    for beam in order:
        held, left_s, around = column[beam], passes.left_s[beam], _price_around(passes, market, beam)
        best, least, best_s = NONE, np.inf, 0.0
        if not must_move[beam]:
            _book(passes, market, beam, held, stay_s[beam], -1.0)
            best, (least, best_s) = held, _cost(passes, market, beam, held, 0.0, around)
        for k in range(len(left_s) if must_move[beam] or spare >= 1 else 0):
            if left_s[k] > 0 and k != held and handover_mb / left_s[k] < least:
                cost, for_s = _cost(passes, market, beam, k, handover_mb, around)
                # Among equals, as when nothing has a price, the longest stay.
                if cost < least or (cost == least and best != held and for_s > best_s):
                    best, least, best_s = k, cost, for_s
        if best == NONE and held != NONE:  # it has nowhere else to go
            best, best_s = held, left_s[held]
        spare -= best != held and not must_move[beam]
        column[beam], stay_s[beam] = best, best_s
        if best != NONE:
            _book(passes, market, beam, best, best_s, 1.0)


@lean_kernel
def _price(market: _Market, load: float) -> float:
    square = min(load, GREATEST_LOAD) ** 2
    return market.full_price * square * (1 + market.fairness * square)


@lean_kernel
def _price_around(passes: _Passes, market: _Market, beam: int) -> float:
    total, count = 0.0, 0
    for k, s in enumerate(passes.satellite[beam]):
        if passes.left_s[beam, k] > 0:
            total, count = total + _price(market, market.load[s, 0]), count + 1
    return total / max(1, count)


@lean_kernel
def _forecast(passes: _Passes, market: _Market, beam: int, k: int) -> int:
    """Fill in the market's `need_mhz` and `lost_mbps` for one pass, and give its number of slots."""
    s, now_km2, slope_km2_s = passes.satellite[beam, k], 0.0, 0.0
    for axis in range(3):
        line_km = passes.position_km[s, axis] - passes.ground_km[beam, axis]
        now_km2, slope_km2_s = now_km2 + line_km**2, slope_km2_s + 2 * line_km * passes.velocity_km_s[s, axis]
    left_s, slot_s, top_km = passes.left_s[beam, k], passes.slot_s[s], passes.altitude_km[s]
    slots = min(SLOTS, int(left_s / slot_s) + 1)
    for slot in range(slots):
        time_s = (slot * slot_s + min((slot + 1) * slot_s, left_s)) / 2
        range_km = np.sqrt(max(top_km**2, now_km2 + time_s * (slope_km2_s + time_s * passes.bend_km2_s2[s])))
        clear = passes.top_rate[s] - passes.fall_per_km[s] * (range_km - top_km)
        rate = max(clear - passes.fade_per_km[beam] * range_km, 1e-6)
        market.need_mhz[slot] = min(market.widest_mhz, market.demand_mbps[beam] / rate)
        market.lost_mbps[slot] = market.demand_mbps[beam] - market.need_mhz[slot] * rate
    return slots


@lean_kernel
def _book(passes: _Passes, market: _Market, beam: int, k: int, stay_s: float, sign: float) -> None:
    s = passes.satellite[beam, k]
    for slot in range(_forecast(passes, market, beam, k)):
        there = 1.0 if slot == 0 else min(1.0, max(0.0, stay_s / passes.slot_s[s] - slot))
        market.load[s, slot] += sign * there * market.need_mhz[slot] / market.size_mhz[s]


@lean_kernel
def _cost(passes: _Passes, market: _Market, beam: int, k: int, total_mb: float, around: float) -> tuple[float, float]:
    """The least mean cost in Mbps of a stay that begins by costing `total_mb`, and the length of that stay."""
    s, demand_mbps, least, best_s = passes.satellite[beam, k], market.demand_mbps[beam], np.inf, 0.0
    for slot in range(_forecast(passes, market, beam, k)):
        need_mhz, lost_mbps = market.need_mhz[slot], market.lost_mbps[slot]
        price = _price(market, market.load[s, slot] + need_mhz / market.size_mhz[s] / 2)
        price = max(price, around * min(1.0, slot / SETTLING_SLOTS))
        cost_mbps = lost_mbps * (1 + market.fairness * lost_mbps / max(demand_mbps, 1e-9)) + price * need_mhz
        end_s = min((slot + 1) * passes.slot_s[s], passes.left_s[beam, k])
        total_mb += (end_s - slot * passes.slot_s[s]) * cost_mbps
        if total_mb / end_s <= least:
            least, best_s = total_mb / end_s, end_s
    return least, best_s
