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
from .spectrum import Held, time_share_of


class UserLinks(NamedTuple):
    """One entry for each link from a satellite to a beam."""

    beam: Ints
    satellite: Ints
    position_km: Floats
    """[link, 3]: of its satellite."""
    held: Held
    demand_mbps: Floats


class Downlinks(NamedTuple):
    """One value for each beam. A level that does not apply is NaN, and an amount is 0."""

    transmits: Bools
    """The beam has a satellite and channels, and other beams there have left it its share of their time."""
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
    radio: Radio, beams: Sites, fades: Fades, position_km: Floats, satellite: Ints, held: Held, demand_mbps: Floats
) -> Downlinks:
    """The budget of each beam, at its centre. `satellite` is one in view, or -1.

    Interference comes through the same weather as the carrier. A supply-limited run has no channels: each beam has
    the bandwidth that its demand needs, to itself, at the frequency of the first.
    """
    interference: Floats = np.zeros(len(beams))
    on = satellite != NONE
    if not radio.rules.supply_limited:
        on = radio.spectrum.admits(satellite, held, len(position_km))
        if radio.rules.interference == "computed":
            interference = interference_ratio(radio, beams, position_km, np.where(on, satellite, NONE), held)
    links = UserLinks(np.arange(len(beams)), satellite, position_km.take(satellite, axis=0), held, demand_mbps)
    return budgets(radio, beams, fades, links, on, interference)


def tuning(radio: Radio, held: Held) -> tuple[Floats, Floats]:
    """Each link's mean bandwidth over time in MHz, and its frequency in GHz. A supply-limited link has 1 MHz."""
    if radio.rules.supply_limited:
        return np.ones(len(held.channels)), np.full(len(held.channels), radio.spectrum.frequency_ghz[0])
    return radio.spectrum.width_mhz(held) * time_share_of(held), radio.spectrum.centre_ghz(held)


def budgets(radio: Radio, beams: Sites, fades: Fades, links: UserLinks, on: Bools, interference: Floats) -> Downlinks:
    """Of any links, given which of them transmit and the I/C of each."""
    (beam, satellite, position_km, held, demand_mbps), count = links, len(on)
    pointing = np.flatnonzero(satellite != NONE)
    looks = beams.look(beam[pointing], position_km.take(pointing, axis=0))
    elevation_deg, range_km = (scatter(values, pointing, count, np.nan) for values in looks)
    bandwidth_mhz, frequency_ghz = tuning(radio, held)
    attenuation_db = fades.db(beam[on], frequency_ghz[on], elevation_deg[on])
    cnr_db = user_cnr_db(radio, satellite[on], range_km[on], frequency_ghz[on], attenuation_db, elevation_deg[on])
    budget = user_budget(radio, satellite[on], cnr_db, interference[on], bandwidth_mhz[on])
    fills = np.nan, np.nan, np.nan, NONE, 0, 0
    whole = [scatter(values, on, count, fill) for values, fill in zip((attenuation_db, *budget), fills, strict=True)]
    found = Downlinks(on, bandwidth_mhz, elevation_deg, range_km, *whole)
    if not radio.rules.supply_limited:
        return found
    return found.scaled(np.divide(demand_mbps, found.capacity_mbps, out=np.zeros(count), where=found.capacity_mbps > 0))
