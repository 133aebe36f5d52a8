"""The climate at the bundled candidate stations, so that siting need not wait for itur.

The file holds the ITU-R values that `climate` would look up, and is made by `python -m beamloop.tools.build_climate`.
"""

from pathlib import Path

import numpy as np

from ..support.arrays import Floats
from .attenuation import Climate

STORED = Path(__file__).parent / "climate.npz"
PERCENTS = np.array([1.0, 5.0])


def siting_climate(lat_deg: Floats, lon_deg: Floats, frequency_ghz: Floats) -> Climate:
    """For 1% and 5% of the time. Other sites or frequencies than those stored are looked up."""
    with np.load(STORED) as stored:
        tables = dict(stored)
    same_place = (lat_deg[:, None] == tables["lat_deg"]) & (lon_deg[:, None] == tables.pop("lon_deg"))
    if not (same_place.any(axis=1).all() and np.isin(frequency_ghz, tables["frequency_ghz"]).all()):
        from .climate import climate_of  # slow to import

        return climate_of(lat_deg, lon_deg, PERCENTS, frequency_ghz)
    shared = "percent", "frequency_ghz", "cloud_db_m2_kg", "rain_law"
    return Climate(
        **{name: table if name in shared else table[same_place.argmax(axis=1)] for name, table in tables.items()}
    )
