"""What the bundled siting policies return: the stations, and the account that `beamloop site` prints."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...models.support.arrays import Floats, Ints

PATIENCE = 20


class Siting(NamedTuple):
    chosen: Ints
    objective: float
    bound: Callable[[], float | None]
    """Gives an objective that no answer is below. Proving that can take longer than choosing, and a run has no need."""
    details: Mapping[str, Any]


def dual_bound(
    relax: Callable[[Floats], tuple[float, Floats]], start: Floats, best: float, rounds: int, most: float = np.inf
) -> float:
    """The highest Lagrangian bound that subgradient ascent finds, with prices from 0 to `most`.

    `relax(prices)` gives a bound and a direction. Each step aims at `best`, and shrinks when it stops gaining.
    """
    prices, bound, stride, idle, heading = start, -np.inf, 1.0, 0, np.zeros_like(start)
    for _ in range(rounds):
        value, slope = relax(prices)
        bound, idle = (value, 0) if value > bound else (bound, idle + 1)
        stride, idle = (stride * 0.7, 0) if idle >= PATIENCE else (stride, idle)
        heading = 0.7 * heading + 0.3 * slope
        if bound >= best * (1 - 1e-4) or stride < 1e-4 or not (size := float((heading * heading).sum())):
            break
        prices = np.clip(prices + stride * (best - value) / size * heading, 0, most)
    return min(max(bound, 0), best)
