"""A ground network whose nodes are candidate stations.

Each link's delay is that of light in fibre along the ground between its ends. The siting method of Torkzaban et al.
(2020) works on such a network.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..geometry.earth import FIBRE_KM_S, ground_distance_km
from ..support.arrays import Floats, Ints
from ..support.immutable import Record, lazy


@dataclass(frozen=True, eq=False)
class Backbone(Record):
    name: Sequence[str]
    up: Floats
    """[node, 3]"""
    candidate: Ints
    """The node of each candidate station."""
    ends: Ints
    """[link, 2]. Parallel links are kept apart."""
    capacity_mbps: Floats
    """[link]: both ways together; NaN where the file does not say."""

    @lazy
    def delay_ms(self) -> Floats:
        return 1000 * ground_distance_km(self.up[self.ends[:, 0]], self.up[self.ends[:, 1]]) / FIBRE_KM_S

    def cut_off(self) -> list[str]:
        """The nodes outside the largest connected part."""
        _, part = connected_components(
            coo_array((np.ones(len(self.ends)), tuple(self.ends.T)), (len(self.name),) * 2), directed=False
        )
        return list(compress(self.name, part != np.bincount(part).argmax()))
