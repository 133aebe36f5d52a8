"""An unfinished run: a folder beside the run file, in which every file is whole or absent.

An HDF5 file that is open when its process dies can lose steps that were long finished. So steps go into closed
segments, and only at the end into the one file.
"""

import io
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ...models.support.errors import InputError
from .packing import Segment, is_detail


class Parts:
    def __init__(self, run_path: Path) -> None:
        self.folder = run_path.with_name(f"{run_path.name}.parts")
        self.head = self.folder / "head.h5"
        """What the run file holds before its first step."""

    def segments(self) -> list[Path]:
        """In order. Each is named for the number of steps finished at its end."""
        return sorted(self.folder.glob("steps-*.npz"))

    def states(self) -> list[Path]:
        """Those whose segment is there too."""
        return [path for path in sorted(self.folder.glob("steps-*.state")) if path.with_suffix(".npz").exists()]

    def read(self, detail: bool) -> Iterator[Segment]:
        for path in self.segments():
            with np.load(path) as arrays:
                yield Segment({key: arrays[key] for key in arrays if detail or not is_detail(key)})

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system lets go of the lock when its holder dies. A folder without a finished step is removed."""
        self.folder.mkdir(exist_ok=True)
        lock = FileLock(self.folder / "lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.folder}: another process is writing this run; wait for it, or name another file"
            ) from None
        try:
            yield
        finally:
            empty = not self.segments()
            lock.release()
            if empty:
                shutil.rmtree(self.folder, ignore_errors=True)

    def add(self, steps: int, arrays: Mapping[str, Any], state: bytes | None) -> None:
        """The state goes first, so that a segment is never without it. Older states are then of no use."""
        path, older, packed = self.folder / f"steps-{steps:09}.npz", self.states(), io.BytesIO()
        np.savez(packed, **arrays)
        if state is not None:
            write_whole(path.with_suffix(".state"), state)
        write_whole(path, packed.getvalue())
        for each in older if state is not None else []:
            each.unlink()

    def keep_until(self, last: Path | None) -> None:
        """Remove the segments after this one, or all of them. The latest goes first, so that what is left is whole."""
        for path in reversed(self.segments()):
            if last is None or path.stem > last.stem:
                path.unlink()
                path.with_suffix(".state").unlink(missing_ok=True)


def check_destination(path: Path, replace: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file; name the file to write")
    if path.exists() and not replace:
        raise InputError(f"{path} exists; name another file, or replace it with --overwrite (overwrite=True)")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: the folder {path.parent} does not exist, or cannot be written to")


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path, path.with_suffix(".new")) as temporary:
        temporary.write_bytes(data)


@contextmanager
def replacing(path: Path, temporary: Path) -> Iterator[Path]:
    """What is written to the temporary file takes the path's place once it is safely on the disk."""
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)
