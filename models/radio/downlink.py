"""What the user links carry, given who points where on which channels.

Each beam is judged at its centre in three stages, as in Pachler (2024), sections 1.2.2 and 3.4: its path and the
weather on it, then the interference from other beams, and then its MODCOD and power.
"""

import math

import numpy as np

from ..geometry.sites import Sites
from ..geometry.vectors import Vector, look, vector
from ..support.arrays import NONE, Floats, Ints
from ..support.kernels import inner_kernel, kernel, lean_kernel
from ..support.tables import Row, Table
from ..support.threads import Work, claim, in_parallel, work_is_left
from ..weather.attenuation import Atmosphere, attenuation_db
from ..weather.fades import Fades
from .admission import BeamLink
from .fleet_radio import Radio, RadioTables
from .interference import interference_ratio
from .link_budget import Budget, adapt, expected_rate, faded_cnr, vacuum_cnr
from .spectrum import ALL_THE_TIME, Allocation


class Downlink(Row):
    """A level that does not apply is NaN, and an amount is 0."""

    elevation_deg: float = math.nan
    range_km: float = math.nan
    bandwidth_mhz: float
    """The mean over time."""
    attenuation_db: float = math.nan
    vacuum_cnr: float
    full_cnr: float
    """With `vacuum_cnr`, the C/N at full power, as a ratio: under the weather, and with no atmosphere."""
    budget: Budget


def downlinks(
    radio: Radio, beams: Sites, fades: Fades, position_km: Floats, links: Table[BeamLink], demand_mbps: Floats
) -> Table[Downlink]:
    """Returns the downlink of each beam, whose link has been through `admit`.

    Interference comes through the same weather as the carrier.
    """
    count, rules = beams.lat_deg.size, radio.rules
    found = Downlink.table(count)
    ground = beams.position_km, beams.up
    in_parallel(_trace_all, count, radio.tables, fades.atmosphere, *ground, position_km, links, found, each_us=0.25)
    if rules.interference == "computed" and not rules.supply_limited:
        interference = interference_ratio(radio, beams, position_km, links)
    else:
        interference = np.zeros(count)
    _adapt_all(radio.tables, links, interference, demand_mbps, found)
    return found


@inner_kernel
def trace(
    radio: RadioTables,
    air: Atmosphere,
    beam: int,
    place: tuple[Vector, Vector],
    link: BeamLink,
    position_km: Vector,
    found: Downlink,
) -> None:
    """Fills in a downlink but for its budget. `place` is the beam's position and vertical.

    A supply-limited run has no channels, so each beam has 1 MHz for now, at the frequency of the first channel.
    """
    sine, found.range_km = look(place[0], place[1], position_km)
    found.elevation_deg = math.degrees(math.asin(sine))
    frequency_ghz = radio.channels[0].frequency_ghz
    if radio.terms.supply_limited:
        found.bandwidth_mhz = 1.0
    elif link.has_antenna:
        first = radio.channels[link.allocation.first_channel]
        width_mhz = _width_mhz(radio, link.allocation)
        found.bandwidth_mhz = width_mhz * link.allocation.time_parts / ALL_THE_TIME
        frequency_ghz = first.frequency_ghz + (width_mhz - (first.high_mhz - first.low_mhz)) / 2000
    if link.transmits:
        found.attenuation_db = attenuation_db(air, beam, frequency_ghz, sine)
        eirp_w_hz = radio.satellites[link.satellite].eirp_w_hz
        found.vacuum_cnr = vacuum_cnr(radio.terms, eirp_w_hz, sine, found.range_km, frequency_ghz)
        found.full_cnr = faded_cnr(radio.terms, found.vacuum_cnr, found.attenuation_db)


@inner_kernel
def complete(radio: RadioTables, satellite: int, interference: float, demand_mbps: float, found: Downlink) -> None:
    """Fills in the budget of a traced link that transmits. A supply-limited one gets what its demand needs."""
    budget = found.budget
    adapt(radio, satellite, found.full_cnr, interference, found.bandwidth_mhz, budget)
    if radio.terms.supply_limited:
        found.bandwidth_mhz = demand_mbps / budget.capacity_mbps if budget.capacity_mbps else 0.0
        budget.power_w *= found.bandwidth_mhz
        budget.capacity_mbps *= found.bandwidth_mhz


@inner_kernel
def _width_mhz(radio: RadioTables, allocation: Allocation) -> float:
    last = radio.channels[allocation.first_channel + allocation.channels - 1]
    return last.high_mhz - radio.channels[allocation.first_channel].low_mhz


@lean_kernel
def _trace_all(
    work: Work,
    radio: RadioTables,
    air: Atmosphere,
    ground_km: Floats,
    up: Floats,
    position_km: Floats,
    links: Table[BeamLink],
    found: Table[Downlink],
) -> None:
    while work_is_left(work):
        for beam in claim(work):
            link = links[beam]
            if link.satellite != NONE:
                place = vector(ground_km, beam), vector(up, beam)
                trace(radio, air, beam, place, link, vector(position_km, link.satellite), found[beam])
            elif link.has_antenna:
                found[beam].bandwidth_mhz = (
                    _width_mhz(radio, link.allocation) * link.allocation.time_parts / ALL_THE_TIME
                )


@lean_kernel
def _adapt_all(
    radio: RadioTables, links: Table[BeamLink], interference: Floats, demand_mbps: Floats, found: Table[Downlink]
) -> None:
    for beam, link in enumerate(links):
        if link.transmits:
            complete(radio, link.satellite, interference[beam], demand_mbps[beam], found[beam])


def expected_rates(
    radio: Radio, beams: Sites, fades: Fades, position_km: Floats, satellite: Ints, frequency_ghz: float
) -> Floats:
    """Returns the `expected_rate` of each beam's link to each of these satellites, [beam, k]. It is 0 for -1."""
    count, width = satellite.shape
    rates = np.empty((count, width))
    scene = radio.tables, fades.atmosphere, beams.position_km, beams.up, position_km
    in_parallel(_expect, count, *scene, satellite, float(frequency_ghz), rates, each_us=0.2 * width)
    return rates


@kernel
def _expect(
    work: Work,
    radio: RadioTables,
    air: Atmosphere,
    ground_km: Floats,
    up: Floats,
    position_km: Floats,
    satellites: Ints,
    frequency_ghz: float,
    rates: Floats,
) -> None:
    while work_is_left(work):
        for beam in claim(work):
            for k, satellite in enumerate(satellites[beam]):
                rates[beam, k] = 0.0
                if satellite != NONE:
                    sine, range_km = look(vector(ground_km, beam), vector(up, beam), vector(position_km, satellite))
                    cnr = vacuum_cnr(radio.terms, radio.satellites[satellite].eirp_w_hz, sine, range_km, frequency_ghz)
                    cnr = faded_cnr(radio.terms, cnr, attenuation_db(air, beam, frequency_ghz, sine))
                    rates[beam, k] = expected_rate(radio.expected_mbps_per_mhz, cnr)
