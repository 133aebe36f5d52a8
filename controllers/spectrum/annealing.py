"""The fast search for a spectrum plan: simulated annealing, one beam and those it displaces at a time.

The search is beamloop's own, for the problem of Pachler (2024), Eq. 5.20.
"""

from typing import NamedTuple

import numpy as np

from ...models.radio.spectrum import Channels
from ...models.support.arrays import NONE, Floats, Ints
from ...models.support.kernels import inner_kernel, kernel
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


def anneal(problem: Assignment, start: Channels, sweeps: int, rng: np.random.Generator) -> Channels:
    spectrum, (same, close) = problem.spectrum, problem.conflicts
    kinds = same.astype(np.int8) + 2 * close.astype(np.int8)
    below_mhz = np.append(0, np.cumsum(spectrum.bandwidth_mhz))
    flat = _Problem(
        kinds.indptr, kinds.indices, kinds.data >> 1, below_mhz, spectrum.band, problem.worth, problem.slots
    )
    table = np.stack(start, axis=1).astype(np.int16)  # a row for each beam, so that a neighbour is one cache line
    loss = np.empty((spectrum.reuse, spectrum.polarizations, len(spectrum)))
    channel_mhz = spectrum.bandwidth_mhz.max()
    channel_worth = min(channel_mhz, problem.worth.of(np.arange(len(table)), np.full(len(table), channel_mhz)).max())
    best, most = start, problem.value(start)
    for heat in np.linspace(HOTTEST, 0, max(sweeps, min(10 * sweeps, FEWEST_MOVES // len(table)))):
        _sweep(flat, table, loss, heat * channel_worth, rng)
        held = Channels(*table.T.astype(np.int64))
        if (value := problem.value(held)) > most:
            best, most = held, value
    return best


@inner_kernel
def _worth(problem: _Problem, beam: int, first: int, last: int) -> float:
    width = problem.below_mhz[last] - problem.below_mhz[first]
    needed, bonus, price, mbps_per_mhz = problem.worth
    saved = power_saved(needed[beam], width, mbps_per_mhz) if mbps_per_mhz else 0.0
    return bonus[beam] + min(width, needed[beam]) + saved - price * width if last > first else 0.0


@inner_kernel
def _remainder(first: int, last: int, low: int, high: int) -> tuple[int, int]:
    """The longer side of first..last that is left when low..high is taken."""
    return (first, max(first, low)) if low - first >= last - high else (min(high, last), last)


@kernel
def _sweep(problem: _Problem, table: Ints, loss: Floats, temperature: float, rng: np.random.Generator) -> None:
    displaced = np.empty(len(table), np.int64)
    for beam in range(len(table)):
        count = _reseat(problem, table, loss, beam, temperature, rng, displaced)
        for other in displaced[:count].copy():
            _reseat(problem, table, loss, other, 0.0, rng, displaced)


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
        first, last = table[other, 0], table[other, 0] + table[other, 1]
        for channel in range(first, last):
            low, high = _remainder(first, last, channel, channel + 1)
            lost = _worth(problem, other, first, last) - _worth(problem, other, low, high)
            for reuse in range(len(loss)):
                if problem.close[at] or reuse == table[other, 3]:
                    loss[reuse, table[other, 2], channel] += lost

    allowance = -temperature * np.log(1 - rng.random())
    held = _worth(problem, beam, table[beam, 0], table[beam, 0] + table[beam, 1])
    low, high, polarization, reuse = _best_option(problem, table, loss, beam, held - allowance, temperature, rng)
    if low == NONE:
        return 0
    gain, count = _worth(problem, beam, low, high) - held, 0
    for at in span:
        other = problem.neighbour[at]
        first, last = table[other, 0], table[other, 0] + table[other, 1]
        overlaps = first < high and low < last and table[other, 2] == polarization
        if overlaps and (problem.close[at] or table[other, 3] == reuse):
            kept_first, kept_last = _remainder(first, last, low, high)
            gain -= _worth(problem, other, first, last) - _worth(problem, other, kept_first, kept_last)
            displaced[count], count = other, count + 1
    if gain < -allowance - 1e-9:
        return 0
    for other in displaced[:count]:
        first, last = _remainder(table[other, 0], table[other, 0] + table[other, 1], low, high)
        table[other, 0], table[other, 1] = first, last - first
    table[beam, 0], table[beam, 1], table[beam, 2], table[beam, 3] = low, high - low, polarization, reuse
    return count


@inner_kernel
def _best_option(
    problem: _Problem, table: Ints, loss: Floats, beam: int, least: float, temperature: float, rng: np.random.Generator
) -> tuple[int, int, int, int]:
    """Of the options but the present one that net at least `least`; the losses of their channels are simply added."""
    best, most = (NONE, NONE, NONE, NONE), -np.inf
    present = table[beam, 0], table[beam, 1], table[beam, 2], table[beam, 3]
    for reuse, polarization, low in np.ndindex(problem.slots[beam], loss.shape[1], loss.shape[2]):
        lost = before = 0.0
        for high in range(low + 1, loss.shape[2] + 1):
            worth = _worth(problem, beam, low, high)
            if problem.band[high - 1] != problem.band[low] or worth <= before:
                break
            lost, before = lost + loss[reuse, polarization, high - 1], worth
            if worth - lost >= least - 1e-9 and (low, high - low, polarization, reuse) != present:
                score = worth - lost + (temperature + 1e-6) * rng.random()
                if score > most:
                    best, most = (low, high, polarization, reuse), score
    return best
