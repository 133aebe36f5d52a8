"""What an agent sees of a beam's sky: a fixed number of candidate satellites, each with features from 0 to 1."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...controllers import NONE, Bools, Floats, Ints, Observation
from ...models.support.errors import InputError
from ...models.support.kernels import inline_kernel, inner_kernel, kernel

USUAL_CANDIDATES = 6
FEATURES = "elevation", "time left", "rate", "load", "present", "need"
ELEVATION, TIME_LEFT, RATE, LOAD, PRESENT, NEED = range(len(FEATURES))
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
        visible, world, beams = obs.visible, obs.world, obs.routed.size
        need = obs.demand_mbps / max(world.nominal_mbps_per_mhz, 1e-9) / world.spectrum.total_mhz
        links = visible.satellite, visible.elevation_deg, visible.remaining_s, obs.rate_mbps_per_mhz
        found = cls(np.empty((beams, count), np.int64), np.zeros((beams, count, len(FEATURES)), np.float32))
        _describe(*links, visible.count, obs.routed, need, obs.alive.size, found.satellite, found.features)
        return found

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


@kernel
def _describe(
    visible: Ints,
    elevation_deg: Floats,
    remaining_s: Floats,
    rate_mbps_per_mhz: Floats,
    in_view: Ints,
    routed: Ints,
    need: Floats,
    satellites: int,
    candidates: Ints,
    features: NDArray[np.float32],
) -> None:
    """The first four arrays are [beam, k].

    `need` is the share of one satellite's spectrum that each beam would take.
    """
    load = np.zeros(satellites + 1)  # the last is for -1
    for beam, satellite in enumerate(routed):
        load[satellite] += need[beam]
    chosen = np.empty(visible.shape[1], np.bool_)
    for beam in range(len(routed)):
        _choose(visible[beam], remaining_s[beam], in_view[beam], routed[beam], candidates.shape[1], chosen)
        place = 0
        for k in range(in_view[beam]):
            if chosen[k]:
                satellite, own = visible[beam, k], features[beam, place]
                present = satellite == routed[beam]
                candidates[beam, place] = satellite
                own[ELEVATION] = _clipped(elevation_deg[beam, k] / 90)
                own[TIME_LEFT] = _squashed(remaining_s[beam, k] / HALF_TIME_S)
                own[RATE] = _clipped(rate_mbps_per_mhz[beam, k] / BEST_MBPS_PER_MHZ)
                own[LOAD] = _squashed(load[satellite] - need[beam] * present)
                own[PRESENT] = present
                own[NEED] = _squashed(need[beam])
                place += 1
        for empty in range(place, candidates.shape[1]):
            candidates[beam, empty] = NONE


@inner_kernel
def _choose(visible: Ints, remaining_s: Floats, in_view: int, present: int, count: int, chosen: Bools) -> None:
    """Marks the candidates of a beam: the highest satellite, its own, the longest lasting, and the next highest."""
    own = longest = 0
    for k in range(in_view):
        chosen[k] = False
        own = k if visible[k] == present else own
        longest = k if remaining_s[k] > remaining_s[longest] else longest
    for turn in range(in_view + 3 if in_view else 0):
        k = (0, own, longest)[turn] if turn < 3 else turn - 3
        if count and not chosen[k]:
            chosen[k] = True
            count -= 1


@inline_kernel
def _squashed(ratio: float) -> float:
    return _clipped(ratio / (1 + ratio))


@inline_kernel
def _clipped(value: float) -> float:
    return min(max(value, 0.0), 1.0)
