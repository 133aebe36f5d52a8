"""Reads a run file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import h5py

from ...models.support.errors import InputError
from ..storage.file_format import FORMAT_VERSION
from ..storage.merge import merged_image
from ..storage.segments import Parts
from .summary import Summary, summarise
from .summary_table import summary_table
from .tables import check_name, data_frame, needs_detail

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Run:
    """What a run file says of itself. It holds no file open; printing it gives the summary as a table."""

    path: Path | None
    """None for a run that was kept in memory."""
    complete: bool
    summary: Summary
    _image: io.BytesIO | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return summary_table(self.summary)

    def table(self, name: str) -> "pandas.DataFrame":
        """One of the tables that `beamloop export` writes, with names and labels in place of codes."""
        check_name(name)
        with run_file(self.path, needs_detail(name)) if self.path else h5py.File(self._image) as file:
            return data_frame(file, name)


def open_run(path: str | PathLike[str]) -> Run:
    with run_file(Path(path), detail=False) as file:
        return Run(Path(path), bool(file.attrs["complete"]), summarise(file))


def open_image(image: io.BytesIO) -> Run:
    with h5py.File(image) as file:
        return Run(None, bool(file.attrs["complete"]), summarise(file), image)


@contextmanager
def run_file(path: Path, detail: bool = True) -> Iterator[h5py.File]:
    """The file or, if the run is unfinished, its segments, which may have got further."""
    if (parts := Parts(path)).segments() and not _is_complete(path):
        with h5py.File(merged_image(parts.head.read_bytes(), parts.read(detail))) as file:
            yield file
        return
    if not path.is_file():
        raise InputError(f"{path}: no such run file; check the path, or make one with `beamloop run`")
    try:
        file = h5py.File(path, "r")
    except OSError:
        raise InputError(f"{path}: not a run file, or one that is damaged or still being written") from None
    with file:
        if "beamloop_version" not in file.attrs or "kpi" not in file:
            raise InputError(f"{path}: an HDF5 file, but it holds no beamloop run")
        if file.attrs["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: written by beamloop {file.attrs['beamloop_version']}; upgrade to read it")
        yield file


def _is_complete(path: Path) -> bool:
    try:
        with h5py.File(path, "r") as file:
            return bool(file.attrs.get("complete"))
    except OSError:
        return False
