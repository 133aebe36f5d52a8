"""Gathers finished steps into segments. Compressing and writing happen on a thread of their own."""

import shutil
import zlib
from collections import defaultdict
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ...models.support.errors import InputError
from ..referee.ledger import Rows
from .file_format import growing_type
from .segments import Parts

COMPRESSED, SIZES, SHAPE = "|compressed", "|sizes", "|shape"


class Recorder:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._thread = parts, ThreadPoolExecutor(1, "beamloop-recorder")
        self._rows: defaultdict[str, list[Any]] = defaultdict(list)
        self._chunks: list[Future[dict[str, tuple[bytes, tuple[int, ...]]]]] = []
        self._writing: Future[None] | None = None
        self.waiting_bytes = 0

    def check_room(self, rows: Rows, steps: int) -> None:
        """For so many steps like this one, both as segments and joined. The first load of commands comes only once."""
        typed = _typed({path: values for path, values in rows.items() if not path.startswith("telemetry/")})
        sizes = {path: len(packed) for path, (packed, _) in _compress(typed).items()}
        needed = steps * sum(
            size + (size if typed[path].ndim > 1 else typed[path].nbytes) for path, size in sizes.items()
        )
        if needed > (free := shutil.disk_usage(self._parts.folder).free):
            raise InputError(
                f"{self._parts.folder.parent}: the run needs about {needed / 1e6:,.0f} MB, but {free / 1e6:,.0f} MB "
                'are free; shorten it, set record.detail = "summary", or write it elsewhere'
            )

    def append(self, rows: Rows) -> None:
        typed = _typed(rows)
        self._chunks.append(
            self._thread.submit(_compress, {path: values for path, values in typed.items() if values.ndim > 1})
        )
        for path, values in typed.items():
            if values.ndim == 1:
                self._rows[path].append(values)
            self.waiting_bytes += values.nbytes

    def close_segment(self, steps: int, state: bytes | None, figures: dict[str, float]) -> None:
        """Begin to write what has gathered, once the last segment is written. `figures` become attributes."""
        self.wait()
        if self._chunks:
            self._writing = self._thread.submit(self._write, steps, self._rows, self._chunks, state, figures)
            self._rows, self._chunks, self.waiting_bytes = defaultdict(list), [], 0

    def wait(self) -> None:
        """Raises what went wrong in writing, and goes on raising it: no later segment may follow a missing one."""
        if self._writing:
            self._writing.result()

    def _write(self, steps: int, rows: Rows, chunks: list[Any], state: bytes | None, figures: dict[str, float]) -> None:
        arrays = {path: np.concatenate(parts) for path, parts in rows.items()}
        by_step = [each.result() for each in chunks]
        for path, (_, shape) in by_step[0].items():
            pieces = [each[path][0] for each in by_step]
            arrays[path + COMPRESSED] = np.frombuffer(b"".join(pieces), np.uint8)
            arrays[path + SIZES], arrays[path + SHAPE] = np.array([len(piece) for piece in pieces]), np.array(shape)
        self._parts.add(steps, arrays | {f"@{name}": value for name, value in figures.items()}, state)


def _typed(rows: Rows) -> Rows:
    return {path: np.array(values, growing_type(path)) for path, values in rows.items()}


def _compress(arrays: Rows) -> dict[str, tuple[bytes, tuple[int, ...]]]:
    """As HDF5's shuffle and gzip filters would, so that each step's array is a finished chunk of the run file."""
    packed = {}
    for path, values in arrays.items():
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
        shuffled = values.reshape(-1, 1).view(np.uint8).T.tobytes()
        packed[path] = packer.compress(shuffled) + packer.flush(), values.shape[1:]
    return packed
