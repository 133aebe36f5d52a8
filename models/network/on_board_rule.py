"""The on-board routing rule, on the cluster tree of Pachler (2024), section 5.4.3."""

import numpy as np

from ..support.arrays import NONE, Ints
from ..support.kernels import kernel

ROOT = 1


@kernel
def follow_rule(visible: Ints, beam_cluster: Ints, satellite_cluster: Ints, preferred: Ints) -> Ints:
    """Each beam's preferred satellite if it may use that, else the highest that it may use, else -1."""
    chosen = np.full(len(visible), NONE)
    for beam in range(len(visible)):
        for satellite in visible[beam]:
            if satellite == NONE:
                break
            if chosen[beam] == NONE or satellite == preferred[beam]:
                node = satellite_cluster[satellite]
                while node > beam_cluster[beam]:
                    node >>= 1
                if node == beam_cluster[beam]:
                    chosen[beam] = satellite
                    if preferred[beam] == NONE or satellite == preferred[beam]:
                        break
    return chosen
