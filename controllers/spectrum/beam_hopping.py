"""Fits beams into their satellites' spectrum by turns in time, changing few and keeping clear of interference.

A *lane* is one whole band in one polarisation and reuse slot. Each beam has a share of the time of one lane, so no part
of a channel is lost to rounding, and the beams of one lane never interfere. A beam that needs a place takes the lane
that is worth most to it, after the cost of the commands to itself and to any that make way. The method is beamloop's
own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamloop.controllers import (
    NONE,
    Floats,
    Ints,
    Observation,
    SharedChannels,
    kernel,
    lean_kernel,
    satellite_gain,
    terminal_gain,
)

from .channel_packing import FAINTEST, NOISE_COST, clearness, direction_of

DWELL = 1e-6
"""Shares of the time are whole multiples of this."""
SPARE_WORTH = 0.15
"""What spectrum past a beam's due is worth, beside spectrum within it."""
EVICTION_RISK = 0.3
"""The share of its due that a beam is expected to lose by having to find another lane."""
LOOSE_FIT_COST = 0.2
"""In commands, for leaving a whole lane's time unused: tight fits save the empty lanes for heavy beams."""

CLAIM_FIELDS: list[Any] = [
    ("satellite", int),
    ("stayed", bool),  # whether it had that satellite in the last period too
    ("demand_mbps", float),
    ("rate", float),  # in Mbps per MHz
    ("mhz_per_mbps", float),
    ("need_mhz", float),
    ("due_mhz", float),  # what it may take from others that have more than their own due
    ("want_mhz", float),  # what it may take of idle spectrum
    ("command_mhz", float),  # what a command to it must gain
    ("asks", bool),  # whether it looks for a better place even if it has one
    ("aim", float, 3),  # the direction of its satellite
    ("lane", int),  # numbered by reuse slot, then polarisation, then band
    ("share", float),  # of that lane's time
    ("placed", bool),  # whether that share is booked on its satellite, or is only what the beam was last told
]
CLAIM = np.dtype((np.record, np.dtype(CLAIM_FIELDS, align=True)))
Claims = NDArray[Any]
"""A record of type CLAIM for each beam. Spectrum is in MHz of the beam's best band."""


class _View(NamedTuple):
    ground_km: Floats
    position_km: Floats
    visible: Ints
    start: Ints
    members: Ints
    """Satellite s has the beams `members[start[s]:start[s + 1]]`, the greatest due first."""


class Bands(NamedTuple):
    """Each array has one value for each band."""

    first_channel: Ints
    channels: Ints
    width_mhz: Floats
    widest_mhz: float


def bands_of(obs: Observation) -> Bands:
    spectrum = obs.world.spectrum
    channels = np.bincount(spectrum.band)
    width_mhz: Any = np.bincount(spectrum.band, spectrum.bandwidth_mhz)
    first_channel = channels.cumsum() - channels
    return Bands(first_channel=first_channel, channels=channels, width_mhz=width_mhz, widest_mhz=float(width_mhz.max()))


def hop(obs: Observation, bands: Bands, claims: Claims) -> SharedChannels:
    """A beam without a satellite keeps what it had, which costs nothing and saves a command."""
    world, held = obs.world, obs.shared_channels
    spectrum = world.spectrum
    per_reuse = spectrum.polarizations * bands.channels.size
    usable = obs.user_antennas * per_reuse
    _note_lanes(claims, held, spectrum.band, bands.channels.size, per_reuse, usable)
    members = np.lexsort((-claims["due_mhz"], obs.routed))
    view = _View(
        ground_km=obs.beams.position_km,
        position_km=obs.position_km,
        visible=obs.visible.satellite,
        start=np.bincount(obs.routed + 1, minlength=usable.size + 1).cumsum(),
        members=members,
    )
    lane_mhz = clearness(obs) * bands.width_mhz
    _place_all(view, world.antenna_patterns, claims, lane_mhz, usable, per_reuse, spectrum.reuse)

    first_channel, channels, polarization, reuse = _channels(claims, bands.first_channel, bands.channels, per_reuse)
    return SharedChannels(first_channel, channels, polarization, reuse, time_share=claims["share"].copy())


@lean_kernel
def _note_lanes(claims: Claims, held: SharedChannels, band: Ints, bands: int, per_reuse: int, usable: Ints) -> None:
    for beam, claim in enumerate(claims):
        claim.share = held.time_share[beam]
        if held.channels[beam] > 0:
            claim.lane = held.reuse[beam] * per_reuse + held.polarization[beam] * bands + band[held.first_channel[beam]]
            claim.placed = claim.stayed and claim.lane < usable[claim.satellite]


@kernel
def _channels(claims: Claims, first_of_band: Ints, channels_in_band: Ints, per_reuse: int) -> Ints:
    """Returns a row for each field of `Channels`."""
    found, bands = np.empty((4, len(claims)), np.int64), len(first_of_band)
    first_channel, channels, polarization, reuse = found[0], found[1], found[2], found[3]
    for beam, claim in enumerate(claims):
        first_channel[beam] = first_of_band[claim.lane % bands]
        channels[beam] = channels_in_band[claim.lane % bands] if claim.share > 0 else 0
        polarization[beam] = claim.lane % per_reuse // bands
        reuse[beam] = claim.lane // per_reuse
    return found


@kernel
def _place_all(
    view: _View, patterns: Any, claims: Claims, lane_mhz: Floats, usable: Ints, per_reuse: int, reuse: int
) -> None:
    """`lane_mhz` is what a whole lane is worth to each beam in each band. `usable` counts each satellite's lanes."""
    for beam, claim in enumerate(claims):
        claim.aim[0], claim.aim[1], claim.aim[2] = direction_of(view.ground_km, beam, view.position_km, claim.satellite)
    room, noise, own_noise = np.empty(per_reuse * reuse), np.empty(per_reuse), np.empty(per_reuse * reuse)
    for satellite in range(len(usable)):
        beams = view.members[view.start[satellite] : view.start[satellite + 1]]
        for beam in beams:
            claim = claims[beam]
            if claim.placed and not claim.asks:
                continue
            claim.placed = False
            for lane in range(len(room)):
                room[lane] = 1.0
            for other in beams:
                room[claims[other].lane] -= claims[other].share * claims[other].placed
            _hear(view, patterns, claims, beam, noise, own_noise)
            best, best_share, most = NONE, 0.0, -math.inf
            for turn in range(usable[satellite]):
                lane = (beam + turn) % usable[satellite]  # ties differ from beam to beam, so that more keep their lanes
                heard = max(0.0, noise[lane % per_reuse] - own_noise[lane])
                share, worth = _offer(claims, lane_mhz, beams, beam, lane, room[lane], heard)
                if worth > most:
                    best, best_share, most = lane, share, worth
            if best != NONE and best_share > room[best] + DWELL / 2:
                _make_way(claims, lane_mhz, beams, beam, best, room[best], True)
            claim.lane = max(0, best)
            claim.share = best_share
            claim.placed = best_share > 0


@lean_kernel
def _hear(view: _View, patterns: Any, claims: Claims, beam: int, noise: Floats, own_noise: Floats) -> None:
    """Works out the I/C that the beam would meet, which is about what it would cause.

    `noise` is by polarisation and band. `own_noise` is the part of that from each lane of its own satellite.
    """
    for lane in range(len(own_noise)):
        noise[lane % len(noise)] = own_noise[lane] = 0.0
    aim = claims[beam].aim[0], claims[beam].aim[1], claims[beam].aim[2]
    for satellite in view.visible[beam]:
        if satellite == NONE:
            break
        if view.start[satellite] == view.start[satellite + 1]:
            continue
        direction = direction_of(view.ground_km, beam, view.position_km, np.int64(satellite))  # type: ignore[arg-type]
        heard = terminal_gain(patterns, aim, direction)
        if heard < FAINTEST:
            continue
        for member in view.members[view.start[satellite] : view.start[satellite + 1]]:
            other = claims[member]
            if other.placed:
                sent = satellite_gain(patterns, other.satellite, (other.aim[0], other.aim[1], other.aim[2]), direction)
                noise[other.lane % len(noise)] += heard * sent * other.share
                own_noise[other.lane] += heard * sent * other.share * (satellite == claims[beam].satellite)


@lean_kernel
def _offer(
    claims: Claims, lane_mhz: Floats, beams: Ints, beam: int, lane: int, room: float, noise: float
) -> tuple[float, float]:
    """Returns the share that the beam would take in this lane, and what that is worth in MHz after all costs."""
    claim, mhz = claims[beam], lane_mhz[beam, lane % lane_mhz.shape[1]]
    due = min(1.0, claim.due_mhz / mhz)
    want = min(1.0, claim.want_mhz / mhz)
    free, cost_mhz = _make_way(claims, lane_mhz, beams, beam, lane, room, False)
    share = min(_dwells(free), np.ceil(want / DWELL) * DWELL)
    clean_mhz = mhz / (1 + NOISE_COST * noise)
    command_mhz = claim.command_mhz * (1 + LOOSE_FIT_COST * (free - share))
    worth = worth_of(share, due, want) * clean_mhz - cost_mhz - command_mhz
    if lane == claim.lane and 0 < claim.share <= room + DWELL / 2:
        unchanged = worth_of(claim.share, due, want) * clean_mhz
        if unchanged >= worth:
            return claim.share, unchanged
    return share, worth


@lean_kernel
def _make_way(
    claims: Claims, lane_mhz: Floats, beams: Ints, beam: int, lane: int, free: float, really: bool
) -> tuple[float, float]:
    """Returns the time that can be freed in a lane towards the beam's due, and the cost in MHz. Only `really` frees it.

    First those with more than their own due give up some, and then smaller beams leave, to be placed again.
    """
    band, cost_mhz = lane % lane_mhz.shape[1], 0.0
    mhz = lane_mhz[beam, band]
    due = min(1.0, claims[beam].due_mhz / mhz)
    for leaving in range(2):
        for place in range(len(beams) - 1, -1, -1):
            other, its_mhz = claims[beams[place]], lane_mhz[beams[place], band]
            if free >= due:
                break
            if not other.placed or other.lane != lane:
                continue
            its_due = other.due_mhz / its_mhz
            if not leaving:
                left = _dwells(max(its_due, min(other.want_mhz / its_mhz, other.share - due + free))) + DWELL
                if min(other.share - left, due - free) * mhz > other.command_mhz:
                    free = free + other.share - left
                    cost_mhz += other.command_mhz
                    other.share = left if really else other.share
            elif other.due_mhz < claims[beam].due_mhz:
                freed = min(other.share, its_due)
                price_mhz = other.command_mhz + EVICTION_RISK * freed * its_mhz
                if min(freed, due - free) * mhz > price_mhz:
                    free += freed
                    cost_mhz += price_mhz
                    other.placed = not really
    return free, cost_mhz


@lean_kernel
def worth_of(has: float, due: float, want: float) -> float:
    """Returns what some spectrum is worth. More than a beam wants counts against it, since that keeps others out."""
    spare = max(0.0, min(has, want) - due) - max(0.0, has - want) / 2
    return min(has, due) + SPARE_WORTH * spare


@lean_kernel
def _dwells(share: float) -> float:
    """Rounds down to whole dwells."""
    return float(max(0.0, np.floor(share / DWELL + 1e-6)) * DWELL)
