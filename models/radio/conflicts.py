"""The pairs of beams that a fixed spectrum plan must keep apart: R_A and R_E of Pachler (2024), section 5.2."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..support.arrays import NONE, Ints

Pairs = csr_array
"""A symmetric [beam, beam] matrix of booleans, with nothing on its diagonal."""


class Conflicts(NamedTuple):
    same_satellite: Pairs
    """May share a satellite, so must differ in channel, polarisation or reuse slot."""
    interfering: Pairs
    """May come too close, so must differ in channel or polarisation."""

    @classmethod
    def none(cls, beams: int) -> "Conflicts":
        return cls(Pairs((beams, beams), dtype=bool), Pairs((beams, beams), dtype=bool))

    def sizes(self) -> tuple[int, int]:
        return self.same_satellite.nnz // 2, self.interfering.nnz // 2


def symmetric(matrix: Any) -> Pairs:
    """From any square matrix that marks each pair one way or both."""
    pairs = Pairs(matrix, dtype=bool)
    return _off_diagonal(Pairs(pairs + pairs.T))


def listed_pairs(pairs: Ints, beams: int) -> Pairs:
    """From [pair, 2]."""
    one, other = pairs.T.astype(np.int32)
    return symmetric(Pairs((np.ones(len(one), bool), (one, other)), (beams, beams)))


def sharing_pairs(history: Sequence[Ints], satellites: int) -> Pairs:
    """The beams that have one satellite at once, in any of these assignments."""
    serving = np.array(history)
    step, beam = np.nonzero(serving != NONE)
    where = beam.astype(np.int32), (step * satellites + serving[step, beam]).astype(np.int32)
    uses = Pairs((np.ones(len(beam), bool), where), (serving.shape[1], len(serving) * satellites))
    return _off_diagonal(uses @ uses.T)


def _off_diagonal(pairs: Pairs) -> Pairs:
    pairs.data[pairs.indices == np.repeat(np.arange(pairs.shape[0], dtype=np.int32), np.diff(pairs.indptr))] = False
    pairs.eliminate_zeros()
    return pairs
