"""What beams do to each other through their antenna patterns: Pachler (2024), section 3.4.

This is the largest sum in a step. It runs in single precision, for a block of neighbouring victims at once, so that it
vectorises. All that depends only on the path from a satellite to a victim is worked out once for all its beams.
"""

from typing import Any, NamedTuple

import numpy as np

from ..geometry.earth import EQUATOR_KM
from ..geometry.sites import Sites
from ..geometry.tiles import Caps, cap_around, footprint, overlapping, store_cap
from ..geometry.vectors import length, look, minus, unit, vector
from ..support.arrays import NONE, Floats, Ints, grouped
from ..support.kernels import allocating_kernel, inline_kernel, kernel
from ..support.tables import Table
from ..support.threads import Work, claim, in_parallel, work_is_left
from .admission import BeamLink
from .antennas import SCAN_POINTS, fine_index
from .fleet_radio import FineTables, Radio, RadioTables
from .scan_loss import scan_gain
from .spectrum import ALL_THE_TIME

BLOCK = 32
WIDEST_GAP_RAD = 0.5
"""A block does not reach across an ocean, since it would then see the satellites of both shores."""
# What describes a beam: its centre and the vertical there, the direction of its satellite from the ground, its span of
# the spectrum, its reuse slot among all the fleet's, and its mean EIRP density.
X, Y, Z, UP_X, UP_Y, UP_Z, SIGHT_X, SIGHT_Y, SIGHT_Z, LOW, HIGH, SLOT, EIRP = range(13)
# What is kept for each victim besides: the direction of the present satellite, what its path and the terminal let
# through, the present beam's part, and the sum so far.
TO_X, TO_Y, TO_Z, PATH, TERM, TOTAL = range(13, 19)
# Where each victim looks in the tables.
HEARD, NADIR, RISE, SENT, BAND = range(5)
ZERO, ONE, RADIUS_KM, SCAN_STEPS = np.array([0, 1, EQUATOR_KM, SCAN_POINTS], np.float32)


class _Senders(NamedTuple):
    """The beams that transmit."""

    described: Floats
    """[beam, quantity], in single precision."""
    carrier: Floats
    """[beam]: what it receives of its own signal, but for a constant."""
    start: Ints
    beams: Ints
    """In polarisation p, satellite s has the beams `beams[start[2 * s + p]:start[2 * s + p + 1]]`."""
    satellites: Ints
    """Those that have any such beam."""
    footprints: Caps
    """Where each of those satellites is above the horizon."""


def interference_ratio(radio: Radio, beams: Sites, position_km: Floats, links: Table[BeamLink]) -> Floats:
    """Returns the I/C at each beam's centre, from every co-channel beam of its polarisation, over all its channels.

    Every beam that transmits is taken to do so at full power, and a satellite below the horizon does nothing. Each
    signal has the scan loss of its own path. An interferer counts for its share of the time, and beams that take
    turns in one reuse slot of a satellite are never on together.
    """
    ratio = np.zeros(beams.lat_deg.size)
    parts = 1 + ratio.size // BLOCK
    given = radio.tables, radio.fine_tables, links, beams.in_order_of_place, beams.position_km, beams.up, position_km
    in_parallel(_sum_by_block, parts, parts, *given, ratio, each_us=2 + ratio.size / 100)
    return ratio


@allocating_kernel
def _describe(
    radio: RadioTables, ground_km: Floats, up: Floats, position_km: Floats, links: Table[BeamLink]
) -> _Senders:
    described, carrier = np.empty((len(links), EIRP + 1), np.float32), np.empty(len(links))
    group = np.empty(len(links), np.int64)
    for beam, link in enumerate(links):
        group[beam] = NONE
        if not link.transmits:
            continue
        own, allocation, source_km = described[beam], link.allocation, vector(position_km, link.satellite)
        eirp_w_hz = radio.satellites[link.satellite].eirp_w_hz
        low_mhz = radio.channels[allocation.first_channel].low_mhz
        high_mhz = radio.channels[allocation.first_channel + allocation.channels - 1].high_mhz
        group[beam] = 2 * link.satellite + allocation.polarization
        own[X], own[Y], own[Z] = vector(ground_km, beam)
        own[UP_X], own[UP_Y], own[UP_Z] = vector(up, beam)
        own[SIGHT_X], own[SIGHT_Y], own[SIGHT_Z] = unit(minus(source_km, vector(ground_km, beam)))
        own[LOW], own[HIGH] = low_mhz, high_mhz
        own[SLOT] = (link.satellite * radio.terms.reuse + allocation.reuse) % 2**24
        own[EIRP] = eirp_w_hz * allocation.time_parts / ALL_THE_TIME
        sine, range_km = look(vector(ground_km, beam), vector(up, beam), source_km)
        scanned = scan_gain(radio.terms.satellite_exponent, radio.terms.terminal_exponent, sine, range_km)
        carrier[beam] = eirp_w_hz * (high_mhz - low_mhz) * scanned / (range_km * range_km)

    start, beams = grouped(group, 2 * len(position_km))
    satellites, count = np.empty(len(position_km), np.int64), 0
    for satellite in range(len(position_km)):
        satellites[count] = satellite
        count += start[2 * satellite] < start[2 * satellite + 2]
    footprints = np.empty((5, count), np.float32)
    for place in range(count):
        store_cap(footprints, place, footprint(vector(position_km, satellites[place]), 0.0, 0.0))
    return _Senders(described, carrier, start, beams, satellites[:count], footprints)


@allocating_kernel
def _in_blocks(in_order_of_place: Ints, up: Floats, links: Table[BeamLink]) -> tuple[Ints, Ints]:
    """Cuts the beams that transmit into blocks of neighbours of one polarisation. Returns the starts and the beams."""
    start, victims = np.empty(len(links) + 1, np.int64), np.empty(len(links), np.int64)
    blocks = count = 0
    for polarization in range(2):
        room = 0
        for beam in in_order_of_place:
            if links[beam].transmits and links[beam].allocation.polarization == polarization:
                if not room or length(minus(vector(up, beam), vector(up, victims[count - 1]))) > WIDEST_GAP_RAD:
                    start[blocks] = count
                    blocks += 1
                    room = BLOCK
                victims[count] = beam
                count += 1
                room -= 1
    start[blocks] = count
    return start[: blocks + 1], victims[:count]


@kernel
def _sum_by_block(
    work: Work,
    parts: int,
    radio: RadioTables,
    tables: FineTables,
    links: Table[BeamLink],
    in_order_of_place: Ints,
    ground_km: Floats,
    up: Floats,
    position_km: Floats,
    ratio: Floats,
) -> None:
    """The work is cut into `parts`, each of about one block. Every thread describes the beams for itself."""
    senders = _describe(radio, ground_km, up, position_km, links)
    block_start, all_victims = _in_blocks(in_order_of_place, up, links)
    blocks = len(block_start) - 1
    own, at = np.empty((TOTAL + 1, BLOCK), np.float32), np.empty((BAND + 1, BLOCK), np.uint32)
    near = np.empty(len(senders.satellites), np.int32)
    while work_is_left(work):
        claimed = claim(work)
        for block in range(claimed.start * blocks // parts, claimed.stop * blocks // parts):
            victims = all_victims[block_start[block] : block_start[block + 1]]
            for k in range(BLOCK):
                victim = victims[min(k, len(victims) - 1)]  # a short block is filled up with its last
                for quantity in range(EIRP):
                    own[quantity, k] = senders.described[victim, quantity]
                own[TOTAL, k] = 0
                at[BAND, k] = radio.channels[links[victim].allocation.first_channel].band
            polarization = links[victims[0]].allocation.polarization
            for place in range(overlapping(cap_around(up, victims), senders.footprints, near)):
                satellite = senders.satellites[near[place]]
                begin, end = (
                    senders.start[2 * satellite + polarization],
                    senders.start[2 * satellite + polarization + 1],
                )
                x, y, z = vector(position_km, satellite)
                if begin < end and _find_paths(own, at, np.float32(x), np.float32(y), np.float32(z), tables):
                    for sender in range(begin, end):
                        _add_beam(
                            own, at, senders.described, senders.beams[sender], tables.transmit, tables.tier[satellite]
                        )
            for k, victim in enumerate(victims):
                ratio[victim] = own[TOTAL, k] / senders.carrier[victim]


@inline_kernel
def _find_paths(own: Floats, at: Ints, source_x: Any, source_y: Any, source_z: Any, tables: FineTables) -> bool:
    """Whether any victim has this satellite above its horizon. `scan_loss.scan_gain` explains the angles."""
    above = False
    for k in range(BLOCK):
        x, y, z = source_x - own[X, k], source_y - own[Y, k], source_z - own[Z, k]
        range_km = np.sqrt(x * x + y * y + z * z)
        inverse = ONE / range_km
        x, y, z = x * inverse, y * inverse, z * inverse
        rise = x * own[UP_X, k] + y * own[UP_Y, k] + z * own[UP_Z, k]
        own[TO_X, k], own[TO_Y, k], own[TO_Z, k], own[PATH, k] = x, y, z, inverse * inverse if rise >= ZERO else ZERO
        above |= rise >= ZERO
        rise = min(ONE, max(ZERO, rise))
        along_km = range_km + RADIUS_KM * rise
        nadir = along_km / np.sqrt(along_km * along_km + RADIUS_KM * RADIUS_KM * (ONE - rise * rise))
        at[NADIR, k], at[RISE, k] = np.int32(nadir * SCAN_STEPS), np.int32(rise * SCAN_STEPS)
        at[HEARD, k] = fine_index(x - own[SIGHT_X, k], y - own[SIGHT_Y, k], z - own[SIGHT_Z, k])
    if not above:
        return False
    for k in range(BLOCK):  # apart from the loop above, so that that one vectorises
        scanned = tables.satellite_scan[at[NADIR, k]] * tables.terminal_scan[at[RISE, k]]
        own[PATH, k] *= scanned * tables.receive[at[BAND, k], at[HEARD, k]]
    return True


@inline_kernel
def _add_beam(own: Floats, at: Ints, described: Floats, beam: int, transmit: Floats, tier: int) -> None:
    x, y, z = described[beam, SIGHT_X], described[beam, SIGHT_Y], described[beam, SIGHT_Z]
    low, high = described[beam, LOW], described[beam, HIGH]
    slot, eirp = described[beam, SLOT], described[beam, EIRP]
    for k in range(BLOCK):
        shared = max(ZERO, min(high, own[HIGH, k]) - max(low, own[LOW, k]))
        own[TERM, k] = shared * own[PATH, k] * (eirp if own[SLOT, k] != slot else ZERO)
        at[SENT, k] = fine_index(own[TO_X, k] - x, own[TO_Y, k] - y, own[TO_Z, k] - z)
    for k in range(BLOCK):
        own[TOTAL, k] += own[TERM, k] * transmit[tier, at[SENT, k]]
