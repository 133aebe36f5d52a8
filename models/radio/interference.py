"""What beams do to each other through their antenna patterns: Pachler (2024), section 3.4.

This is the largest sum in a step. It runs in single precision, over columns, so that it vectorises.
"""

import numpy as np

from ..geometry.earth import EQUATOR_KM
from ..geometry.sites import Nearby, Sites
from ..support.arrays import NONE, Floats, Ints, from_db, group_by, lengths, scatter
from ..support.kernels import in_parallel, kernel, lean_kernel
from .antennas import TABLE_POINTS, table_gain, table_index
from .fleet_radio import Radio
from .scan_loss import SCAN_POINTS, scan_losses_db, scan_table
from .spectrum import Held, time_share_of

# The columns that describe a beam: its satellite's position, the direction of that from the ground, its span of the
# spectrum, its reuse slot among all the fleet's, its mean EIRP density, and where its pattern begins in the tables.
X, Y, Z, SIGHT_X, SIGHT_Y, SIGHT_Z, LOW, HIGH, SLOT, EIRP, TABLE = range(11)
ZERO, ONE, RADIUS_KM, SCAN_STEPS = np.array([0, 1, EQUATOR_KM, SCAN_POINTS], np.float32)


def interference_ratio(radio: Radio, beams: Sites, position_km: Floats, satellite: Ints, held: Held) -> Floats:
    """I/C at each beam's centre, from every co-channel beam of its polarisation, averaged over its channels.

    `satellite` is -1 for a silent beam. Every beam is taken to transmit at full power, and a satellite below the
    horizon does nothing. Each signal has the scan loss of its own path. An interferer counts for its share of the
    time, and beams that take turns in one reuse slot of a satellite are never on together.
    """
    on, patterns = satellite != NONE, radio.user_patterns
    source_km, eirp = position_km[satellite], from_db(radio.eirp_dbw_hz)[satellite]
    low_mhz, high_mhz = radio.spectrum.span_mhz(held)
    beam, table = np.arange(len(beams)), patterns.tier[satellite] * TABLE_POINTS
    sight = beams.sight(beam, source_km)
    slot, mean_eirp = satellite * radio.spectrum.reuse + held.reuse, eirp * time_share_of(held)
    rows = np.column_stack([source_km, sight, low_mhz, high_mhz, slot % 2**24, mean_eirp, table]).astype(np.float32)
    ground = np.hstack([beams.position_km, beams.up]).astype(np.float32)

    polarization = np.where(on, held.polarization, NONE)
    senders = group_by(np.where(on, 2 * satellite + polarization, NONE), 2 * len(position_km))
    nearby = beams.nearby(position_km, np.flatnonzero(np.bincount(satellite[on])), 0)
    tables = patterns.satellite.ravel(), patterns.ground, radio.spectrum.band[held.first_channel]
    exponents = radio.payload.scan_exponent, radio.user_link.scan_exponent
    scan = tuple(map(scan_table, exponents)) if any(exponents) else None
    received = np.zeros(len(beams))
    in_parallel(_sum_by_tile, nearby.tiles, nearby, polarization, senders, rows, ground, *tables, scan, received)
    carrier = eirp * (high_mhz - low_mhz) / lengths(source_km - beams.position_km) ** 2
    if scan:
        elevation_deg, range_km = beams.look(beam, source_km)
        carrier *= from_db(-sum(scan_losses_db(radio, satellite, range_km, elevation_deg)))
    return scatter(received[on] / carrier[on], on, len(beams), 0)


@kernel
def _sum_by_tile(
    start: int,
    stop: int,
    nearby: Nearby,
    polarization: Ints,
    senders: tuple[Ints, Ints],
    rows: Floats,
    ground: Floats,
    transmit: Floats,
    receive: Floats,
    band: Ints,
    scan: tuple[Floats, Floats] | None,
    received: Floats,
) -> None:
    """For each tile and polarisation, line up the beams that it may hear; then sum them for each of its own."""
    columns, terms = np.empty((rows.shape[1], len(rows)), np.float32), np.empty((3, len(rows)), np.float32)
    sources, source = np.empty((5, len(rows)), np.float32), np.empty(len(rows), np.uint32)
    for tile in range(start, stop):
        for p in range(2):
            count = paths = 0
            for beam in nearby.site[nearby.site_start[tile] : nearby.site_start[tile + 1]]:
                if polarization[beam] != p:
                    continue
                if count == 0:
                    satellites = nearby.satellite[nearby.satellite_start[tile] : nearby.satellite_start[tile + 1]]
                    count = _line_up(satellites, p, senders, rows, columns)
                    paths = 0 if scan is None else _find_sources(columns, count, sources, source)
                power, sent_at, heard_at = terms[0, :count], terms[1, :count], terms[2, :count]
                _aim(columns, rows[beam], ground[beam], power, sent_at, heard_at)
                if scan is not None:
                    gain, rise = sources[3, :paths], sources[4, :paths]
                    _scan_gains(sources, ground[beam], scan, gain, rise)
                    for k in range(count):
                        power[k] *= gain[source[k]]
                received[beam] = _weigh(power, transmit, sent_at, receive[band[beam]], heard_at)


@lean_kernel
def _line_up(satellites: Ints, p: int, senders: tuple[Ints, Ints], rows: Floats, columns: Floats) -> int:
    count = 0
    for s in satellites:
        for beam in senders[1][senders[0][2 * s + p] : senders[0][2 * s + p + 1]]:
            for column in range(TABLE + 1):
                columns[column, count] = rows[beam, column]
            count += 1
    return count


@lean_kernel
def _aim(other: Floats, own: Floats, ground: Floats, power: Floats, sent_at: Floats, heard_at: Floats) -> None:
    """For each other beam: what would arrive between the antennas' peaks, and where to look in their patterns."""
    gx, gy, gz, ux, uy, uz = ground
    sx, sy, sz, low, high, slot = own[SIGHT_X:EIRP]
    for k in range(len(power)):
        x, y, z = other[X, k] - gx, other[Y, k] - gy, other[Z, k] - gz
        inverse = ONE / np.sqrt(x * x + y * y + z * z)
        x, y, z = x * inverse, y * inverse, z * inverse
        shared = max(ZERO, min(high, other[HIGH, k]) - max(low, other[LOW, k]))
        counts = (x * ux + y * uy + z * uz >= 0) & (other[SLOT, k] != slot)
        power[k] = shared * other[EIRP, k] * inverse * inverse * np.float32(counts)
        off_boresight = table_index(x - other[SIGHT_X, k], y - other[SIGHT_Y, k], z - other[SIGHT_Z, k])
        sent_at[k] = other[TABLE, k] + off_boresight
        heard_at[k] = table_index(x - sx, y - sy, z - sz)


@lean_kernel
def _find_sources(other: Floats, count: int, sources: Floats, source: Ints) -> int:
    """List the positions of the beams' satellites once each, note which is each beam's, and give their number."""
    found = 0
    for k in range(count):
        if k == 0 or other[X, k] != other[X, k - 1] or other[Y, k] != other[Y, k - 1] or other[Z, k] != other[Z, k - 1]:
            sources[X, found], sources[Y, found], sources[Z, found] = other[X, k], other[Y, k], other[Z, k]
            found += 1
        source[k] = found - 1
    return found


@lean_kernel
def _scan_gains(sources: Floats, ground: Floats, tables: tuple[Floats, Floats], gain: Floats, rise: Floats) -> None:
    """For each satellite, the share that scan loss leaves on its path, at the angles of `scan_loss.nadir_cosine`."""
    gx, gy, gz, ux, uy, uz = ground
    for s in range(len(gain)):
        x, y, z = sources[X, s] - gx, sources[Y, s] - gy, sources[Z, s] - gz
        range_km = np.sqrt(x * x + y * y + z * z)
        sine = min(ONE, max(ZERO, (x * ux + y * uy + z * uz) / range_km))
        along_km = range_km + RADIUS_KM * sine
        gain[s] = along_km / np.sqrt(along_km * along_km + RADIUS_KM * RADIUS_KM * (ONE - sine * sine))
        rise[s] = sine
    at_satellite, at_terminal = tables
    for s in range(len(gain)):  # apart from the loop above, so that that one vectorises
        gain[s] = at_satellite[np.uint32(gain[s] * SCAN_STEPS)] * at_terminal[np.uint32(rise[s] * SCAN_STEPS)]


@lean_kernel
def _weigh(power: Floats, transmit: Floats, sent_at: Floats, receive: Floats, heard_at: Floats) -> float:
    total = 0.0
    for k in range(len(power)):
        total += power[k] * table_gain(transmit, sent_at[k]) * table_gain(receive, heard_at[k])
    return total
