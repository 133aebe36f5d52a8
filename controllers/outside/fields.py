"""The parts of an observation that another program may ask for, as values for JSON."""

from operator import attrgetter
from typing import Any

import numpy as np

from ..observation import Observation

INFINITY = 1e300
"""JSON has no infinity."""

_VIEW = "satellite elevation_deg range_km remaining_s attenuation_db count"
_PARTS = {
    "": "period_s hold_s serving routed demand_mbps offered_mbps rate_mbps_per_mhz position_km alive user_antennas "
    "reachable_s spare_commands",
    "visible.": _VIEW,
    "station_visible.": _VIEW,
    "reported.": "delivered_mbps cnir_db status age_s",
    "shared_channels.": "first_channel channels polarization reuse time_share",
    "feeders.": "station satellite",
    "beams.": "lat_deg lon_deg position_km",
    "stations.": "lat_deg lon_deg position_km name antennas",
    "world.": "feeder_antennas nominal_mbps_per_mhz satellites.altitude_km satellites.name",
    "world.spectrum.": "frequency_ghz bandwidth_mhz band polarizations reuse total_mhz",
}
FIELDS = tuple(prefix + name for prefix, names in _PARTS.items() for name in names.split())


def value_of(obs: Observation, field: str) -> Any:
    """A number, a text or nested lists of them. NaN is None."""
    values = np.asarray(attrgetter(field)(obs))
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.array(None), values.astype(float).clip(-INFINITY, INFINITY))
    return values.tolist()
