"""The gain that a phased array loses away from the direction that it faces.

An array's pattern is that of one element, cos^n of the angle from its face's normal, times the steered array factor.
So the loss belongs to the path and not to the beam: a carrier and an interferer on one path lose the same. A
satellite's array faces the nadir, and a flat terminal faces the zenith. The exponent n is an assumption: 1 is the
aperture's foreshortening alone, and 0 is a dish that turns.
"""

from typing import Any

import numpy as np

from ..geometry.earth import EQUATOR_KM
from ..support.arrays import Floats, Ints, to_db
from ..support.kernels import inline_kernel
from .antennas import LEAST_COSINE
from .fleet_radio import Radio


@inline_kernel
def scan_gain(satellite_exponent: float, terminal_exponent: float, sine: Any, range_km: Any) -> Any:
    """Returns the share of the two antennas' gain that is left on a path, given the sine of its elevation.

    It takes numbers or, outside kernels, arrays.
    """
    sine = np.maximum(sine, LEAST_COSINE)
    along_km = range_km + EQUATOR_KM * sine
    squared_cosine = along_km * along_km / (along_km * along_km + EQUATOR_KM * EQUATOR_KM * (1 - sine * sine))
    exponent = satellite_exponent / 2 * np.log(squared_cosine)  # that is the cosine of the angle from the nadir
    if terminal_exponent:
        exponent = exponent + terminal_exponent * np.log(sine)
    return np.exp(exponent)


def sine_of(radio: Radio, satellite: Ints, range_km: Floats, elevation_deg: Floats | None) -> Floats:
    """Returns the sine of each link's elevation. With none given, the range tells it, over a round Earth."""
    if elevation_deg is not None:
        return np.asarray(np.sin(np.radians(elevation_deg)))
    return np.asarray(sine_at_range(radio.altitude_km[satellite], range_km))


@inline_kernel
def sine_at_range(altitude_km: Any, range_km: Any) -> Any:
    """Takes numbers or, outside kernels, arrays."""
    sine = (altitude_km * (altitude_km + 2 * EQUATOR_KM) - range_km**2) / (2 * EQUATOR_KM * range_km)
    return np.minimum(sine, 1.0)


def scan_losses_db(
    radio: Radio, satellite: Ints, range_km: Floats, elevation_deg: Floats | None = None
) -> tuple[Floats, Floats]:
    """Returns each user link's loss at the satellite, and its loss at the terminal."""
    sine = sine_of(radio, satellite, range_km, elevation_deg)
    at_satellite = scan_gain(radio.payload.scan_exponent, 0, sine, range_km)
    at_terminal = scan_gain(0, radio.user_link.scan_exponent, sine, range_km)
    return -to_db(at_satellite), -to_db(at_terminal)
