"""Fits beams of given widths into their satellites' channels, moving few and keeping clear of interference."""

from typing import NamedTuple

import numpy as np

from ...models.radio.antennas import gain_towards
from ...models.radio.fleet_radio import Patterns
from ...models.radio.link_budget import expected_mbps_per_mhz, user_cnr_db
from ...models.radio.spectrum import Channels
from ...models.support.arrays import NONE, Bools, Floats, Ints, group_by
from ...models.support.kernels import kernel, lean_kernel
from ..observation import Observation

FAINTEST = 10**-3.0
"""A satellite that the terminal hears this much more weakly than its own is ignored."""

# What a seat costs, in clean channels.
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
    patterns: Patterns
    size: Floats
    """[channel]: as a share of the widest."""
    band: Ints
    clearness: Floats
    """[beam, band]: its rate there, as a share of its best."""


def seat(obs: Observation, width: Ints, stayed: Bools, antennas: Ints) -> Channels:
    """A beam without a satellite keeps what it had, which costs nothing and saves a command."""
    spectrum, patterns = obs.world.spectrum, obs.world.radio.user_patterns
    sight = obs.beams.sight(np.arange(len(width)), obs.position_km[obs.routed])
    geometry = obs.beams.position_km, obs.position_km, sight, obs.routed, obs.visible.satellite
    scene = _Scene(
        *geometry, patterns, spectrum.bandwidth_mhz / spectrum.bandwidth_mhz.max(), spectrum.band, _clearness(obs)
    )
    keeps = stayed & (obs.channels.channels >= width) & (obs.channels.reuse < antennas[obs.routed])
    held = Channels(*np.array(obs.channels))
    held.channels[keeps] = width[keeps]
    occupant, seated = spectrum.occupy(np.where(keeps, obs.routed, NONE), held, len(obs.alive))
    widest_first = np.argsort(-width, kind="stable")
    start, members = group_by(obs.routed[widest_first], len(obs.alive))
    _seat_all(scene, start, widest_first[members], width, seated, held, occupant, antennas)
    return held


def _clearness(obs: Observation) -> Floats:
    """Only the weather tells bands apart: in a vacuum a dish gains what the path loses."""
    radio, beam = obs.world.radio, np.flatnonzero(obs.routed != NONE)
    bands_ghz = np.mean(radio.user_link.bands_ghz, axis=1)
    rate = np.ones((len(obs.beams), len(bands_ghz)))
    if len(bands_ghz) > 1:
        elevation_deg, range_km = obs.beams.look(beam, obs.position_km[obs.routed[beam]])
        for band, frequency_ghz in enumerate(bands_ghz):
            fade_db = obs._sky.beam_fades.db(beam, frequency_ghz, elevation_deg)
            cnr_db = user_cnr_db(radio, obs.routed[beam], range_km, frequency_ghz, fade_db)
            rate[beam, band] = np.maximum(expected_mbps_per_mhz(radio, cnr_db), 1e-3)
    return np.asarray(rate / rate.max(axis=1, keepdims=True))


@kernel
def _seat_all(
    scene: _Scene,
    start: Ints,
    members: Ints,
    width: Ints,
    seated: Bools,
    held: Channels,
    occupant: Ints,
    antennas: Ints,
) -> None:
    noise = np.empty(occupant.shape[1:3])
    for s in range(len(occupant)):
        beams = members[start[s] : start[s + 1]]
        for at, beam in enumerate(beams):
            if seated[beam]:
                continue
            _listen(scene, occupant, beam, noise)
            _place(scene, occupant[s, :, :, : antennas[s]], noise, width, beams[at:], seated, held)


@lean_kernel
def _listen(scene: _Scene, occupant: Ints, beam: int, noise: Floats) -> None:
    """[polarisation, channel]: the I/C that the beam would meet, which is about what it would cause."""
    ground, position, sight, _, visible, patterns = scene[:6]
    noise[:] = 0
    for s in visible[beam]:
        if s == NONE:
            break
        x, y, z = position[s, 0] - ground[beam, 0], position[s, 1] - ground[beam, 1], position[s, 2] - ground[beam, 2]
        scale = 1 / np.sqrt(x * x + y * y + z * z)
        direction = x * scale, y * scale, z * scale
        heard = gain_towards(patterns.ground, 0, direction, sight, beam)
        if heard >= FAINTEST:
            for polarization, channel, reuse in np.ndindex(occupant.shape[1:]):
                other = occupant[s, polarization, channel, reuse]
                if other != NONE:
                    sent = gain_towards(patterns.satellite, patterns.tier[s], direction, sight, other)
                    noise[polarization, channel] += heard * sent


@lean_kernel
def _place(scene: _Scene, slots: Ints, noise: Floats, width: Ints, beams: Ints, seated: Bools, held: Channels) -> None:
    """Seat the first of `beams`. If no gap is long enough, narrower beams make way, and are seated again after it."""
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
            seated[other] = False
        slots[p, channel, r] = beam


@lean_kernel
def _gap(slots: Ints, band: Ints, p: int, r: int, edge: int, way: int) -> int:
    """How many free channels lie beyond an edge."""
    channel = edge + way
    while 0 <= channel < len(band) and band[channel] == band[edge] and slots[p, channel, r] == NONE:
        channel += way
    return abs(channel - edge) - 1
