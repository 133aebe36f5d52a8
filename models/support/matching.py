"""Greedy matching, for links whose two ends each need a free antenna."""

import numpy as np

from .arrays import Bools, Ints
from .kernels import kernel


@kernel
def first_come(one: Ints, other: Ints, free: Ints) -> Bools:
    """Which links, taken in order, find something free at both ends. `free` is indexed by end."""
    free = free.copy()
    taken = np.zeros(len(one), np.bool_)
    for link in range(len(one)):
        if free[one[link]] > 0 and free[other[link]] > 0:
            taken[link] = True
            free[one[link]] -= 1
            free[other[link]] -= 1
    return taken
