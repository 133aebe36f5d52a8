"""Gathers finished steps into segments on the disk. Compressing and writing happen on a thread of their own."""

import shutil
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...models.support.errors import InputError
from .file_format import Rows, growing_type
from .packing import Segment, joined, packed
from .segments import Parts


class Recorder:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._thread = parts, ThreadPoolExecutor(1, "beamloop-recorder")
        self._waiting: list[Future[Segment]] = []
        self._writing: Future[None] | None = None
        self._steps = self.waiting_bytes = 0

    def check_room(self, rows: Rows, steps: int) -> None:
        """For so many steps like this one, both as segments and merged. The first load of commands comes only once."""
        step = packed({name: values for name, values in rows.items() if not name.startswith("telemetry/")})
        needed = 2 * steps * sum(values.nbytes for values in step.values())
        if needed > (free := shutil.disk_usage(self._parts.folder).free):
            raise InputError(
                f"{self._parts.folder.parent}: the run needs about {needed / 1e6:,.0f} MB, but {free / 1e6:,.0f} MB "
                'are free; shorten it, set record.detail = "summary", or write it elsewhere'
            )

    def append(self, rows: Rows, steps: int) -> None:
        """With these rows, so many steps are finished."""
        typed = {name: np.array(values, growing_type(name)) for name, values in rows.items()}
        self._waiting.append(self._thread.submit(packed, typed))
        self._steps = steps
        self.waiting_bytes += sum(values.nbytes for values in typed.values())

    def waiting(self) -> list[Segment]:
        """The steps that are in no segment yet."""
        return [each.result() for each in self._waiting]

    def close_segment(self, state: bytes | None, standing: Segment) -> None:
        """Begin to write what has gathered, once the last segment is written."""
        self.wait()
        if self._waiting:
            self._writing = self._thread.submit(self._write, self._steps, self._waiting, state, standing)
            self._waiting, self.waiting_bytes = [], 0

    def wait(self) -> None:
        """Raises what went wrong in writing, and goes on raising it: no later segment may follow a missing one."""
        if self._writing:
            self._writing.result()

    def _write(self, steps: int, waiting: list[Future[Segment]], state: bytes | None, standing: Segment) -> None:
        self._parts.add(steps, joined([each.result() for each in waiting]) | standing, state)
