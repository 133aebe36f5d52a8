"""What the readers of TLE and OMM share: SGP4's mean elements, their limits, and a set that cannot be used."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sgp4.api import WGS72, Satrec

LIMITS = {
    "MEAN_MOTION": (1e-3, 20),
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-999, 999),
}
SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)
OTHER_THEORY = re.compile(r"0*([4-9])(\.0*)?")
"""Of ephemeris types, 0 to 3 have been published with elements for SGP4."""


class OddSet(NamedTuple):
    place: str
    problem: str


def check(elements: Mapping[str, float], ephemeris_type: str) -> None:
    """Raises a ValueError that says why SGP4 cannot fly these elements."""
    if other := OTHER_THEORY.fullmatch(ephemeris_type):
        theory = "SGP4-XP" if other[1] == "4" else "another theory"
        raise ValueError(f"ephemeris type {other[1]} is for {theory}, but SGP4 needs type 0")
    for key, (low, high) in LIMITS.items():
        if not low <= elements[key] <= high:
            raise ValueError(f"{key} = {elements[key]:g} should be between {low:g} and {high:g}")


def model_of(epoch: datetime, elements: Mapping[str, float]) -> Satrec:
    motion, eccentricity, *angles_deg, drag = (elements[key] for key in LIMITS)
    model, (inclination, node, perigee, anomaly) = Satrec(), map(math.radians, angles_deg)
    day, rad_min = (epoch - SGP4_EPOCH) / timedelta(days=1), motion * 2 * math.pi / 1440
    model.sgp4init(WGS72, "i", 0, day, drag, 0, 0, eccentricity, perigee, inclination, anomaly, rad_min, node)
    return model
