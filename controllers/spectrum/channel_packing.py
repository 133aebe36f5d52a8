"""Fits beams of given widths into their satellites' channels, moving few and keeping clear of interference.

Beams that can keep their channels do so. The others go widest first, each to the run of channels that costs least in
interference, evictions, commands and wasted gaps. The method is beamloop's own.
"""

from typing import Any, NamedTuple

import numpy as np

from beamloop.controllers import (
    NONE,
    Bools,
    Channels,
    Floats,
    Ints,
    Observation,
    kernel,
    lean_kernel,
    satellite_gain,
    terminal_gain,
)

FAINTEST = 10**-3.0
"""A satellite that the terminal hears this much more weakly than its own is ignored."""

# What a place costs, in clean channels.
NOISE_COST = 10.0
"""An I/C of -20 dB takes about a tenth of a channel, counting the harm done in return."""
EVICTION_COST = 0.3
COMMAND_COST = 0.03
SLACK_COST = 0.003
"""For each channel of the gap that is left over: tight fits save the long gaps for wide beams."""
SPLIT_COST = 0.012


class _Scene(NamedTuple):
    ground_km: Floats
    position_km: Floats
    sight: Floats
    """[beam, 3]: the direction of its satellite."""
    satellite: Ints
    visible: Ints
    patterns: Any
    size: Floats
    """[channel]: as a share of the widest."""
    band: Ints
    clearness: Floats
    """[beam, band]: its rate there, as a share of its best."""


def pack_channels(obs: Observation, width: Ints, stayed: Bools) -> Channels:
    """A beam without a satellite keeps what it had, which costs nothing and saves a command."""
    spectrum, patterns, antennas = obs.world.spectrum, obs.world.antenna_patterns, obs.user_antennas
    geometry = obs.beams.position_km, obs.position_km, _sights(obs), obs.routed, obs.visible.satellite
    scene = _Scene(
        *geometry, patterns, spectrum.bandwidth_mhz / spectrum.bandwidth_mhz.max(), spectrum.band, clearness(obs)
    )
    keeps = stayed & (obs.channels.channels >= width) & (obs.channels.reuse < antennas[obs.routed])
    held = Channels(*np.array(obs.channels))
    held.channels[keeps] = width[keeps]
    occupant, placed = spectrum.occupy(np.where(keeps, obs.routed, NONE), held, len(obs.alive))
    members = np.lexsort((-width, obs.routed))  # by satellite, and then widest first
    start = np.searchsorted(obs.routed[members], np.arange(len(obs.alive) + 1))
    _place_all_beams(scene, start, members, width, placed, held, occupant, antennas)
    return held


def _sights(obs: Observation) -> Floats:
    """[beam, 3]: the direction of its satellite."""
    line_km = obs.position_km[obs.routed] - obs.beams.position_km
    return np.asarray(line_km / np.sqrt(np.einsum("...i,...i", line_km, line_km))[:, None])


@lean_kernel
def direction_of(ground_km: Floats, beam: int, position_km: Floats, satellite: int) -> tuple[float, float, float]:
    x = position_km[satellite, 0] - ground_km[beam, 0]
    y = position_km[satellite, 1] - ground_km[beam, 1]
    z = position_km[satellite, 2] - ground_km[beam, 2]
    scale = 1 / np.sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


def clearness(obs: Observation) -> Floats:
    """[beam, band]. Only the weather tells bands apart: in a vacuum a dish gains what the path loses."""
    bands_ghz = obs.world.band_centres_ghz
    if bands_ghz.size == 1:
        return np.ones((obs.routed.size, 1))
    rate = np.maximum(np.stack([obs.routed_mbps_per_mhz(each) for each in bands_ghz], axis=1), 1e-3)
    return np.asarray(rate / rate.max(axis=1, keepdims=True))


@kernel
def _place_all_beams(
    scene: _Scene,
    start: Ints,
    members: Ints,
    width: Ints,
    placed: Bools,
    held: Channels,
    occupant: Ints,
    antennas: Ints,
) -> None:
    noise = np.empty(occupant.shape[1:3])
    for s in range(len(occupant)):
        beams = members[start[s] : start[s + 1]]
        for at, beam in enumerate(beams):
            if placed[beam]:
                continue
            _listen(scene, occupant, beam, noise)
            _place_beam(scene, occupant[s, :, :, : antennas[s]], noise, width, beams[at:], placed, held)


@lean_kernel
def _listen(scene: _Scene, occupant: Ints, beam: int, noise: Floats) -> None:
    """[polarisation, channel]: the I/C that the beam would meet, which is about what it would cause."""
    ground, position, sight, _, visible, patterns = scene[:6]
    noise[:] = 0
    for s in visible[beam]:
        if s == NONE:
            break
        direction = direction_of(ground, beam, position, np.int64(s))  # type: ignore[arg-type]
        heard = terminal_gain(patterns, sight[beam], direction)
        if heard >= FAINTEST:
            for polarization, channel, reuse in np.ndindex(occupant.shape[1:]):
                other = occupant[s, polarization, channel, reuse]
                if other != NONE:
                    sent = satellite_gain(patterns, s, sight[other], direction)
                    noise[polarization, channel] += heard * sent


@lean_kernel
def _place_beam(
    scene: _Scene, slots: Ints, noise: Floats, width: Ints, beams: Ints, placed: Bools, held: Channels
) -> None:
    """Places the first of `beams`. If no gap is long enough, narrower beams make way, and are placed again after it."""
    beam = beams[0]
    first, count, polarization, reuse = held
    best, least = (NONE, 0, NONE, NONE), np.inf
    for p, r in np.ndindex(slots.shape[0], slots.shape[2]):
        for low in range(slots.shape[1]):
            high, cost = low, 0.0
            while high - low < width[beam] and high < slots.shape[1] and scene.band[high] == scene.band[low]:
                other = slots[p, high, r]
                if other != NONE and width[other] >= width[beam]:
                    break
                worth = scene.size[high] * scene.clearness[beam, scene.band[high]]
                cost += EVICTION_COST * (other != NONE) - worth / (1 + NOISE_COST * noise[p, high])
                high += 1
            if high == low:
                continue
            before, after = _gap(slots, scene.band, p, r, low, -1), _gap(slots, scene.band, p, r, high - 1, 1)
            cost += SLACK_COST * (before + after) + SPLIT_COST * (before > 0 and after > 0)
            cost -= COMMAND_COST * (
                (low, high - low, p, r) == (first[beam], count[beam], polarization[beam], reuse[beam])
            )
            if cost < least:
                best, least = (low, high - low, p, r), cost
    first[beam], count[beam], polarization[beam], reuse[beam] = best
    low, length, p, r = best
    for channel in range(low, low + length):
        other = slots[p, channel, r]
        if other != NONE:
            slots[p, first[other] : first[other] + count[other], r] = NONE
            placed[other] = False
        slots[p, channel, r] = beam


@lean_kernel
def _gap(slots: Ints, band: Ints, p: int, r: int, edge: int, way: int) -> int:
    """How many free channels lie beyond an edge."""
    channel = edge + way
    while 0 <= channel < len(band) and band[channel] == band[edge] and slots[p, channel, r] == NONE:
        channel += way
    return abs(channel - edge) - 1
