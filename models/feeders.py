"""What the feeder links carry, given which station talks to which satellite."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .interference import close_pairs
from .link_budget import feeder_capacity_mbps
from .radio import Radio
from .sites import Sites


class Feeders(NamedTuple):
    """One entry for each feeder link."""

    station: Ints
    satellite: Ints


class FeederBudgets(NamedTuple):
    elevation_deg: Floats
    range_km: Floats
    attenuation_db: Floats
    capacity_mbps: Floats
    """After sharing."""


def feeder_budgets(radio: Radio, stations: Sites, position_km: Floats, feeders: Feeders) -> FeederBudgets:
    elevation_deg, range_km = stations.look(feeders.station, position_km[feeders.satellite])
    alone_mbps = feeder_capacity_mbps(radio, feeders.satellite, range_km)
    pairs = close_pairs(radio.feeder_patterns, stations, position_km, *feeders, radio.rules.isolation_db)
    shared_mbps = alone_mbps * time_shares(pairs, len(range_km))
    return FeederBudgets(elevation_deg, range_km, np.zeros(len(range_km)), shared_mbps)


def time_shares(pairs: Ints, links: int) -> Floats:
    """Even shares, so that no link and those it interferes with use more than the whole: Pachler (2024), Eq. 6.7."""
    crowd = 1 + np.bincount(pairs.ravel(), minlength=links)
    worst = crowd.copy()
    np.maximum.at(worst, pairs.ravel(), crowd[pairs[:, ::-1].ravel()])
    return 1 / worst
