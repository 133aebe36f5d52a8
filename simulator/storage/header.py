"""What a run file holds before its first step."""

import io
from dataclasses import fields
from typing import Any

import h5py
import numpy as np

from ...models.network.failures import Failures
from ...models.radio.modcods import dvb_s2x
from ...models.sky import Sky
from ...models.support.arrays import Ints
from .file_format import FORMAT_VERSION, TEXTS, write_column


def header_image(
    sky: Sky,
    beam: Ints,
    failures: Failures,
    end_s: float,
    pair_counts: tuple[int, int] | None,
    attributes: dict[str, Any],
) -> bytes:
    image, start = io.BytesIO(), sky.world.start.isoformat().replace("+00:00", "Z")
    with h5py.File(image, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, start=start, **attributes)
        _write_places(file, sky, beam)
        _write_links(file, sky, failures, end_s)
        if pair_counts:
            file["beams"].attrs.update(pairs_same_satellite=pair_counts[0], pairs_interfering=pair_counts[1])
    return image.getvalue()


def _write_places(file: h5py.File, sky: Sky, beam: Ints) -> None:
    world, beams, stations, users = sky.world, sky.beams, sky.stations, sky.world.users
    _write(file, "satellites", name=world.satellites.name, feeder_antennas=world.feeder_antennas)
    _write(file, "users", lat_deg=users.lat_deg, lon_deg=users.lon_deg, demand_mbps=users.demand_mbps, beam=beam)
    if users.name is not None:
        _write(file, "users", name=users.name)
    for group, sites in ("beams", beams), ("stations", stations):
        least_deg = np.full(len(sites), float(sites.min_elevation_deg))
        _write(file, group, lat_deg=sites.lat_deg, lon_deg=sites.lon_deg, min_elevation_deg=least_deg)
    _write(
        file,
        "beams",
        tied_to=sky.tie,
        min_altitude_km=beams.altitudes_km[:, 0],
        max_altitude_km=beams.altitudes_km[:, 1],
    )
    ideal = {"ideal_user_mbps": world.ideal_user_mbps, "ideal_feeder_mbps": world.ideal_feeder_mbps}
    _write(file, "satellites", altitude_km=world.satellites.altitude_km, **ideal)
    _write(file, "stations", name=stations.name, antennas=stations.antennas)
    if users.tracks.size:
        _write(file, "moving", beam=beams.moving, start_s=users.tracks.from_s, end_s=users.tracks.until_s)
        _write(file, "users", id=users.ids)
    if pops := stations.pops:
        _write(file, "stations", pop=[pops.name[at] for at in pops.nearest(stations.up)[0]], fibre_ms=stations.fibre_ms)
    file["users"].attrs["per_location"] = users.per_location


def _write_links(file: h5py.File, sky: Sky, failures: Failures, end_s: float) -> None:
    """An ISL that fails at some time is one that comes and goes, and is listed among the failures."""
    isls, rules, modcods = sky.world.isls, sky.world.radio.rules, dvb_s2x()
    steady = isls.fixed.without(failures.during(0, end_s).isls)
    _write(file, "isl", **steady._asdict(), capacity_mbps=np.full(len(steady[0]), isls.capacity_mbps))
    file["isl"].attrs.update(
        fixed=isls.all_fixed and len(steady[0]) == len(isls.fixed[0]), clearance_km=isls.clearance_km
    )
    _write(file, "modcods", name=modcods.name, bits_per_symbol=modcods.bits_per_symbol, esn0_db=modcods.esn0_db)
    file["modcods"].attrs.update(roll_off=rules.roll_off, margin_db=rules.margin_db)
    _write(file, "failures", **{each.name: getattr(failures, each.name) for each in fields(failures)})


def _write(file: h5py.File, group: str, **columns: Any) -> None:
    for name, values in columns.items():
        write_column(file, f"{group}/{name}", np.array(values, h5py.string_dtype()) if name in TEXTS else values)
