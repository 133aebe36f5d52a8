"""Fits beams into their satellites' spectrum by turns in time, changing few and keeping clear of interference.

A *lane* is one whole band in one polarisation and reuse slot. Each beam has a share of the time of one lane, so no part
of a channel is lost to rounding, and the beams of one lane never interfere. A beam that needs a place takes the lane
that is worth most to it, after the cost of the commands to itself and to any that make way. The method is beamloop's
own.
"""

from typing import Any, NamedTuple

import numpy as np

from beamloop.controllers import (
    NONE,
    Bools,
    Floats,
    Ints,
    Observation,
    SharedChannels,
    kernel,
    lean_kernel,
    satellite_gain,
    terminal_gain,
)

from .channel_packing import FAINTEST, NOISE_COST, clearness, sights

DWELL = 1e-6
"""Shares of the time are whole multiples of this."""
SPARE_WORTH = 0.15
"""What spectrum past a beam's due is worth, beside spectrum within it."""
EVICTION_RISK = 0.3
"""The share of its due that a beam is expected to lose by having to find another lane."""
LOOSE_FIT_COST = 0.2
"""In commands, for leaving a whole lane's time unused: tight fits save the empty lanes for heavy beams."""


class Claims(NamedTuple):
    """One value for each beam. Spectrum is in MHz of the beam's best band."""

    due_mhz: Floats
    """What it may take from others that have more than their own due."""
    want_mhz: Floats
    """What it may take of idle spectrum."""
    command_mhz: Floats
    """What a command to it must gain."""
    asks: Bools
    """Whether it looks for a better place even if it has one."""


class _Lanes(NamedTuple):
    """Numbered by reuse slot, then polarisation, then band."""

    per_reuse: int
    band: Ints
    mhz: Floats
    """[beam, band]: what a whole lane is worth to it."""


class _Places(NamedTuple):
    lane: Ints
    share: Floats
    seated: Bools
    """Whether that share is booked on the beam's present satellite. If not, it is only what the beam was last told."""


class _View(NamedTuple):
    ground_km: Floats
    position_km: Floats
    sight: Floats
    visible: Ints
    patterns: Any
    start: Ints
    members: Ints
    """Satellite s has the beams `members[start[s]:start[s + 1]]`, the greatest due first."""


def shortfall_mhz(has_mhz: Floats, due_mhz: Floats, want_mhz: Floats) -> Floats:
    """How much more each beam would be worth with just what it wants."""
    return np.asarray(_worth(want_mhz, due_mhz, want_mhz) - _worth(has_mhz, due_mhz, want_mhz))


def hop(obs: Observation, claims: Claims, stayed: Bools) -> SharedChannels:
    """A beam without a satellite keeps what it had, which costs nothing and saves a command."""
    spectrum, held = obs.world.spectrum, obs.shared_channels
    band_mhz, channels = np.bincount(spectrum.band, spectrum.bandwidth_mhz), np.bincount(spectrum.band)
    shape = spectrum.reuse, spectrum.polarizations, len(band_mhz)
    reuse, polarization, band = (each.ravel() for each in np.indices(shape))
    lanes = _Lanes(shape[1] * shape[2], band, clearness(obs) * band_mhz)
    lane = np.ravel_multi_index((held.reuse, held.polarization, spectrum.band[held.first_channel]), shape, "clip")
    usable = obs.user_antennas * lanes.per_reuse
    places = _Places(lane, held.time_share.copy(), stayed & (held.channels > 0) & (lane < usable[obs.routed]))
    members = np.lexsort((-claims.due_mhz, obs.routed))
    start = np.searchsorted(obs.routed[members], np.arange(len(obs.alive) + 1))
    geometry = obs.beams.position_km, obs.position_km, sights(obs), obs.visible.satellite
    _place_all(_View(*geometry, obs.world.antenna_patterns, start, members), lanes, claims, places, usable)
    first = np.cumsum(channels) - channels
    count = channels[band[lane]] * (places.share > 0)
    return SharedChannels(first[band[lane]], count, polarization[lane], reuse[lane], places.share)


@kernel
def _place_all(view: _View, lanes: _Lanes, claims: Claims, places: _Places, usable: Ints) -> None:
    room, noise, own_noise = np.empty((3, len(lanes.band)))
    for s in range(len(usable)):
        beams = view.members[view.start[s] : view.start[s + 1]]
        for beam in beams:
            if places.seated[beam] and not claims.asks[beam]:
                continue
            places.seated[beam] = False
            room[:] = 1
            for other in beams:
                room[places.lane[other]] -= places.share[other] * places.seated[other]
            _hear(view, lanes, places, s, beam, noise, own_noise)
            best, best_share, most = NONE, 0.0, -np.inf
            for turn in range(usable[s]):
                lane = (beam + turn) % usable[s]  # ties differ from beam to beam, so that more keep their lanes
                heard = max(0.0, noise[lane % lanes.per_reuse] - own_noise[lane])
                share, worth = _offer(lanes, claims, places, beams, beam, lane, room[lane], heard)
                if worth > most:
                    best, best_share, most = lane, share, worth
            if best != NONE and best_share > room[best] + DWELL / 2:
                _make_way(lanes, claims, places, beams, beam, best, room[best], True)
            places.lane[beam], places.share[beam], places.seated[beam] = max(0, best), best_share, best_share > 0


@lean_kernel
def _hear(view: _View, lanes: _Lanes, places: _Places, own: int, beam: int, noise: Floats, own_noise: Floats) -> None:
    """The I/C that the beam would meet, which is about what it would cause.

    `noise` is by polarisation and band. `own_noise` is the part of that from each lane of its own satellite.
    """
    ground, position, sight, visible, patterns, start, members = view
    noise[:], own_noise[:] = 0, 0
    for s in visible[beam]:
        if s == NONE:
            break
        x, y, z = position[s, 0] - ground[beam, 0], position[s, 1] - ground[beam, 1], position[s, 2] - ground[beam, 2]
        scale = 1 / np.sqrt(x * x + y * y + z * z)
        direction = x * scale, y * scale, z * scale
        heard = terminal_gain(patterns, sight[beam], direction)
        for other in members[start[s] : start[s + 1]]:
            if heard >= FAINTEST and places.seated[other]:
                level = heard * satellite_gain(patterns, s, sight[other], direction) * places.share[other]
                noise[places.lane[other] % lanes.per_reuse] += level
                own_noise[places.lane[other]] += level * (s == own)


@lean_kernel
def _offer(
    lanes: _Lanes, claims: Claims, places: _Places, beams: Ints, beam: int, lane: int, room: float, noise: float
) -> tuple[float, float]:
    """The share that the beam would take in this lane, and what that is worth in MHz after all costs."""
    mhz, command_mhz, had = lanes.mhz[beam, lanes.band[lane]], claims.command_mhz[beam], places.share[beam]
    due, want = min(1.0, claims.due_mhz[beam] / mhz), min(1.0, claims.want_mhz[beam] / mhz)
    free, cost_mhz = _make_way(lanes, claims, places, beams, beam, lane, room, False)
    share, clean_mhz = min(_dwells(free), np.ceil(want / DWELL) * DWELL), mhz / (1 + NOISE_COST * noise)
    worth = _worth(share, due, want) * clean_mhz - cost_mhz - command_mhz * (1 + LOOSE_FIT_COST * (free - share))
    if lane == places.lane[beam] and 0 < had <= room + DWELL / 2 and _worth(had, due, want) * clean_mhz >= worth:
        return had, _worth(had, due, want) * clean_mhz
    return share, worth


@lean_kernel
def _make_way(
    lanes: _Lanes, claims: Claims, places: _Places, beams: Ints, beam: int, lane: int, free: float, really: bool
) -> tuple[float, float]:
    """The time that can be freed in a lane towards the beam's due, and the cost in MHz. Only `really` frees it.

    First those with more than their own due give up some, and then smaller beams leave, to be placed again.
    """
    mhz, cost_mhz = lanes.mhz[:, lanes.band[lane]], 0.0
    due = min(1.0, claims.due_mhz[beam] / mhz[beam])
    for leaving in (False, True):
        for other in beams[::-1]:
            if free >= due:
                break
            if not places.seated[other] or places.lane[other] != lane:
                continue
            held, its_due, price = places.share[other], claims.due_mhz[other] / mhz[other], claims.command_mhz[other]
            if not leaving:
                left = _dwells(max(its_due, min(claims.want_mhz[other] / mhz[other], held - due + free))) + DWELL
                if min(held - left, due - free) * mhz[beam] > price:
                    free, cost_mhz = free + held - left, cost_mhz + price
                    places.share[other] = left if really else held
            elif claims.due_mhz[other] < claims.due_mhz[beam]:
                freed = min(held, its_due)
                price += EVICTION_RISK * freed * mhz[other]
                if min(freed, due - free) * mhz[beam] > price:
                    free, cost_mhz = free + freed, cost_mhz + price
                    places.seated[other] = not really
    return free, cost_mhz


@kernel
def _worth(has: Any, due: Any, want: Any) -> Any:
    """Of numbers or arrays. More than a beam wants counts against it, since that costs power and keeps others out."""
    spare = np.maximum(0.0, np.minimum(has, want) - due) - np.maximum(0.0, has - want) / 2
    return np.minimum(has, due) + SPARE_WORTH * spare


@lean_kernel
def _dwells(share: float) -> float:
    """Rounded down to whole dwells."""
    return float(max(0.0, np.floor(share / DWELL + 1e-6)) * DWELL)
