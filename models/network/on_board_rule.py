"""The on-board routing rule, on the cluster tree of Pachler (2024), section 5.4.3."""

import numpy as np

from ..support.arrays import NONE, Ints
from ..support.kernels import inline_kernel, kernel

ROOT = 1


@inline_kernel
def is_within(node: int, cluster: int) -> bool:
    """Whether a node of the tree is this cluster, or lies below it. The children of node n are 2n and 2n + 1."""
    while node > cluster:
        node >>= 1
    return node == cluster


@kernel
def follow_rule(visible: Ints, beam_cluster: Ints, satellite_cluster: Ints, preferred: Ints) -> Ints:
    """Each beam's preferred satellite if it may use that, else the highest that it may use, else -1."""
    chosen = np.full(len(visible), NONE)
    for beam in range(len(visible)):
        for satellite in visible[beam]:
            if satellite == NONE:
                break
            is_wanted = chosen[beam] == NONE or satellite == preferred[beam]
            if is_wanted and is_within(satellite_cluster[satellite], beam_cluster[beam]):
                chosen[beam] = satellite
                if preferred[beam] == NONE or satellite == preferred[beam]:
                    break
    return chosen
