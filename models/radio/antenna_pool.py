"""How many antennas each satellite has for its user beams.

A satellite needs one antenna for each reuse slot that it serves. Some satellites have fewer than others, and on some a
feeder link takes one. Those are the shared antennas of Pachler (2024), Table 3.4.
"""

import numpy as np

from ..support.arrays import NONE, Floats, Ints, sum_by
from .fleet_radio import Radio
from .spectrum import Held, SharedChannels, Spectrum, channel_rows, from_rows


def user_antennas(radio: Radio, fed: Ints) -> Ints:
    """[satellite]: how many reuse slots it can serve, given the satellite of each feeder link."""
    return np.asarray(radio.reuse - radio.shared_antennas * np.bincount(fed, minlength=len(radio.reuse))).clip(0)


def slot_loads(spectrum: Spectrum, satellites: int, satellite: Ints, held: Held, load: Floats) -> Floats:
    """[satellite, reuse]: the sum of the beams' loads."""
    on, reuse = (satellite != NONE) & (held.channels > 0), spectrum.reuse
    return sum_by(satellite[on] * reuse + held.reuse[on], load[on], satellites * reuse).reshape(-1, reuse)


def within_antennas(spectrum: Spectrum, antennas: Ints, satellite: Ints, held: SharedChannels) -> SharedChannels:
    """A satellite with more reuse slots in use than `antennas` for them drops those that hold the fewest channels."""
    if (antennas == spectrum.reuse).all():
        return held
    loads = slot_loads(spectrum, len(antennas), satellite, held, held.channels * held.time_share)
    rank = np.argsort(np.argsort(-loads, axis=1, kind="stable"), axis=1)
    dropped = (rank >= antennas[:, None])[satellite, held.reuse] & (satellite != NONE)
    return from_rows(channel_rows(held._replace(channels=held.channels * ~dropped)))
