"""Store the candidates' climate: `python -m beamloop.tools.build_climate models/weather/climate.npz`."""

import sys

import numpy as np

from ..models.weather.climate import climate_of
from ..models.weather.stored_climate import PERCENTS
from ..scenarios.catalogue import CANDIDATE_STATIONS, operators
from ..scenarios.readers.places import read_stations
from ..scenarios.readers.tables import Source

if __name__ == "__main__":
    sites = read_stations(Source(CANDIDATE_STATIONS), 1, 0)
    bands_ghz = [band for operator in operators().values() for band in operator["feeder_link"]["bands_ghz"]]
    climate = climate_of(sites.lat_deg, sites.lon_deg, PERCENTS, np.unique(np.mean(bands_ghz, axis=1)))
    np.savez_compressed(sys.argv[1], lon_deg=sites.lon_deg, **vars(climate))
