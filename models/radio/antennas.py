"""Reference radiation patterns. Angles are in degrees off boresight, and gains in dBi.

Satellite beams follow ITU-R S.1528 or 3GPP's Bessel pattern, and ground antennas ITU-R S.465-6. Each pattern is
tabulated once, so that kernels can look it up.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import j1

from ..geometry.earth import LIGHT_KM_S
from ..support.arrays import Floats, from_db, to_db
from ..support.kernels import inline_kernel, inner_kernel

TABLE_POINTS = 4097
HALF, TOP, LAST = np.array([0.5, TABLE_POINTS - 1, TABLE_POINTS - 2], np.float32)
FINEST_SQUARE, WIDEST_SQUARE = np.array([2**-26, 4], np.float32)
"""Of the chords that a fine table covers, from 0.007 degrees to half a turn."""
DROPPED_BITS = 13
FIRST_STEP, LAST_STEP = np.array([FINEST_SQUARE, WIDEST_SQUARE]).view(np.uint32) >> DROPPED_BITS
LEAST_COSINE = 0.01
"""Keeps the scan loss finite at the horizon."""
SCAN_POINTS = 8192
MAIN_LOBE = 2.58
"""Where a satellite beam's main lobe ends, in half-beamwidths."""
BESSEL_HALF_POWER = 1.6163399
"""The x at which 4 (J1(x) / x)^2 is a half."""


def wavelength_m(frequency_ghz: Floats | float) -> Floats:
    return np.asarray(LIGHT_KM_S / 1e6 / frequency_ghz)


def dish_gain_dbi(dish_m: float, frequency_ghz: Floats | float, efficiency: float) -> Floats:
    return to_db(efficiency * (np.pi * dish_m / wavelength_m(frequency_ghz)) ** 2)


def satellite_gain_dbi(angle_deg: Floats, peak_dbi: float, beamwidth_deg: float, side_lobe_db: float) -> Floats:
    """ITU-R S.1528, recommends 1.2, for a circular beam whose near side lobes are `side_lobe_db` below the peak."""
    x = angle_deg / (beamwidth_deg / 2)
    side_lobes = peak_dbi - side_lobe_db - 25 * np.log10(np.maximum(x / 6.32, 1))
    back_lobe = max(0, 15 - side_lobe_db + peak_dbi / 4)
    main_lobe = peak_dbi - 3 * x**1.5
    return np.where(x <= MAIN_LOBE, main_lobe, np.where(angle_deg <= 90, np.maximum(side_lobes, 0), back_lobe))


def bessel_gain_dbi(angle_deg: Floats, peak_dbi: float, beamwidth_deg: float) -> Floats:
    """The evenly lit circular aperture of 3GPP TR 38.821: 4 (J1(x) / x)^2, where x = k a sin(angle).

    The beamwidth sets the aperture's size, k a. The formula holds in front only, so its last value is kept behind.
    """
    size = BESSEL_HALF_POWER / np.sin(np.radians(beamwidth_deg / 2))
    x = np.maximum(size * np.sin(np.radians(np.minimum(angle_deg, 90))), 1e-9)
    return peak_dbi + to_db(np.maximum((2 * j1(x) / x) ** 2, 1e-15))


def power_in_beam(gain_dbi: Callable[[Floats], Floats], beamwidth_deg: float) -> float:
    """What a pattern radiates inside its half-power cone, as a share of its input. No real antenna reaches 1."""
    edges_deg = np.linspace(0, beamwidth_deg / 2, 101)
    sphere_shares = np.diff(np.sin(np.radians(edges_deg) / 2) ** 2)
    return float(from_db(gain_dbi((edges_deg[1:] + edges_deg[:-1]) / 2)) @ sphere_shares)


def ground_gain_dbi(angle_deg: Floats, peak_dbi: float, dish_m: float, frequency_ghz: float) -> Floats:
    """ITU-R S.465-6. It defines no main lobe, so the usual parabola runs down to the first side lobe."""
    size = dish_m / float(wavelength_m(frequency_ghz))
    first_deg = max(1, 100 / size) if size >= 50 else max(2, 114 * size**-1.09)
    side_lobes = np.where(angle_deg < 48, 32 - 25 * np.log10(np.maximum(angle_deg, first_deg)), -10)
    main_lobe = np.where(angle_deg < first_deg, peak_dbi - 2.5e-3 * (size * angle_deg) ** 2, -np.inf)
    return np.minimum(np.maximum(main_lobe, side_lobes), peak_dbi)


def tabulate(gain_dbi: Callable[[Floats], Floats]) -> Floats:
    """A pattern as a share of its peak, at even steps of sqrt(sin(angle / 2)).

    That index needs no inverse cosine, and is finest near boresight: 0.008 degrees at 2.5.
    """
    gain = gain_dbi(np.degrees(2 * np.arcsin(np.linspace(0, 1, TABLE_POINTS) ** 2)))
    return from_db(gain - gain[0]).astype(np.float32)


def cone_rad(table: Floats, least: float) -> float:
    """An angle off boresight beyond which a tabulated pattern is always under `least`."""
    last = min(np.flatnonzero(table >= least).max(initial=0) + 1, TABLE_POINTS - 1)
    return float(2 * np.arcsin((last / (TABLE_POINTS - 1)) ** 2))


def scan_table(exponent: float) -> Floats:
    """For kernels: the share of the gain that scan loss leaves, at the index `int(cosine * SCAN_POINTS)`."""
    cosine = np.clip((np.arange(SCAN_POINTS + 1) + 0.5) / SCAN_POINTS, LEAST_COSINE, 1)
    return np.asarray(cosine**exponent, np.float32)


def finely(tables: Floats) -> Floats:
    """Rows of `tabulate` again, for `fine_index`. Each entry is within 0.025% of the chord that looks it up."""
    bits = np.arange(FIRST_STEP, LAST_STEP + 1, dtype=np.uint32) << DROPPED_BITS | 1 << DROPPED_BITS - 1
    place = (bits.view(np.float32).astype(float) / 4) ** 0.25
    return np.array([np.interp(place, np.linspace(0, 1, TABLE_POINTS), each) for each in tables], np.float32)


@inline_kernel
def fine_index(x: float, y: float, z: float) -> int:
    """The leading bits of the chord's square, in single precision. That needs neither roots nor interpolation."""
    square = x * x + y * y + z * z + FINEST_SQUARE
    bits = np.float32(square if square < WIDEST_SQUARE else WIDEST_SQUARE).view(np.uint32)
    return np.uint32((bits >> DROPPED_BITS) - FIRST_STEP)  # type: ignore[return-value]


@inner_kernel
def table_index(x: float, y: float, z: float) -> float:
    """Where to look, given the chord between two directions. In single precision a cosine would lose small angles."""
    at: float = np.sqrt(HALF * np.sqrt(x * x + y * y + z * z)) * TOP
    return at if at < LAST else LAST


@inner_kernel
def table_gain(table: Floats, at: float) -> float:
    below = np.uint32(np.int32(at))
    gain: float = table[below] + (at - np.float32(below)) * (table[np.uint32(below + 1)] - table[below])
    return gain


@inner_kernel
def gain_towards(tables: Floats, row: int, direction: tuple[float, float, float], sight: Floats, link: int) -> float:
    """One of the tabulated patterns, at the angle between a direction and a link's line of sight."""
    x, y, z = direction
    return table_gain(tables[row], table_index(x - sight[link, 0], y - sight[link, 1], z - sight[link, 2]))
