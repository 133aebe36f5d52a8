"""What an agent sees of a beam's sky: a fixed number of candidate satellites, each with features from 0 to 1."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...controllers import NONE, Bools, Ints, Observation
from ...models.support.errors import InputError

USUAL_CANDIDATES = 6
FEATURES = "elevation", "time left", "rate", "load", "present", "need"
HALF_TIME_S = 300.0
"""The time left at which that feature is a half."""
BEST_MBPS_PER_MHZ = 6.0


class Candidates(NamedTuple):
    satellite: Ints
    """[beam, candidate], highest first, padded with -1."""
    features: NDArray[np.float32]
    """[beam, candidate, feature], padded with 0."""

    @classmethod
    def of(cls, obs: Observation, count: int) -> "Candidates":
        """The present satellite and the one that stays longest are among them. The rest are the highest."""
        visible, beam = obs.visible, np.arange(len(obs.routed))[:, None]
        seen = visible.satellite != NONE
        present = seen & (visible.satellite == obs.routed[:, None])
        rank = np.tile(np.arange(seen.shape[1]), (len(beam), 1))
        rank[beam[:, 0], visible.remaining_s.argmax(axis=1)] = -1
        rank[present], rank[:, 0] = -2, -3
        column = np.sort(np.argsort(rank, axis=1, kind="stable")[:, :count], axis=1)
        own, width = (beam, column), column.shape[1]

        satellite, features = np.full((len(beam), count), NONE), np.zeros((len(beam), count, len(FEATURES)), np.float32)
        satellite[:, :width] = visible.satellite[own]
        need = obs.demand_mbps / max(obs.world.nominal_mbps_per_mhz, 1e-9) / obs.world.spectrum.total_mhz
        load = np.bincount(obs.routed + 1, need, len(obs.alive) + 1)[satellite[:, :width] + 1]
        columns = (
            visible.elevation_deg[own] / 90,
            _squashed(visible.remaining_s[own] / HALF_TIME_S),
            obs.rate_mbps_per_mhz[own] / BEST_MBPS_PER_MHZ,
            _squashed(load - need[:, None] * present[own]),
            present[own],
            _squashed(need[:, None]),
        )
        for at, values in enumerate(columns):
            features[:, :width, at] = np.where(seen[own], values, 0)
        return cls(satellite, features.clip(0, 1))

    @property
    def mask(self) -> Bools:
        """The first is always allowed. For a beam with nothing in view, it means no satellite."""
        allowed: Bools = self.satellite != NONE
        allowed[:, 0] = True
        return allowed

    def chosen(self, action: Any) -> Ints:
        """[beam]: its satellite. An action that the mask forbids takes the first candidate."""
        action, (beams, count) = np.asarray(action), self.satellite.shape
        if action.shape != (beams,) or action.dtype.kind not in "iu" or ((action < 0) | (action >= count)).any():
            raise InputError(f"an action should have a whole number from 0 to {count - 1} for each of {beams} beams")
        satellite = self.satellite[np.arange(beams), action]
        return np.where(satellite == NONE, self.satellite[:, 0], satellite)


def _squashed(ratio: Any) -> Any:
    return ratio / (1 + ratio)
