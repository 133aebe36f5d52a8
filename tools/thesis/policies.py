"""Variants of bundled policies that only the comparison with the thesis needs."""

import numpy as np
from scipy.spatial import KDTree

from ...controllers import Channels, Conflicts, Observation
from ...controllers.routing.clustered.policy import Clustered, ramps_for
from ...controllers.spectrum.water_filling import WaterFilling, needed_mhz, reuse_slots, water_fill
from ...models.radio.conflicts import listed_pairs
from ...models.support.arrays import Ints


class DeclaredClusters(Clustered):
    """States its pairs as the thesis does, and so needs no rehearsal.

    Two beams may share a satellite if they are on one branch and near enough to see one in common (Eq. 5.11). The pairs
    that interfere are those met in the warm-up.
    """

    def prepare(self, obs: Observation) -> None:
        super().prepare(obs)
        sharing: list[Ints] = [np.empty((0, 2), np.int64)]
        for beams, satellites in obs.world.bands_of(obs.beams):
            apart_km = ramps_for(obs, float(obs.world.satellites.altitude_km[satellites].max()), 0).apart_km
            cluster = self._cluster[beams]
            for leaf in range(len(self._tree)):
                branch: Ints = beams[(self._tree.first[cluster] <= leaf) & (leaf < self._tree.last[cluster])]
                sharing.append(
                    branch[KDTree(obs.beams.position_km[branch]).query_pairs(apart_km, output_type="ndarray")]
                )
        interfering = np.stack(np.divmod(self._met, 1 << 32), axis=1)
        self._conflicts = Conflicts(
            *(listed_pairs(each, len(obs.beams)) for each in (np.concatenate(sharing), interfering))
        )

    def conflicts(self) -> Conflicts:
        return self._conflicts


class UnsortedFilling(WaterFilling):
    """Takes the beams in a random order. The thesis does not give the order of its water-filling."""

    def decide(self, obs: Observation) -> Channels:
        assert obs.conflicts is not None
        order = obs.rng.permutation(len(obs.beams))
        return water_fill(obs.world.spectrum, obs.conflicts, needed_mhz(obs), reuse_slots(obs), order)
