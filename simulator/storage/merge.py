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
    file.attrs["complete"] = False
    growing = _GrowingDatasets(file)
    totals = {}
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
                    growing.append_rows(key, np.concatenate(gathered.pop(key)))
            elif key.endswith(COMPRESSED):
                name = key.removesuffix(COMPRESSED)
                growing.append_chunks(name, values, segment[name + SIZES], tuple(segment[name + SHAPE]))
    for name, parts in gathered.items():
        growing.append_rows(name, np.concatenate(parts))
    for name, values in totals.items():
        write_column(file, name, values)


class _GrowingDatasets:
    """Makes each dataset when it is first written to, and keeps it open, because h5py is slow to look one up."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._datasets: dict[str, h5py.Dataset] = {}
        self._dimensions: dict[tuple[str, str], h5py.Dataset] = {}

    def append_rows(self, name: str, values: Any) -> None:
        if name in self._datasets:
            dataset = self._datasets[name]
            dataset.resize(len(dataset) + len(values), axis=0)
            dataset[len(dataset) - len(values) :] = values
        else:
            dataset = self._create(name, values.shape, values.dtype, values)
        if name.endswith("/step"):
            self._dimension(name.partition("/")[0], "row", 0).resize(len(dataset), axis=0)

    def append_chunks(self, name: str, data: Any, sizes: Any, shape: tuple[int, ...]) -> None:
        group, _, column = name.partition("/")
        if name not in self._datasets:
            self._create(name, (0, *shape), SAMPLES[group].dtype[column].base)
        dataset = self._datasets[name]
        first_step = len(dataset)
        dataset.resize(first_step + len(sizes), axis=0)
        corner = (0,) * len(shape)
        for step, chunk in enumerate(np.split(data, np.cumsum(sizes)[:-1]), first_step):
            dataset.id.write_direct_chunk((step, *corner), chunk.tobytes())

    def _create(self, name: str, shape: tuple[int, ...], dtype: Any, values: Any = None) -> h5py.Dataset:
        row_shape = shape[1:]
        dataset = self._datasets[name] = self._file.create_dataset(
            name,
            shape,
            dtype,
            data=values,
            maxshape=(None, *row_shape),
            chunks=(1, *row_shape) if row_shape else (CHUNK_ROWS,),
            compression="gzip",
            compression_opts=1,
            shuffle=True,
        )
        describe(dataset)
        group = name.rpartition("/")[0]
        if not group:
            dataset.make_scale(name)
        elif AXES.get(group) == "row":
            dataset.dims[0].attach_scale(self._dimension(group, "row", 0))
        else:
            dataset.dims[0].attach_scale(self._datasets["time_s"])
            for axis, (label, length) in enumerate(zip((AXES.get(group, ""), "xyz"), row_shape, strict=False), 1):
                dataset.dims[axis].attach_scale(self._dimension(group, label, length))
        return dataset

    def _dimension(self, group: str, label: str, length: int) -> h5py.Dataset:
        if (group, label) not in self._dimensions:
            self._dimensions[group, label] = dimension(self._file[group], label, length)
        return self._dimensions[group, label]
