"""A segment: the rows of some finished steps, typed and compressed as the run file will hold them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from ...models.support import tables
from ...models.support.background import in_background
from ...models.support.kernels import kernel
from .datasets import StepRows

COMPRESSED, SIZES, SHAPE = "|compressed", "|sizes", "|shape"
"""Suffixes for an array with a value for each step and beam, or step and satellite. Each step is one HDF5 chunk."""
ATTRIBUTE = "@"
"""The prefix of a root attribute."""
TOTAL = "="
"""The prefix of a dataset that covers all the steps so far, and so replaces that of an earlier segment."""

BLOCK_STEPS = 256
BLOCK_BYTES = 2_000_000
"""Steps are packed once there are so many of them, or they take so much room."""


class Segment(dict[str, Any]):
    """Arrays by the name of their dataset."""

    def brief(self) -> "Segment":
        """Returns the segment without the arrays of each beam and satellite."""
        return Segment({key: values for key, values in self.items() if not is_detail(key)})


class Packer:
    """Gathers steps into blocks, and packs each block on another thread while the run goes on."""

    def __init__(self) -> None:
        self._blocks: list[Future[Segment]] = []
        self._steps: list[StepRows] = []
        self._block_bytes = 0
        self.size_bytes = 0
        """What the steps that have not been taken would fill, unpacked."""

    def add(self, rows: StepRows) -> None:
        self._steps.append(rows)
        for groups in rows.tables, rows.samples:
            for table in groups.values():
                self._block_bytes += table.nbytes
                self.size_bytes += table.nbytes
        if self._block_bytes >= BLOCK_BYTES or len(self._steps) >= BLOCK_STEPS:
            self._close_block()

    def so_far(self) -> list[Segment]:
        """Returns the steps that have not been taken."""
        self._close_block()
        return [each.result() for each in self._blocks]

    def take(self) -> list[Future[Segment]]:
        self._close_block()
        blocks, self._blocks, self.size_bytes = self._blocks, [], 0
        return blocks

    def _close_block(self) -> None:
        if self._steps:
            if self._blocks:
                self._blocks[-1].result()  # so that unpacked steps cannot pile up
            self._blocks.append(in_background(packed, self._steps))
            self._steps, self._block_bytes = [], 0


def is_detail(key: str) -> bool:
    return "|" in key


def packed(steps: Sequence[StepRows]) -> Segment:
    segment = Segment(time_s=np.array([each.time_s for each in steps]))
    for group in steps[0].tables:
        rows = tables.joined(*[each.tables[group] for each in steps])
        for name in rows.dtype.names or ():
            segment[f"{group}/{name}"] = rows[name]
    for group, first in steps[0].samples.items():
        rows = tables.joined(*[each.samples[group] for each in steps])
        for name in rows.dtype.names or ():
            values = np.array(rows[name], order="C")
            shuffled = _shuffled(values.view(np.uint8).reshape(len(steps), -1, values.itemsize))
            # ISA-L writes what HDF5's gzip filter reads, several times more quickly than zlib does.
            chunks = [isal_zlib.compress(step.data, 1) for step in shuffled]
            segment[f"{group}/{name}{COMPRESSED}"] = np.frombuffer(b"".join(chunks), np.uint8)
            segment[f"{group}/{name}{SIZES}"] = np.array([*map(len, chunks)])
            segment[f"{group}/{name}{SHAPE}"] = np.array(first[name].shape)
    return segment


def standing(totals: Mapping[str, NDArray[Any]], figures: Mapping[str, Any]) -> Segment:
    """Returns what is true of the run as a whole, after some steps."""
    datasets = {TOTAL + name: values for name, values in totals.items()}
    return Segment(datasets | {ATTRIBUTE + name: value for name, value in figures.items()})


def joined(segments: Sequence[Segment]) -> Segment:
    """Returns their rows alone."""
    return Segment(
        {
            key: last if key.endswith(SHAPE) else np.concatenate([each[key] for each in segments])
            for key, last in segments[-1].items()
            if not key.startswith((ATTRIBUTE, TOTAL))
        }
    )


@kernel
def _shuffled(data: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Turns [step, value, byte] into [step, byte, value], as HDF5's shuffle filter does to each chunk."""
    steps, values, width = data.shape
    shuffled = np.empty((steps, width, values), np.uint8)
    for step in range(steps):
        for byte in range(width):
            for value in range(values):
                shuffled[step, byte, value] = data[step, value, byte]
    return shuffled
