"""Writes the run file as the run goes."""

from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..models.modcods import dvb_s2x
from .layout import AXES, FORMAT_VERSION, describe, dimension, growing_type
from .ledger import Rows
from .planning import Plan

BUFFER_BYTES = 8_000_000
BUFFER_STEPS = 100
CHUNK_VALUES = 4096


class Recorder:
    def __init__(self, path: Path, plan: Plan, attributes: dict[str, Any]) -> None:
        self._file = h5py.File(path, "x", rdcc_nbytes=0)
        self._waiting: defaultdict[str, list[Any]] = defaultdict(list)
        self._waiting_bytes = 0
        self._file.attrs.update(
            format_version=FORMAT_VERSION,
            beamloop_version=version("beamloop"),
            start=plan.sky.world.start.isoformat().replace("+00:00", "Z"),
            complete=False,
            **attributes,
        )
        _write_plan(self._file, plan)

    def append(self, rows: Rows) -> None:
        typed = {path: np.asarray(values, growing_type(path)) for path, values in rows.items()}
        for path, values in typed.items():
            self._waiting[path].append(values)
            self._waiting_bytes += values.nbytes
        if self._waiting_bytes >= BUFFER_BYTES or len(self._waiting["time_s"]) >= BUFFER_STEPS:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting, self._waiting_bytes = self._waiting, defaultdict(list), 0
        for path, parts in waiting.items():
            values = np.concatenate(parts)
            dataset = self._file[path] if path in self._file else self._create(path, values)
            dataset.resize(len(dataset) + len(values), axis=0)
            dataset[len(dataset) - len(values) :] = values
            if path.endswith("/step"):
                dataset.parent["row"].resize(len(dataset), axis=0)
        self._file.flush()

    def close(self, **attributes: Any) -> None:
        self._file.attrs.update(attributes)
        self._file.close()

    def _create(self, path: str, first: Any) -> h5py.Dataset:
        shape = first.shape[1:]
        chunks = (max(1, CHUNK_VALUES // int(np.prod(shape))), *shape)
        packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        dataset = self._file.create_dataset(
            path, (0, *shape), first.dtype, maxshape=(None, *shape), chunks=chunks, **packing
        )
        describe(dataset)
        group = path.rpartition("/")[0]
        if not group:
            dataset.make_scale(path)
        elif AXES.get(group) == "row":
            dataset.dims[0].attach_scale(dimension(dataset.parent, "row", 0))
        else:
            dataset.dims[0].attach_scale(self._file["time_s"])
            for axis, (name, length) in enumerate(zip((AXES.get(group, ""), "xyz"), shape, strict=False), 1):
                dataset.dims[axis].attach_scale(dimension(dataset.parent, name, length))
        return dataset


def _write_plan(file: h5py.File, plan: Plan) -> None:
    world, beams, stations, modcods = plan.sky.world, plan.sky.beams, plan.sky.stations, dvb_s2x()
    users, isls, rules = world.users, world.isls, world.radio.rules
    _write(file, "satellites", name=world.satellites.name, feeder_antennas=world.feeder_antennas)
    _write(file, "users", lat_deg=users.lat_deg, lon_deg=users.lon_deg, demand_mbps=users.demand_mbps, beam=plan.beam)
    if users.name is not None:
        _write(file, "users", name=users.name)
    for group, sites in ("beams", beams), ("stations", stations):
        least_deg = np.full(len(sites), float(sites.min_elevation_deg))
        _write(file, group, lat_deg=sites.lat_deg, lon_deg=sites.lon_deg, min_elevation_deg=least_deg)
    _write(file, "beams", tied_to=plan.sky.tie)
    _write(file, "stations", name=stations.name, antennas=stations.antennas)
    _write(file, "modcods", name=modcods.name, bits_per_symbol=modcods.bits_per_symbol, esn0_db=modcods.esn0_db)
    _write(file, "isl", **isls.fixed._asdict(), capacity_mbps=np.full(len(isls.fixed[0]), isls.capacity_mbps))
    file["users"].attrs["per_location"] = users.per_location
    file["modcods"].attrs.update(roll_off=rules.roll_off, margin_db=rules.margin_db)
    file["isl"].attrs.update(fixed=isls.all_fixed, clearance_km=isls.clearance_km)
    if plan.pair_counts:
        file["beams"].attrs.update(pairs_same_satellite=plan.pair_counts[0], pairs_interfering=plan.pair_counts[1])


def _write(file: h5py.File, group: str, **columns: Any) -> None:
    for name, values in columns.items():
        data = np.array(values, h5py.string_dtype()) if name == "name" else values
        dataset = file.create_dataset(f"{group}/{name}", data=data)
        describe(dataset)
        dataset.dims[0].attach_scale(dimension(file[group], AXES[group], len(values)))
