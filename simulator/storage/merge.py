"""Joins a run's segments into the one file."""

import errno
import io
import shutil
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .file_format import AXES, describe, dimension, growing_type
from .recorder import COMPRESSED, SHAPE, SIZES
from .segments import Parts, replacing

CHUNK_ROWS = 4096
SPARE_BYTES = 1_000_000


def join(parts: Parts, path: Path, **attributes: Any) -> None:
    # HDF5 does not always survive a full disk, so it is not led into one.
    needed = SPARE_BYTES + sum(each.stat().st_size for each in (parts.head, *parts.segments()))
    if shutil.disk_usage(parts.folder).free < needed:
        raise OSError(errno.ENOSPC, f"No space left on device for the {needed / 1e6:,.0f} MB of the joined file")
    with replacing(path, parts.folder / "joined.new") as temporary:
        shutil.copyfile(parts.head, temporary)
        with h5py.File(temporary, "r+", rdcc_nbytes=0) as file:
            _append_all(file, parts, detail=True)
            file.attrs.update(attributes)


def joined_in_memory(parts: Parts, detail: bool) -> h5py.File:
    """For reading a run that was killed, or is still going. It needs no room on the disk."""
    file = h5py.File(io.BytesIO(parts.head.read_bytes()), "r+")
    _append_all(file, parts, detail)
    return file


def _append_all(file: h5py.File, parts: Parts, detail: bool) -> None:
    file.attrs["complete"] = False
    for path in parts.segments():
        with np.load(path) as segment:
            for key in segment:
                if key.startswith("@"):
                    file.attrs[key[1:]] = segment[key]
                elif "|" not in key:
                    _append_rows(file, key, segment[key])
                elif key.endswith(COMPRESSED) and detail:
                    name = key.removesuffix(COMPRESSED)
                    _append_chunks(file, name, segment[key], segment[name + SIZES], tuple(segment[name + SHAPE]))


def _append_rows(file: h5py.File, name: str, values: Any) -> None:
    dataset = _grown(file, name, len(values), ())
    dataset[len(dataset) - len(values) :] = values
    if name.endswith("/step"):
        dataset.parent["row"].resize(len(dataset), axis=0)


def _append_chunks(file: h5py.File, name: str, data: Any, sizes: Any, shape: tuple[int, ...]) -> None:
    dataset = _grown(file, name, len(sizes), shape)
    for step, chunk in enumerate(np.split(data, np.cumsum(sizes)[:-1]), len(dataset) - len(sizes)):
        dataset.id.write_direct_chunk((step, *(0 for _ in shape)), chunk.tobytes())


def _grown(file: h5py.File, name: str, rows: int, shape: tuple[int, ...]) -> h5py.Dataset:
    dataset = file[name] if name in file else _create(file, name, shape)
    dataset.resize(len(dataset) + rows, axis=0)
    return dataset


def _create(file: h5py.File, name: str, shape: tuple[int, ...]) -> h5py.Dataset:
    storage = {
        "chunks": (1, *shape) if shape else (CHUNK_ROWS,),
        "compression": "gzip",
        "compression_opts": 1,
        "shuffle": True,
    }
    dataset = file.create_dataset(name, (0, *shape), growing_type(name), maxshape=(None, *shape), **storage)
    describe(dataset)
    group = name.rpartition("/")[0]
    if not group:
        dataset.make_scale(name)
    elif AXES.get(group) == "row":
        dataset.dims[0].attach_scale(dimension(dataset.parent, "row", 0))
    else:
        dataset.dims[0].attach_scale(file["time_s"])
        for axis, (label, length) in enumerate(zip((AXES.get(group, ""), "xyz"), shape, strict=False), 1):
            dataset.dims[axis].attach_scale(dimension(dataset.parent, label, length))
    return dataset
