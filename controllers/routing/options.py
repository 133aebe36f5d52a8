"""Every way of serving every beam, for the exact forms of routing.

An option is one beam on one satellite in its view. The MILPs of Pachler (2024), chapter 5, choose among the options and
count the pairs of beams that the choice brings together.
"""

from typing import NamedTuple

import numpy as np

from ...models.radio.isolation import close_pairs
from ...models.support.arrays import Bools, Ints, distinct
from ..observation import Observation
from ..solving.model import Model


class Options(NamedTuple):
    """One entry for each beam and satellite in view, by beam and then in order of preference."""

    beam: Ints
    satellite: Ints
    close: Ints
    """[pair, 2]: options of two beams that would interfere, lower beam first."""


def options_of(obs: Observation, allowed: Bools, preferred: Ints | None = None) -> Options:
    """`allowed` is [beam, k]."""
    beam, column = np.nonzero(allowed)
    satellite = obs.visible.satellite[beam, column].astype(np.int64)
    if preferred is not None:
        satellite = satellite[np.lexsort((satellite != preferred[beam], beam))]
    close = close_pairs(obs.world.radio.user_isolation, obs.beams, obs.position_km, beam, satellite)
    return Options(beam, satellite, close[beam[close[:, 0]] != beam[close[:, 1]]])


def pair_keys(pairs: Ints) -> Ints:
    """One number for each [pair, 2] of beams."""
    return np.asarray(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1])


def among(keys: Ints, met: Ints) -> Bools:
    """`met` is sorted. It grows to millions, which `np.isin` would sort again."""
    return np.asarray(np.searchsorted(met, keys, "right") > np.searchsorted(met, keys))


def with_keys(met: Ints, keys: Ints) -> Ints:
    new = distinct(keys[~among(keys, met)])
    return np.insert(met, np.searchsorted(met, new), new)


def count_new_pairs(model: Model, name: str, both: Ints, keys: Ints, met: Ints) -> Ints:
    """A variable for each pair of beams not yet met, which is 1 if `both` of any of its [row, 2] are (Eq. 5.10)."""
    new = ~among(keys, met)
    pairs, pair = np.unique(keys[new], return_inverse=True)
    counted, row = model.variables(len(pairs), upper=1), np.arange(len(pair))
    model.require(name, len(row), (row[:, None], both[new], 1), (row, counted[pair], -1), at_most=1)
    return counted
