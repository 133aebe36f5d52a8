"""Gathers finished steps into segments on the disk. Compressing and writing happen on other threads."""

import shutil
from concurrent.futures import Future, ThreadPoolExecutor

from ...models.support.errors import InputError
from .datasets import StepRows
from .packing import Packer, Segment, joined, packed
from .segments import Parts


class Recorder:
    def __init__(self, parts: Parts) -> None:
        self.waiting = Packer()
        """The steps that are in no segment yet."""
        self._parts = parts
        self._thread = ThreadPoolExecutor(1, "beamloop-recorder")
        self._writing: Future[None] | None = None
        self._steps = 0

    def check_room(self, rows: StepRows, steps: int) -> None:
        """Makes sure of room for so many steps like this one, both as segments and merged."""
        # The first load of commands comes only once.
        step_bytes = sum(values.nbytes for name, values in packed([rows]).items() if not name.startswith("telemetry/"))
        needed = 2 * steps * step_bytes
        if needed > (free := shutil.disk_usage(self._parts.folder).free):
            raise InputError(
                f"{self._parts.folder.parent}: the run needs about {needed / 1e6:,.0f} MB, but {free / 1e6:,.0f} MB "
                'are free; shorten it, set record.detail = "summary", or write it elsewhere'
            )

    def append(self, rows: StepRows, steps: int) -> None:
        """With these rows, so many steps are finished."""
        self.waiting.add(rows)
        self._steps = steps

    def close_segment(self, state: bytes | None, standing: Segment) -> None:
        """Begins to write what has gathered, once the last segment is written."""
        self.wait()
        if blocks := self.waiting.take():
            self._writing = self._thread.submit(self._write, self._steps, blocks, state, standing)

    def wait(self) -> None:
        """Raises what went wrong in writing, and goes on raising it: no later segment may follow a missing one."""
        if self._writing:
            self._writing.result()

    def _write(self, steps: int, blocks: list[Future[Segment]], state: bytes | None, standing: Segment) -> None:
        self._parts.add(steps, joined([each.result() for each in blocks]) | standing, state)
