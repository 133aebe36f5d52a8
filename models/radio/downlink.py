"""What the user links carry, given who points where on which channels.

For each beam this joins the geometry, the weather and the interference from other beams into one link budget, as in
Pachler (2024), sections 1.2.2 and 3.4.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.sites import Sites
from ..support.arrays import NONE, Bools, Floats, Ints, scatter
from ..weather.fades import Fades
from .fleet_radio import Radio
from .interference import interference_ratio
from .link_budget import user_budget, user_cnr_db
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

    def scaled(self, factor: Floats) -> "Downlinks":
        """The same links with more or less of the spectrum, or of the time."""
        bandwidth_mhz, power_w, capacity_mbps = (
            each * factor for each in (self.bandwidth_mhz, self.power_w, self.capacity_mbps)
        )
        return self._replace(bandwidth_mhz=bandwidth_mhz, power_w=power_w, capacity_mbps=capacity_mbps)


def downlinks(
    radio: Radio, beams: Sites, fades: Fades, position_km: Floats, satellite: Ints, held: Channels, demand_mbps: Floats
) -> Downlinks:
    """The budget of each beam, at its centre. `satellite` is one in view, or -1.

    Interference comes through the same weather as the carrier. A supply-limited run has no channels: each beam has
    the bandwidth that its demand needs, to itself, at the frequency of the first.
    """
    count, spectrum = len(beams), radio.spectrum
    pointing = np.flatnonzero(satellite != NONE)
    looks = beams.look(pointing, position_km[satellite[pointing]])
    elevation_deg, range_km = (scatter(values, pointing, count, np.nan) for values in looks)
    interference: Floats = np.zeros(count)
    bandwidth_mhz: Floats
    frequency_ghz: Floats
    if radio.rules.supply_limited:
        on, bandwidth_mhz, frequency_ghz = satellite != NONE, np.ones(count), np.full(count, spectrum.frequency_ghz[0])
    else:
        _, on = spectrum.occupy(satellite, held, len(position_km))
        bandwidth_mhz, frequency_ghz = spectrum.width_mhz(held), spectrum.centre_ghz(held)
        if radio.rules.interference == "computed":
            interference = interference_ratio(radio, beams, position_km, np.where(on, satellite, NONE), held)
    attenuation_db = fades.db(np.flatnonzero(on), frequency_ghz[on], elevation_deg[on])
    cnr_db = user_cnr_db(radio, satellite[on], range_km[on], frequency_ghz[on], attenuation_db)
    budget = user_budget(radio, satellite[on], cnr_db, interference[on], bandwidth_mhz[on])
    fills = np.nan, np.nan, np.nan, NONE, 0, 0
    whole = [scatter(values, on, count, fill) for values, fill in zip((attenuation_db, *budget), fills, strict=True)]
    links = Downlinks(on, bandwidth_mhz, elevation_deg, range_km, *whole)
    if not radio.rules.supply_limited:
        return links
    return links.scaled(np.divide(demand_mbps, links.capacity_mbps, out=np.zeros(count), where=links.capacity_mbps > 0))
