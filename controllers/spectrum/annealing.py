"""The fast search for a spectrum plan: simulated annealing, one beam and those it displaces at a time.

The search is beamloop's own, for the problem of Pachler (2024), Eq. 5.20.
"""

from typing import NamedTuple

import numpy as np

from ...models.radio.spectrum import Channels
from ...models.support.arrays import NONE, Floats, Ints
from ...models.support.kernels import inline_kernel, inner_kernel, kernel
from .assignment import Assignment, Worth, power_saved

HOTTEST = 0.5
"""The first sweep's temperature, as a share of what one channel is worth. It falls evenly to 0."""
FEWEST_MOVES = 100_000


class _Problem(NamedTuple):
    start: Ints
    neighbour: Ints
    close: Ints
    """For each neighbour, 1 if it may interfere and 0 if it only may share a satellite."""
    below_mhz: Floats
    band: Ints
    worth: Worth
    slots: Ints
    lost: Floats
    """[beam, channel]: what it would lose with a channel that it holds, and all on the shorter side of that."""
    worths: Floats
    """[first channel, last channel], for the beam at hand."""
    ends: Ints
    """[first channel]: the first channel that adds nothing to it."""


def anneal(problem: Assignment, start: Channels, sweeps: int, rng: np.random.Generator) -> Channels:
    spectrum, (same, close) = problem.spectrum, problem.conflicts
    kinds = same.astype(np.int8) + 2 * close.astype(np.int8)
    below_mhz = np.append(0, np.cumsum(spectrum.bandwidth_mhz))
    neighbours = kinds.indptr.astype(np.uint64), kinds.indices.astype(np.uint32), kinds.data >> 1
    channels = len(spectrum)
    room = np.empty((len(problem.slots), channels)), np.empty((channels, channels)), np.empty(channels, np.int64)
    flat = _Problem(*neighbours, below_mhz, spectrum.band, problem.worth, problem.slots, *room)
    table = np.stack(start, axis=1).astype(np.int16)  # a row for each beam, so that a neighbour is one cache line
    loss = np.empty((spectrum.reuse, spectrum.polarizations, channels))
    channel_mhz = spectrum.bandwidth_mhz.max()
    channel_worth = min(channel_mhz, problem.worth.of(np.arange(len(table)), np.full(len(table), channel_mhz)).max())
    best, most = start, problem.value(start)
    for heat in np.linspace(HOTTEST, 0, max(sweeps, min(10 * sweeps, FEWEST_MOVES // len(table)))):
        _sweep(flat, table, loss, heat * channel_worth, rng)
        held = Channels(*table.T.astype(np.int64))
        if (value := problem.value(held)) > most:
            best, most = held, value
    return best


@inline_kernel
def _worth(problem: _Problem, beam: int, first: int, last: int) -> float:
    width = problem.below_mhz[last] - problem.below_mhz[first]
    needed, bonus, price, mbps_per_mhz = problem.worth
    saved = power_saved(needed[beam], width, mbps_per_mhz) if mbps_per_mhz else 0.0
    return bonus[beam] + min(width, needed[beam]) + saved - price * width if last > first else 0.0


@inline_kernel
def _remainder(first: int, last: int, low: int, high: int) -> tuple[int, int]:
    """The longer side of first..last that is left when low..high is taken."""
    return (first, max(first, low)) if low - first >= last - high else (min(high, last), last)


@kernel
def _sweep(problem: _Problem, table: Ints, loss: Floats, temperature: float, rng: np.random.Generator) -> None:
    displaced = np.empty(len(table), np.int64)
    for beam in range(len(table)):
        _seat(problem, table, beam, table[beam, 0], table[beam, 0] + table[beam, 1])
    for beam in range(len(table)):
        count = _reseat(problem, table, loss, beam, temperature, rng, displaced)
        for other in displaced[:count].copy():
            _reseat(problem, table, loss, other, 0.0, rng, displaced)


@inner_kernel
def _seat(problem: _Problem, table: Ints, beam: int, first: int, last: int) -> None:
    table[beam, 0], table[beam, 1], worth = first, last - first, _worth(problem, beam, first, last)
    for channel in range(first, last):
        low, high = _remainder(first, last, channel, channel + 1)
        problem.lost[beam, channel] = worth - _worth(problem, beam, low, high)


@inner_kernel
def _reseat(
    problem: _Problem,
    table: Ints,
    loss: Floats,
    beam: int,
    temperature: float,
    rng: np.random.Generator,
    displaced: Ints,
) -> int:
    """Move the beam to the option that gains most, give or take the temperature. Returns how many it displaced."""
    span = range(problem.start[beam], problem.start[beam + 1])
    loss[:] = 0
    for at in span:
        other = problem.neighbour[at]
        first, count, polarization, slot = table[other, 0], table[other, 1], table[other, 2], table[other, 3]
        for channel in range(np.uint64(first), np.uint64(first + count)):
            if problem.close[at]:
                for reuse in range(len(loss)):
                    loss[reuse, polarization, channel] += problem.lost[other, channel]
            else:
                loss[slot, polarization, channel] += problem.lost[other, channel]

    allowance = -temperature * np.log(1 - rng.random())
    held = _worth(problem, beam, table[beam, 0], table[beam, 0] + table[beam, 1])
    low, high, polarization, reuse = _best_option(problem, table, loss, beam, held - allowance, temperature, rng)
    if low == NONE:
        return 0
    gain, count = _worth(problem, beam, low, high) - held, 0
    for at in span:
        other = problem.neighbour[at]
        first, last = table[other, 0], table[other, 0] + table[other, 1]
        overlaps = (first < high) & (low < last) & (table[other, 2] == polarization)
        if overlaps & ((problem.close[at] > 0) | (table[other, 3] == reuse)):
            kept_first, kept_last = _remainder(first, last, low, high)
            gain -= _worth(problem, other, first, last) - _worth(problem, other, kept_first, kept_last)
            displaced[count], count = other, count + 1
    if gain < -allowance - 1e-9:
        return 0
    for other in displaced[:count]:
        first, last = _remainder(table[other, 0], table[other, 0] + table[other, 1], low, high)
        _seat(problem, table, other, first, last)
    _seat(problem, table, beam, low, high)
    table[beam, 2], table[beam, 3] = polarization, reuse
    return count


@inline_kernel
def _best_option(
    problem: _Problem, table: Ints, loss: Floats, beam: int, least: float, temperature: float, rng: np.random.Generator
) -> tuple[int, int, int, int]:
    """Of the options but the present one that net at least `least`; the losses of their channels are simply added."""
    best, most = (NONE, NONE, NONE, NONE), -np.inf
    present = table[beam, 0], table[beam, 1], table[beam, 2], table[beam, 3]
    channels, worths, ends = loss.shape[2], problem.worths, problem.ends
    for low in range(channels):
        high, before = low, 0.0
        while high < channels and problem.band[high] == problem.band[low]:
            worths[low, high] = _worth(problem, beam, low, high + 1)
            if worths[low, high] <= before:
                break
            high, before = high + 1, worths[low, high]
        ends[low] = high if before >= least - 1e-9 else low
    for reuse in range(problem.slots[beam]):
        for polarization in range(loss.shape[1]):
            for low in range(channels):
                lost = 0.0
                for last in range(low, ends[low]):
                    lost += loss[reuse, polarization, last]
                    gain = worths[low, last] - lost
                    if gain >= least - 1e-9 and (low, last + 1 - low, polarization, reuse) != present:
                        score = gain + (temperature + 1e-6) * rng.random()
                        if score > most:
                            best, most = (low, last + 1, polarization, reuse), score
    return best
