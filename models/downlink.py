"""What the user links carry, given who points where on which channels."""

from typing import NamedTuple

import numpy as np

from .arrays import NONE, Bools, Floats, Ints, scatter
from .interference import interference_ratio
from .link_budget import user_budget, user_cnr_db
from .radio import Radio
from .sites import Sites
from .spectrum import Channels


class Downlinks(NamedTuple):
    """One value for each beam. A level that does not apply is NaN, and an amount is 0."""

    transmits: Bools
    """The beam has a satellite and channels that no other beam there has taken."""
    bandwidth_mhz: Floats
    elevation_deg: Floats
    range_km: Floats
    attenuation_db: Floats
    cnr_db: Floats
    cnir_db: Floats
    modcod: Ints
    power_w: Floats
    capacity_mbps: Floats


def downlinks(radio: Radio, beams: Sites, position_km: Floats, satellite: Ints, held: Channels) -> Downlinks:
    """The budget of each beam, at its centre. `satellite` is one in view, or -1."""
    count, spectrum = len(beams), radio.spectrum
    pointing = np.flatnonzero(satellite != NONE)
    elevation_deg, range_km = (
        scatter(values, pointing, count, np.nan) for values in beams.look(pointing, position_km[satellite[pointing]])
    )
    occupant, on = spectrum.occupy(satellite, held, len(position_km))
    interference: Floats = np.zeros(count)
    if radio.rules.interference == "computed":
        interference = interference_ratio(radio, beams, position_km, np.where(on, satellite, NONE), held, occupant)
    bandwidth_mhz = spectrum.width_mhz(held)
    cnr_db = user_cnr_db(radio, satellite[on], range_km[on], spectrum.centre_ghz(held)[on])
    budget = user_budget(radio, satellite[on], cnr_db, interference[on], bandwidth_mhz[on])
    fills = np.nan, np.nan, NONE, 0, 0
    whole = [scatter(values, on, count, fill) for values, fill in zip(budget, fills, strict=True)]
    return Downlinks(on, bandwidth_mhz, elevation_deg, range_km, np.where(on, 0, np.nan), *whole)
