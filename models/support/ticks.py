"""Time is counted in whole microseconds, called ticks, so that two ways of working out one instant agree."""

from typing import Any

import numpy as np

from .kernels import inline_kernel

TICKS_PER_S = 1e6
TICK_S = 1 / TICKS_PER_S


@inline_kernel
def round_to_tick(time_s: Any) -> Any:
    """Takes a number or, outside kernels, an array."""
    return np.rint(time_s * TICKS_PER_S) / TICKS_PER_S
