"""The frequency assignment problem, and its MILP: Pachler (2024), Eq. 5.20 and Algorithm 5."""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import triu
from scipy.spatial import KDTree

from ...models.radio.conflicts import Conflicts, Pairs
from ...models.radio.spectrum import Channels, Spectrum
from ...models.support.arrays import Bools, Floats, Ints, runs
from ...models.support.kernels import kernel
from ..observation import Observation
from ..solving.model import Model
from ..solving.solver import Solver, refuse_if_vast

IDLE_PRICE = 1e-4
"""So that no beam takes spectrum that it cannot use."""
LEAST_MBPS_PER_MHZ = 0.45
"""What QPSK 1/4 carries, at the usual roll-off."""
Width = TypeVar("Width", float, Floats)


class Worth(NamedTuple):
    """A beam with w MHz is worth bonus + min(w, needed) - price x w; one with none, or that needs none, nothing.

    Where `mbps_per_mhz` is given, it is also worth the power that it saves by spreading its demand over more MHz.
    """

    needed_mhz: Floats
    bonus: Floats
    price: float
    mbps_per_mhz: float = 0.0
    """What a link carries at full power."""

    @classmethod
    def of_throughput(cls, needed_mhz: Floats) -> "Worth":
        return cls(needed_mhz, np.zeros(len(needed_mhz)), IDLE_PRICE)

    @classmethod
    def of_beams(cls, needed_mhz: Floats, spectrum: Spectrum) -> "Worth":
        """At a fixed EIRP density power goes with bandwidth. One beam outweighs all the power there can be."""
        channel_mhz = float(spectrum.bandwidth_mhz.max())
        return cls(np.zeros(len(needed_mhz)), np.where(needed_mhz > 0, channel_mhz, 0.0), 1 / (len(needed_mhz) + 1))

    @classmethod
    def of_power(cls, needed_mhz: Floats, mbps_per_mhz: float) -> "Worth":
        """Power is counted in MHz at the EIRP-density limit, and each MHz that a beam lacks is charged as one of them.

        No beam can gain more than twice what it needs, so one beam's bonus outweighs the gains of all.
        """
        return cls(needed_mhz, np.where(needed_mhz > 0, 2 * needed_mhz.sum(), 0.0), IDLE_PRICE, mbps_per_mhz)

    def of(self, beam: Ints, width_mhz: Floats) -> Floats:
        gross = self.bonus[beam] + np.minimum(width_mhz, self.needed_mhz[beam])
        if self.mbps_per_mhz:
            gross = gross + power_saved(self.needed_mhz[beam], width_mhz, self.mbps_per_mhz)
        return np.where(width_mhz > 0, gross - self.price * width_mhz, 0)


@kernel
def power_saved(needed_mhz: Width, width_mhz: Width, mbps_per_mhz: float) -> Width:
    """By carrying a demand in `width_mhz` and not in `needed_mhz`: Shannon's law, down to the sturdiest MODCOD."""
    demand_mbps, least = needed_mhz * mbps_per_mhz, min(LEAST_MBPS_PER_MHZ, mbps_per_mhz)
    rate = np.minimum(np.maximum(demand_mbps / np.maximum(width_mhz, 1e-9), least), mbps_per_mhz)
    saved: Width = needed_mhz - demand_mbps / rate * (2.0**rate - 1) / (2.0**mbps_per_mhz - 1)
    return saved


@dataclass(frozen=True)
class Assignment:
    spectrum: Spectrum
    conflicts: Conflicts
    worth: Worth
    slots: Ints
    """[beam]: how many reuse slots it may choose from."""

    def value(self, held: Channels) -> float:
        return float(self.worth.of(np.arange(len(held.channels)), self.spectrum.width_mhz(held)).sum())

    def by_neighbourhoods(self, held: Channels, obs: Observation, size: int, patience: int) -> Channels:
        index, idle = KDTree(obs.beams.position_km), 0
        while idle < patience:
            centre_km = obs.beams.position_km[obs.rng.integers(len(obs.beams))]
            _, free = index.query(centre_km, list(range(1, min(size, len(obs.beams)) + 1)))
            found = self.exact(held, obs.solver, np.sort(free))
            held, idle = (found, 0) if self.value(found) > self.value(held) + 1e-6 else (held, idle + 1)
        return held

    def exact(self, held: Channels, solver: Solver, free: Ints | None = None) -> Channels:
        """The best channels for the `free` beams (by default all), starting from `held`, in which the others stay."""
        free = np.arange(len(held.channels)) if free is None else free
        same, close = (triu(pairs[free][:, free], format="coo") for pairs in self.conflicts)
        shape = self.spectrum.reuse, self.spectrum.polarizations, len(self.spectrum)
        terms = int((same.nnz + close.nnz + len(free) * shape[2]) * np.prod(shape)) * 3
        refuse_if_vast("the spectrum plan", terms, 'use fewer locations, or method = "fast"')
        beam, options = self._options(free, self._blocked(held, free))

        model = Model("the spectrum plan")
        takes = model.binaries(len(beam))
        uses = model.variables(len(free) * int(np.prod(shape)), upper=1).reshape(len(free), *shape)
        model.require("one option", len(free), (beam, takes, 1), at_most=1)
        option, step = runs(options.channels)
        channel = options.first_channel[option] + step
        slot = uses[beam[option], options.reuse[option], options.polarization[option], channel]
        used = (slot - uses.min(), takes[option], 1), (uses - uses.min(), uses, -1)
        model.require("slots used", uses.size, *used, at_least=0, at_most=0)
        rows = np.arange(same.nnz * uses[0].size).reshape(-1, *shape)
        model.require("Eq. 5.18", rows.size, (rows, uses[same.row], 1), (rows, uses[same.col], 1), at_most=1)
        rows = np.arange(close.nnz * uses[0, 0].size).reshape(-1, 1, *shape[1:])
        model.require("Eq. 5.19", rows.size, (rows, uses[close.row], 1), (rows, uses[close.col], 1), at_most=1)
        model.minimise((takes, -self.worth.of(free[beam], self.spectrum.width_mhz(options))))

        table = np.array(held)
        chosen = solver.solve(model, (takes, (table[:, free[beam]] == options).all(axis=0))).values[takes] > 0
        table[:, free] = Channels.none(len(free))
        table[:, free[beam[chosen]]] = np.array(options)[:, chosen]
        return Channels(*table)

    def _blocked(self, held: Channels, free: Ints) -> Bools:
        """[free beam, reuse, polarisation, channel]: what the beams that stay rule out."""
        shape = self.spectrum.reuse, self.spectrum.polarizations, len(self.spectrum)
        beam, step = runs(np.where(np.isin(np.arange(len(held.channels)), free), 0, held.channels))
        slot = np.ravel_multi_index((held.reuse[beam], held.polarization[beam], held.first_channel[beam] + step), shape)
        taken = Pairs((np.ones(len(beam), bool), (beam, slot)), (len(held.channels), int(np.prod(shape))))
        same, close = ((pairs[free] @ taken).toarray().reshape(-1, *shape) for pairs in self.conflicts)
        return np.asarray(
            same | close.any(axis=1, keepdims=True) | (np.arange(shape[0]) >= self.slots[free, None])[..., None, None]
        )

    def _options(self, free: Ints, blocked: Bools) -> tuple[Ints, Channels]:
        """Every run of open channels that is worth more than it would be without its last."""
        channels = len(self.spectrum)
        below = np.concatenate([np.zeros_like(blocked[..., :1], int), np.cumsum(blocked, axis=-1)], axis=-1)
        first, last = np.triu_indices(channels)
        fits = (below[..., last + 1] == below[..., first]) & (self.spectrum.band[first] == self.spectrum.band[last])
        beam, reuse, polarization, span = np.nonzero(fits)
        options = Channels(first[span], last[span] - first[span] + 1, polarization, reuse)
        width_mhz = self.spectrum.width_mhz(options)
        narrower_mhz = np.where(options.channels == 1, 0, width_mhz - self.spectrum.bandwidth_mhz[last[span]])
        useful = self.worth.of(free[beam], width_mhz) > self.worth.of(free[beam], narrower_mhz)
        return beam[useful], Channels(*(part[useful] for part in options))
