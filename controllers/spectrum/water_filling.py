"""A fixed spectrum plan, made in one greedy pass.

Each beam in turn takes the channels that its demand needs, or the most that the beams in conflict with it have left.
This is the baseline frequency assignment of Pachler (2024), chapter 5.
"""

import numpy as np

from ...models.radio.conflicts import Conflicts
from ...models.radio.spectrum import Channels, Spectrum
from ...models.support.arrays import Bools, Floats, Ints
from ...models.support.kernels import kernel
from ..observation import Observation
from ..policies import SpectrumPolicy


class WaterFilling(SpectrumPolicy):
    """A fixed plan: each beam in turn, largest first, takes the channels that it needs or the most that still fit."""

    fixed = True

    def decide(self, obs: Observation) -> Channels:
        assert obs.conflicts is not None
        return water_fill(obs.world.spectrum, obs.conflicts, needed_mhz(obs), reuse_slots(obs))


def needed_mhz(obs: Observation) -> Floats:
    return obs.demand_mbps / max(obs.world.nominal_mbps_per_mhz, 1e-9)


def reuse_slots(obs: Observation) -> Ints:
    """[beam]: as many as every satellite that may serve it has."""
    slots = np.zeros(len(obs.beams), np.int64)
    for beams, satellites in obs.world.bands_of(obs.beams, strays=True):
        slots[beams] = obs.world.radio.reuse[satellites].min()
    return slots


def water_fill(
    spectrum: Spectrum, conflicts: Conflicts, needed_mhz: Floats, slots: Ints, order: Ints | None = None
) -> Channels:
    held = Channels.none(len(needed_mhz))
    same, close = ((pairs.indptr, pairs.indices) for pairs in conflicts)
    free = np.empty((spectrum.reuse, spectrum.polarizations, len(spectrum)), bool)
    order = np.argsort(-needed_mhz, kind="stable") if order is None else order
    _fill(order, needed_mhz, slots, same, close, spectrum.bandwidth_mhz, spectrum.band, free, held)
    return held


@kernel
def _fill(
    order: Ints,
    needed: Floats,
    slots: Ints,
    same: tuple[Ints, Ints],
    close: tuple[Ints, Ints],
    bandwidth: Floats,
    band: Ints,
    free: Bools,
    held: Channels,
) -> None:
    first, count, polarization, reuse = held
    for beam in order:
        free[:] = True
        free[slots[beam] :] = False
        for other in same[1][same[0][beam] : same[0][beam + 1]]:
            for channel in range(first[other], first[other] + count[other]):
                free[reuse[other], polarization[other], channel] = False
        for other in close[1][close[0][beam] : close[0][beam + 1]]:
            for channel in range(first[other], first[other] + count[other]):
                free[:, polarization[other], channel] = False
        best = 0.0
        for r, p, low in np.ndindex(free.shape):
            high, width = low, 0.0
            while high < len(band) and free[r, p, high] and band[high] == band[low] and width < needed[beam]:
                width += float(bandwidth[high])
                high += 1
            if width > best:
                best, first[beam], count[beam], polarization[beam], reuse[beam] = width, low, high - low, p, r
            if best >= needed[beam]:
                break
