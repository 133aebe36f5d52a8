"""What the feeder links carry, given which station talks to which satellite.

Each link has its own budget under its station's weather. Links that come too close to each other share their time,
as in Pachler (2024), Eq. 6.7, and the rest interfere.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.sites import Sites
from ..support.arrays import Floats, Ints
from ..weather.fades import Fades
from .feeder_interference import feeder_interference_ratio
from .fleet_radio import Radio
from .isolation import close_pairs
from .link_budget import feeder_capacity_mbps


class Feeders(NamedTuple):
    """One entry for each feeder link."""

    station: Ints
    satellite: Ints


class FeederBudgets(NamedTuple):
    elevation_deg: Floats
    range_km: Floats
    attenuation_db: Floats
    """In the highest band."""
    capacity_mbps: Floats


def budgets_alone(
    radio: Radio, stations: Sites, fades: Fades, position_km: Floats, feeders: Feeders, interference: Floats | float = 0
) -> FeederBudgets:
    """Each link with all of the time. Without `interference`, that is as if there were no others."""
    elevation_deg, range_km = stations.look(feeders.station, position_km[feeders.satellite])
    attenuation_db = fades.db(feeders.station, radio.feeder_link.frequencies_ghz[:, None], elevation_deg).T
    capacity_mbps = feeder_capacity_mbps(
        radio, feeders.satellite, range_km, attenuation_db, elevation_deg, interference
    )
    return FeederBudgets(elevation_deg, range_km, attenuation_db[:, -1], capacity_mbps)


def feeder_budgets(radio: Radio, stations: Sites, fades: Fades, position_km: Floats, feeders: Feeders) -> FeederBudgets:
    """Each link among the others: it shares its time with the closest, and hears the rest."""
    pairs = close_pairs(radio.feeder_patterns, stations, position_km, *feeders, radio.rules.isolation_db)
    interference: Floats | float = 0
    if radio.rules.computes_feeder_interference:
        interference = feeder_interference_ratio(radio, stations, fades, position_km, *feeders, pairs)
    alone = budgets_alone(radio, stations, fades, position_km, feeders, interference)
    return alone._replace(capacity_mbps=alone.capacity_mbps * time_shares(pairs, len(alone.range_km)))


def time_shares(pairs: Ints, links: int) -> Floats:
    """Even shares, so that no link and those it interferes with use more than the whole: Pachler (2024), Eq. 6.7."""
    crowd = 1 + np.bincount(pairs.ravel(), minlength=links)
    worst = crowd.copy()
    np.maximum.at(worst, pairs.ravel(), crowd[pairs[:, ::-1].ravel()])
    return 1 / worst
