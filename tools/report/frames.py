"""The map's data: where everything is, and how each beam fares, at as many of the steps as there is room for."""

import json
from typing import Any

import h5py
import numpy as np

from ...models.geometry.earth import lat_lon_deg
from ...models.support.arrays import Ints
from ...simulator.storage.blocks import blocks
from .packing import Packed, evenly, listed, packed, roughly

MOST_FRAMES = 400
INDICES = "satellite", "status", "modcod"
LEVELS = "elevation_deg", "attenuation_db", "cnr_db", "cnir_db", "latency_ms"
RATES = "capacity_mbps", "demand_mbps", "delivered_mbps"
LINKS = {"feeders": ("station", "satellite"), "isl_flows": ("from_satellite", "to_satellite")}


def frames_of(file: h5py.File, most_bytes: int) -> dict[str, Any]:
    """An array with a value for each frame and beam, or frame and satellite, has the frames one after another."""
    total, stations = len(file["time_s"]), file["stations"]
    link_rows = sum(len(file[group]["step"]) for group in LINKS if group in file)
    frame_bytes = len(json.dumps(_sky(file, np.array([total // 2])))) + 8 * link_rows // total + 1
    steps = evenly(total, max(2, min(MOST_FRAMES, most_bytes // frame_bytes)))
    return {
        "thinned": f"{len(steps)} of {total:,} steps" * (len(steps) < total),
        "time_s": file["time_s"][:][steps].tolist(),
        "satellite_names": file["satellites/name"].asstr()[:].tolist(),
        "modcod_names": file["modcods/name"].asstr()[:].tolist(),
        "stations": {"name": stations["name"].asstr()[:].tolist()}
        | {key: listed(stations[f"{key}_deg"]) for key in ("lat", "lon")},
        "beams": {key: packed(file[f"beams/{key}_deg"][:]) for key in ("lat", "lon")},
        "moving": _moving(file, steps) if "moving/lat_deg" in file else None,
        "failures": {name: listed(file["failures"][name]) for name in ("part", "element", "other", "start_s", "end_s")},
        **{group: _links(file[group], ends, steps) if group in file else None for group, ends in LINKS.items()},
        **_sky(file, steps),
    }


def links_of(file: h5py.File, steps: Ints, beams: Ints | slice) -> dict[str, Packed]:
    """[step, beam]. Levels are kept to a tenth, and rates to three figures."""
    columns = {
        name: _at(file["beams"][name], steps, beams) for name in (*INDICES, *LEVELS, *RATES) if name in file["beams"]
    }
    return {
        name: packed(values) if name in INDICES else roughly(values.round(1) if name in LEVELS else values)
        for name, values in columns.items()
    }


def _at(dataset: h5py.Dataset, steps: Ints, columns: Ints | slice = slice(None)) -> Any:
    return np.array([dataset[step][columns] for step in steps])


def _sky(file: h5py.File, steps: Ints) -> dict[str, Any]:
    """Satellites' angles are in hundredths of a degree."""
    if "beams/status" not in file:
        return {"satellites": None, "links": None}
    lat_deg, lon_deg = lat_lon_deg(_at(file["satellites/position_km"], steps))
    satellites = {"lat": packed(np.rint(100 * lat_deg)), "lon": packed(np.rint(100 * lon_deg))}
    return {"satellites": satellites, "links": links_of(file, steps, slice(None))}


def _moving(file: h5py.File, steps: Ints) -> dict[str, Packed]:
    places = {key: packed(_at(file[f"moving/{key}_deg"], steps)) for key in ("lat", "lon")}
    return places | {"beam": packed(file["moving/beam"][:])}


def _links(group: h5py.Group, ends: tuple[str, str], steps: Ints) -> dict[str, Packed]:
    """Those that carry traffic. Frame f has the rows from `start[f]` to just before `start[f + 1]`."""
    kept = [
        np.array(block, np.float32)[:, np.isin(block[0], steps) & (block[-1] > 0)]
        for block in blocks(group, "step", *ends, "flow_mbps")
    ]
    step, source, target, flow_mbps = np.hstack(kept)
    start = np.append(np.searchsorted(step, steps), len(step))
    return {"start": packed(start), "from": packed(source), "to": packed(target), "mbps": roughly(flow_mbps)}
