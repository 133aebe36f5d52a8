"""For policies that decide less often than every step: satellites that stay in view until the next decision."""

import numpy as np

from ...models.geometry.visibility import Visible
from ...models.support.arrays import NONE, Bools, Floats, Ints
from ..observation import Observation


def lasts(obs: Observation, satellite: Ints) -> Bools:
    """[beam]: whether its satellite is in view now, and at every step until the next decision."""
    column = obs.visible.column(satellite)
    if obs.hold_s == 0:
        return np.asarray(column != NONE)
    return np.asarray((column != NONE) & (obs.visible.remaining_s[np.arange(len(column)), column] >= obs.hold_s))


def lasting(visible: Visible, hold_s: float) -> Bools:
    """[beam, k]: the satellites that last this long or, where none does, the longest."""
    seen: Bools = visible.satellite != NONE
    if hold_s == 0:
        return seen
    longest_s: Floats = visible.remaining_s.max(axis=1, keepdims=True)
    return seen & (visible.remaining_s >= np.minimum(hold_s, longest_s))


def best_lasting(visible: Visible, score: Floats, hold_s: float) -> Ints:
    return visible.pick(np.where(lasting(visible, hold_s), score, -np.inf).argmax(axis=1))
