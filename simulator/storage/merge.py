"""Merges a run's segments into the one file."""

import errno
import io
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .datasets import SAMPLES
from .file_format import AXES, describe, dimension, write_column
from .packing import ATTRIBUTE, COMPRESSED, SHAPE, SIZES, TOTAL, Segment, is_detail
from .segments import Parts, replacing

CHUNK_ROWS = 4096
SPARE_BYTES = 1_000_000


def merge(parts: Parts, path: Path, **attributes: Any) -> None:
    # HDF5 does not always survive a full disk, so it is not led into one.
    needed = SPARE_BYTES + sum(each.stat().st_size for each in (parts.head, *parts.segments()))
    if shutil.disk_usage(parts.folder).free < needed:
        raise OSError(errno.ENOSPC, f"No space left on device for the {needed / 1e6:,.0f} MB of the merged file")
    with replacing(path, parts.folder / "merged.new") as temporary:
        shutil.copyfile(parts.head, temporary)
        with h5py.File(temporary, "r+", rdcc_nbytes=0) as file:
            _append_all(file, parts.read(detail=True))
            file.attrs.update(attributes)


def merged_image(header: bytes, segments: Iterable[Segment], **attributes: Any) -> io.BytesIO:
    """The file in memory: of a run that was killed, or is still going, or is written nowhere."""
    image = io.BytesIO(header)
    with h5py.File(image, "r+") as file:
        _append_all(file, segments)
        file.attrs.update(attributes)
    return image


def _append_all(file: h5py.File, segments: Iterable[Segment]) -> None:
    """A write has a high fixed cost, so each dataset's rows are gathered until they fill a chunk."""
    file.attrs["complete"], totals = False, {}
    gathered: dict[str, list[Any]] = defaultdict(list)
    for segment in segments:
        for key, values in segment.items():
            if key.startswith(ATTRIBUTE):
                file.attrs[key.removeprefix(ATTRIBUTE)] = values
            elif key.startswith(TOTAL):
                totals[key.removeprefix(TOTAL)] = values
            elif not is_detail(key):
                gathered[key].append(values)
                if key == "time_s" or sum(map(len, gathered[key])) >= CHUNK_ROWS:  # the others are attached to time_s
                    _append_rows(file, key, np.concatenate(gathered.pop(key)))
            elif key.endswith(COMPRESSED):
                name = key.removesuffix(COMPRESSED)
                _append_chunks(file, name, values, segment[name + SIZES], tuple(segment[name + SHAPE]))
    for name, parts in gathered.items():
        _append_rows(file, name, np.concatenate(parts))
    for name, values in totals.items():
        write_column(file, name, values)


def _append_rows(file: h5py.File, name: str, values: Any) -> None:
    dataset = _grown(file, name, len(values), (), values.dtype)
    dataset[len(dataset) - len(values) :] = values
    if name.endswith("/step"):
        dataset.parent["row"].resize(len(dataset), axis=0)


def _append_chunks(file: h5py.File, name: str, data: Any, sizes: Any, shape: tuple[int, ...]) -> None:
    group, _, column = name.partition("/")
    dataset = _grown(file, name, len(sizes), shape, SAMPLES[group].dtype[column].base)
    for step, chunk in enumerate(np.split(data, np.cumsum(sizes)[:-1]), len(dataset) - len(sizes)):
        dataset.id.write_direct_chunk((step, *(0 for _ in shape)), chunk.tobytes())


def _grown(file: h5py.File, name: str, rows: int, shape: tuple[int, ...], dtype: Any) -> h5py.Dataset:
    dataset = file[name] if name in file else _create(file, name, shape, dtype)
    dataset.resize(len(dataset) + rows, axis=0)
    return dataset


def _create(file: h5py.File, name: str, shape: tuple[int, ...], dtype: Any) -> h5py.Dataset:
    storage = {
        "chunks": (1, *shape) if shape else (CHUNK_ROWS,),
        "compression": "gzip",
        "compression_opts": 1,
        "shuffle": True,
    }
    dataset = file.create_dataset(name, (0, *shape), dtype, maxshape=(None, *shape), **storage)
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
