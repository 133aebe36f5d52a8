"""The user link's channels, and who holds them.

Each band is cut into channels. A satellite can use every channel once in each polarisation and reuse slot, and a beam
holds a run of neighbouring channels, as in Pachler (2024), sections 5.6 to 5.8. Beams may also take turns on channels,
which is the beam hopping that its section 9.3 proposes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Bools, Floats, Ints, frozen
from ..support.immutable import Record, lazy
from ..support.kernels import inline_kernel, kernel, lean_kernel
from ..support.tables import Row, Table
from .hardware import Payload, UserLink

ALL_THE_TIME = 1_000_000
"""Shares of the time are counted in millionths, so that they add up exactly."""


class Channels(NamedTuple):
    """Each beam's share of the spectrum: `channels` neighbours within one band, from `first_channel`. 0 is none."""

    first_channel: Ints
    channels: Ints
    polarization: Ints
    reuse: Ints

    @classmethod
    def none(cls, beams: int) -> "Channels":
        return cls(np.full(beams, NONE), np.zeros(beams, np.int64), np.full(beams, NONE), np.full(beams, NONE))


class SharedChannels(NamedTuple):
    """As `Channels`, for beams that take turns: each has all its channels for `time_share` of the time, up to 1."""

    first_channel: Ints
    channels: Ints
    polarization: Ints
    reuse: Ints
    time_share: Floats


Held = Channels | SharedChannels


class Allocation(Row):
    """One beam's channels, as the fleet stores them. A beam that has no channels or no time has these first values."""

    first_channel: int = NONE
    channels: int = 0
    polarization: int = NONE
    reuse: int = NONE
    time_parts: int = 0
    """Its share of the time, in parts of `ALL_THE_TIME`."""


def allocations_of(held: SharedChannels) -> Table[Allocation]:
    allocations = Allocation.table(held.channels.size)
    _allocate_all(allocations, frozen(held))
    return allocations


@lean_kernel
def _allocate_all(allocations: Table[Allocation], held: SharedChannels) -> None:
    for beam, allocation in enumerate(allocations):
        allocate(allocation, held, beam)


@inline_kernel
def allocate(allocation: Allocation, held: SharedChannels, beam: int) -> None:
    """Gives the allocation this beam's channels.

    Shares of the time are rounded down, so that shares which fit still do.
    """
    time_parts = math.floor(held.time_share[beam] * ALL_THE_TIME + 1e-6)
    has_any = held.channels[beam] > 0 and time_parts > 0
    allocation.first_channel = held.first_channel[beam] if has_any else NONE
    allocation.channels = held.channels[beam] if has_any else 0
    allocation.polarization = held.polarization[beam] if has_any else NONE
    allocation.reuse = held.reuse[beam] if has_any else NONE
    allocation.time_parts = time_parts if has_any else 0


def shared_channels_of(allocations: Table[Allocation]) -> SharedChannels:
    return SharedChannels(
        first_channel=allocations["first_channel"].copy(),
        channels=allocations["channels"].copy(),
        polarization=allocations["polarization"].copy(),
        reuse=allocations["reuse"].copy(),
        time_share=allocations["time_parts"] / ALL_THE_TIME,
    )


@inline_kernel
def same_channels(one: Allocation, other: Allocation) -> bool:
    """Whether two allocations differ at most in their shares of the time."""
    same_run = one.first_channel == other.first_channel and one.channels == other.channels
    return same_run and one.polarization == other.polarization and one.reuse == other.reuse


@dataclass(frozen=True, eq=False)
class Spectrum(Record):
    """The most that one satellite can transmit: every channel, in each polarisation, `reuse` times over."""

    frequency_ghz: Floats
    bandwidth_mhz: Floats
    band: Ints
    polarizations: int
    reuse: int

    @classmethod
    def of(cls, link: UserLink, payload: Payload) -> "Spectrum":
        """Each band is cut into channels, of which the last may be narrower."""
        rows = []
        for band, edges_ghz in enumerate(link.bands_ghz):
            bottom_mhz, top_mhz = np.round(np.multiply(edges_ghz, 1000), 6)
            for low_mhz in np.arange(bottom_mhz, top_mhz - 1e-6, link.channel_mhz):
                width_mhz = min(link.channel_mhz, top_mhz - low_mhz)
                rows.append(((low_mhz + width_mhz / 2) / 1000, width_mhz, band))
        frequency_ghz, bandwidth_mhz, bands = (np.array(column) for column in zip(*rows, strict=True))
        return cls(
            frequency_ghz, bandwidth_mhz, bands, payload.polarizations, max(each.reuse for _, each in payload.tiers())
        )

    def __len__(self) -> int:
        return len(self.band)

    @lazy
    def total_mhz(self) -> float:
        return float(self.bandwidth_mhz.sum()) * self.polarizations * self.reuse

    def span_mhz(self, held: Held) -> tuple[Floats, Floats]:
        """Where each beam's share begins and ends, with the bands laid end to end."""
        return self._below_mhz[held.first_channel], self._below_mhz[held.first_channel + held.channels]

    @lazy
    def _below_mhz(self) -> Floats:
        return np.append(0, np.cumsum(self.bandwidth_mhz))

    def width_mhz(self, held: Held) -> Floats:
        low_mhz, high_mhz = self.span_mhz(held)
        return high_mhz - low_mhz

    def centre_ghz(self, held: Held) -> Floats:
        bottom_ghz = self.frequency_ghz - self.bandwidth_mhz / 2000
        return np.asarray(bottom_ghz[held.first_channel] + self.width_mhz(held) / 2000)

    def occupy(self, satellite: Ints, held: Channels, satellites: int) -> tuple[Ints, Bools]:
        """The beam in each [satellite, polarisation, channel, reuse] slot, and which beams got theirs.

        Of two beams that want one slot, the first in order has it and the other is silent.
        """
        occupant = np.full((satellites, self.polarizations, len(self), self.reuse), NONE, np.int32)
        return occupant, _occupy(satellite, held, occupant)


@kernel
def _occupy(satellite: Ints, held: Channels, occupant: Ints) -> Bools:
    placed = np.zeros(len(satellite), np.bool_)
    for beam, s in enumerate(satellite):
        if s == NONE or held.channels[beam] == 0:
            continue
        first, polarization, reuse = held.first_channel[beam], held.polarization[beam], held.reuse[beam]
        placed[beam] = True
        for channel in range(first, first + held.channels[beam]):
            placed[beam] &= occupant[s, polarization, channel, reuse] == NONE
        if placed[beam]:
            occupant[s, polarization, first : first + held.channels[beam], reuse] = beam
    return placed
