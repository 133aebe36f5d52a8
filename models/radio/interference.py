"""What beams do to each other through their antenna patterns: Pachler (2024), section 3.4.

This is the largest sum in a step. It runs in single precision, for a block of neighbouring victims at once, so that it
vectorises. All that depends only on the path from a satellite to a victim is worked out once for all its beams.
"""

import numpy as np

from ..geometry.earth import EQUATOR_KM
from ..geometry.sites import Sites
from ..geometry.tiles import Nearby
from ..support.arrays import NONE, Floats, Ints, from_db, group_by, scatter
from ..support.kernels import in_parallel, inline_kernel, kernel
from .antennas import SCAN_POINTS, fine_index
from .fleet_radio import FineTables, Radio
from .scan_loss import scan_losses_db
from .spectrum import Held, time_share_of

BLOCK = 32
# What describes a beam: its centre and the vertical there, the direction of its satellite from the ground, its span of
# the spectrum, its reuse slot among all the fleet's, and its mean EIRP density.
X, Y, Z, UP_X, UP_Y, UP_Z, SIGHT_X, SIGHT_Y, SIGHT_Z, LOW, HIGH, SLOT, EIRP = range(13)
# What is kept for each victim besides: the direction of the present satellite, what its path and the terminal let
# through, the present beam's part, and the sum so far.
TO_X, TO_Y, TO_Z, PATH, TERM, TOTAL = range(13, 19)
# Where each victim looks in the tables.
HEARD, NADIR, RISE, SENT, BAND = range(5)
ZERO, ONE, RADIUS_KM, SCAN_STEPS = np.array([0, 1, EQUATOR_KM, SCAN_POINTS], np.float32)


def interference_ratio(radio: Radio, beams: Sites, position_km: Floats, satellite: Ints, held: Held) -> Floats:
    """I/C at each beam's centre, from every co-channel beam of its polarisation, averaged over its channels.

    `satellite` is -1 for a silent beam. Every beam is taken to transmit at full power, and a satellite below the
    horizon does nothing. Each signal has the scan loss of its own path. An interferer counts for its share of the
    time, and beams that take turns in one reuse slot of a satellite are never on together.
    """
    on, beam = satellite != NONE, np.arange(len(beams))
    source_km, eirp = position_km.take(satellite, axis=0), from_db(radio.eirp_dbw_hz)[satellite]
    low_mhz, high_mhz = radio.spectrum.span_mhz(held)
    slot, mean_eirp = satellite * radio.spectrum.reuse + held.reuse, eirp * time_share_of(held)
    geometry = *beams.position_km.T, *beams.up.T, *beams.sight(beam, source_km).T
    columns = np.array([*geometry, low_mhz, high_mhz, slot % 2**24, mean_eirp], np.float32)

    polarization = np.where(on, held.polarization, NONE)
    senders = group_by(np.where(on, 2 * satellite + polarization, NONE), 2 * len(position_km))
    blocks = beams.blocks(polarization, BLOCK).nearby(position_km, np.flatnonzero(np.bincount(satellite[on])), 0)
    sources, band = (position_km.astype(np.float32), senders), radio.spectrum.band[held.first_channel]
    received = np.zeros(len(beams))
    given = blocks, polarization, band, columns, *sources, radio.fine_tables, received
    in_parallel(_sum_by_block, blocks.tiles, *given, fewest=8)
    elevation_deg, range_km = beams.look(beam, source_km)
    scanned = from_db(-sum(scan_losses_db(radio, satellite, range_km, elevation_deg)))
    carrier = eirp * (high_mhz - low_mhz) * scanned / range_km**2
    return scatter(received[on] / carrier[on], on, len(beams), 0)


@kernel
def _sum_by_block(
    start: int,
    stop: int,
    blocks: Nearby,
    polarization: Ints,
    band: Ints,
    columns: Floats,
    position: Floats,
    senders: tuple[Ints, Ints],
    tables: FineTables,
    received: Floats,
) -> None:
    own, at = np.empty((TOTAL + 1, BLOCK), np.float32), np.empty((BAND + 1, BLOCK), np.uint32)
    for block in range(start, stop):
        first, last = blocks.site_start[block], blocks.site_start[block + 1] - 1
        for k in range(BLOCK):
            victim = blocks.site[min(first + k, last)]  # a short block is filled up with its last
            for column in range(EIRP):
                own[column, k] = columns[column, victim]
            own[TOTAL, k], at[BAND, k] = 0, band[victim]
        p = polarization[blocks.site[first]]
        for place in range(blocks.satellite_start[block], blocks.satellite_start[block + 1]):
            s = blocks.satellite[place]
            begin, end = senders[0][2 * s + p], senders[0][2 * s + p + 1]
            if begin < end and _find_paths(own, at, position[s, 0], position[s, 1], position[s, 2], tables):
                for sender in range(begin, end):
                    _add_beam(own, at, columns, senders[1][sender], tables.transmit, tables.tier[s])
        for k in range(last + 1 - first):
            received[blocks.site[first + k]] = own[TOTAL, k]


@inline_kernel
def _find_paths(own: Floats, at: Ints, source_x: float, source_y: float, source_z: float, tables: FineTables) -> bool:
    """Whether any victim has this satellite above its horizon. `scan_loss.nadir_cosine` explains the angles."""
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
def _add_beam(own: Floats, at: Ints, columns: Floats, beam: int, transmit: Floats, tier: int) -> None:
    x, y, z = columns[SIGHT_X, beam], columns[SIGHT_Y, beam], columns[SIGHT_Z, beam]
    low, high, slot, eirp = columns[LOW, beam], columns[HIGH, beam], columns[SLOT, beam], columns[EIRP, beam]
    for k in range(BLOCK):
        shared = max(ZERO, min(high, own[HIGH, k]) - max(low, own[LOW, k]))
        own[TERM, k] = shared * own[PATH, k] * (eirp if own[SLOT, k] != slot else ZERO)
        at[SENT, k] = fine_index(own[TO_X, k] - x, own[TO_Y, k] - y, own[TO_Z, k] - z)
    for k in range(BLOCK):
        own[TOTAL, k] += own[TERM, k] * transmit[tier, at[SENT, k]]
