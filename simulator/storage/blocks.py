"""Reads long columns a block at a time, since a long run has millions of rows."""

from collections.abc import Iterator
from typing import Any

import h5py

BLOCK_ROWS = 1 << 17


def blocks(group: h5py.Group, *names: str) -> Iterator[list[Any]]:
    """Columns without rows give one empty block."""
    for first in range(0, max(1, len(group[names[0]])), BLOCK_ROWS):
        yield [group[name][first : first + BLOCK_ROWS] for name in names]
