"""A binary heap for kernels. Python's heapq works in numba too, but takes seconds to compile."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .kernels import allocating_kernel, inline_kernel, inner_kernel


class Heap(NamedTuple):
    """Items with their keys. The least key comes first, and among equal keys the least item."""

    key: Floats
    item: Ints
    size: Ints
    """It has one element."""


@allocating_kernel
def empty_heap(room: int) -> Heap:
    return Heap(np.empty(room), np.empty(room, np.int64), np.zeros(1, np.int64))


@inline_kernel
def _comes_before(key: float, item: int, other_key: float, other_item: int) -> bool:
    return key < other_key or (key == other_key and item < other_item)


@inner_kernel
def push(heap: Heap, key: float, item: int) -> None:
    at = heap.size[0]
    heap.size[0] += 1
    while at and _comes_before(key, item, heap.key[(at - 1) // 2], heap.item[(at - 1) // 2]):
        heap.key[at], heap.item[at] = heap.key[(at - 1) // 2], heap.item[(at - 1) // 2]
        at = (at - 1) // 2
    heap.key[at], heap.item[at] = key, item


@inner_kernel
def pop(heap: Heap) -> tuple[float, int]:
    """Removes the first item, and returns its key and itself."""
    first = heap.key[0], heap.item[0]
    heap.size[0] -= 1
    size = heap.size[0]
    key, item = heap.key[size], heap.item[size]
    at, child = 0, 1
    while child < size:
        if child + 1 < size and _comes_before(
            heap.key[child + 1], heap.item[child + 1], heap.key[child], heap.item[child]
        ):
            child += 1
        if _comes_before(key, item, heap.key[child], heap.item[child]):
            break
        heap.key[at], heap.item[at] = heap.key[child], heap.item[child]
        at, child = child, 2 * child + 1
    heap.key[at], heap.item[at] = key, item
    return first
