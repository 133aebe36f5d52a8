"""The gain that a phased array loses away from the direction that it faces.

An array's pattern is that of one element, cos^n of the angle from its face's normal, times the steered array factor.
So the loss belongs to the path and not to the beam: a carrier and an interferer on one path lose the same. A
satellite's array faces the nadir, and a flat terminal faces the zenith. The exponent n is an assumption: 1 is the
aperture's foreshortening alone, and 0 is a dish that turns.
"""

import numpy as np

from ..geometry.earth import EQUATOR_KM
from ..support.arrays import Floats, Ints, to_db
from .antennas import LEAST_COSINE
from .fleet_radio import Radio


def scan_losses_db(
    radio: Radio, satellite: Ints, range_km: Floats, elevation_deg: Floats | None = None
) -> tuple[Floats, Floats]:
    """At the satellite and at the terminal. With no elevation, it is that of the mean altitude over a round Earth."""
    if elevation_deg is None:
        altitude_km = radio.altitude_km[satellite]
        rise = (altitude_km * (altitude_km + 2 * EQUATOR_KM) - range_km**2) / (2 * EQUATOR_KM * range_km)
    else:
        rise = np.sin(np.radians(elevation_deg))
    rise = np.clip(rise, LEAST_COSINE, 1)
    return (
        -radio.payload.scan_exponent * to_db(nadir_cosine(rise, range_km)),
        -radio.user_link.scan_exponent * to_db(rise),
    )


def feeder_scan_loss_db(radio: Radio, satellite: Ints, range_km: Floats, elevation_deg: Floats | None = None) -> Floats:
    """A feeder link has it only where it takes one of the users' antennas. Other feeder antennas are dishes."""
    if not (shared := radio.shared_antennas[satellite]).any():
        return np.zeros(len(satellite))
    return np.asarray(shared * scan_losses_db(radio, satellite, range_km, elevation_deg)[0])


def nadir_cosine(rise: Floats, range_km: Floats) -> Floats:
    """Of the angle at a satellite between its nadir and a site, given the sine of its elevation there."""
    along_km = range_km + EQUATOR_KM * rise
    return np.asarray(along_km / np.sqrt(along_km**2 + EQUATOR_KM**2 * (1 - rise**2)))
