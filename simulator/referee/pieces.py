"""Cuts a step into a few pieces, each of which is valued by judging one state of the fleet.

Who is dark, and when, is known exactly. What a beam carries while it is lit depends on all the others, and working that
out again at every event would cost too much. So a step is cut only while too much of its links' time would otherwise be
valued in a state other than their own.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Floats, sum_by

TOLERANCE = 0.005
"""The share of the links' time that may be valued in another state."""
MOST_PIECES = 3


class Piece(NamedTuple):
    start_s: float
    end_s: float
    judged_s: float
    """The instant whose state and geometry stand for it."""


def pieces_of(start_s: float, end_s: float, time_s: Floats, weight: Floats) -> list[Piece]:
    """Each event changes the share `weight` of the links."""
    time_s, event = np.unique(time_s, return_inverse=True)
    time_s, weight = time_s[time_s > start_s], sum_by(event, weight, len(time_s))[time_s > start_s]
    edges_s = np.array([start_s, end_s])
    while len(edges_s) <= MOST_PIECES:
        piece = np.searchsorted(edges_s, time_s, side="right") - 1
        misplaced = weight * np.minimum(time_s - edges_s[piece], edges_s[piece + 1] - time_s)
        if misplaced.sum() <= TOLERANCE * (end_s - start_s):
            break
        so_far = np.cumsum(misplaced * (piece == np.bincount(piece, misplaced).argmax()))
        edges_s = np.sort(np.append(edges_s, time_s[np.searchsorted(so_far, so_far[-1] / 2)]))
    return [Piece(first, last, _judged_s(first, last, time_s, weight)) for first, last in pairwise(edges_s.tolist())]


def _judged_s(start_s: float, end_s: float, time_s: Floats, weight: Floats) -> float:
    """The earliest state that stands for the piece nearly as well as the best. Most often that is the step's sample."""
    within = (start_s < time_s) & (time_s < end_s)
    misplaced = np.append(0, np.cumsum((weight * (2 * time_s - start_s - end_s))[within]))
    good = misplaced <= misplaced.min() + TOLERANCE * (end_s - start_s)
    return float(np.append(start_s, time_s[within])[good.argmax()])
