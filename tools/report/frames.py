"""The map's data: where everything is at some of the steps, packed small."""

import base64
from typing import Any

import h5py
import numpy as np

from ...models.geometry.earth import lat_lon_deg
from ...models.support.arrays import Ints
from ...simulator.storage.blocks import blocks

MOST_FRAMES = 120
MOST_BEAMS = 6000


def packed(values: Any, dtype: Any) -> str:
    return base64.b64encode(np.asarray(values).astype(np.dtype(dtype).newbyteorder("<")).tobytes()).decode()


def evenly(count: int, most: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def frames_of(file: h5py.File, most_bytes: int) -> dict[str, Any]:
    """Angles are in hundredths of a degree."""
    full, total = "beams/status" in file, len(file["time_s"])
    beams, satellites = evenly(len(file["beams/lat_deg"]), MOST_BEAMS), len(file["satellites/name"])
    frame_bytes = full * (4 * satellites + 6 * len(beams)) + 8 * len(file["feeders/step"]) // total + 1
    steps = evenly(total, max(2, min(MOST_FRAMES, most_bytes // frame_bytes)))
    columns = "step", "station", "satellite", "attenuation_db", "flow_mbps"
    kept = [np.array(block, float)[:, np.isin(block[0], steps)] for block in blocks(file["feeders"], *columns)]
    feeders = np.hstack(kept)
    notes = [f"{len(steps)} of {total:,} steps"] * (len(steps) < total)
    notes += [f"{len(beams):,} of {len(file['beams/lat_deg']):,} beams"] * (len(beams) < len(file["beams/lat_deg"]))
    return {
        "thinned": " and ".join(notes),
        "beams": packed(
            100 * np.stack([file["beams/lat_deg"][:][beams], file["beams/lon_deg"][:][beams]], axis=1), np.int16
        ),
        "stations": {key: file[f"stations/{key}_deg"][:].tolist() for key in ("lat", "lon")},
        "frames": [
            {
                "time_s": float(file["time_s"][step]),
                **_ground(file, feeders[1:, feeders[0] == step]),
                **(_sky(file, step, beams) if full else {}),
            }
            for step in steps
        ],
    }


def _ground(file: h5py.File, feeders: Any) -> dict[str, str]:
    station, satellite, fade_db, flow_mbps = feeders
    least_db = np.full(len(file["stations/name"]), np.nan)
    np.fmin.at(least_db, station.astype(int), fade_db)
    return {
        "feeders": packed(np.stack([station, satellite], axis=1)[flow_mbps > 0], np.int32),
        "station_gbps": packed(np.bincount(station.astype(int), flow_mbps / 1000, len(least_db)), np.float32),
        "station_fade": _tenths(least_db),
    }


def _sky(file: h5py.File, step: int, beams: Ints) -> dict[str, str]:
    place_deg = np.stack(lat_lon_deg(file["satellites/position_km"][step]), axis=1)
    place_deg[~file["satellites/alive"][step]] = 200  # off the map
    return {
        "satellites": packed(100 * place_deg, np.int16),
        "serving": packed(file["beams/satellite"][step][beams], np.int32),
        "status": packed(file["beams/status"][step][beams], np.uint8),
        "beam_fade": _tenths(file["beams/attenuation_db"][step][beams]),
    }


def _tenths(fade_db: Any) -> str:
    return packed(np.nan_to_num(10 * fade_db).clip(0, 255), np.uint8)
