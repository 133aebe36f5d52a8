"""One user's link through a run, as intervals in each of which its rate, its delay and its satellite stay the same."""

import warnings
from typing import NamedTuple

import h5py
import numpy as np

from ...models.support.arrays import NONE, Floats, Ints, rows_of, sum_by
from ...models.support.errors import InputError, InputWarning
from ...models.support.ticks import round_to_tick
from ...simulator.storage.blocks import blocks
from ...simulator.storage.codes import Status


class Trace(NamedTuple):
    """The intervals follow each other with no time between."""

    start_s: Floats
    end_s: Floats
    rate_mbps: Floats
    delay_ms: Floats
    """One way; NaN while the user gets nothing."""
    satellite: Ints
    """-1 while the user gets nothing."""
    status: Ints

    def between(self, start_s: float, end_s: float) -> "Trace":
        cut = self._replace(start_s=self.start_s.clip(start_s), end_s=self.end_s.clip(max=end_s))
        return rows_of(cut, cut.start_s < cut.end_s)


def trace_of(file: h5py.File, location: int) -> Trace:
    """Each step's traffic is spread evenly over the part of the step in which the user was not in outage."""
    if "beams/status" not in file:
        raise InputError('this run does not record each link; run it again with record.detail = "full"')
    beam, time_s = int(file["users/beam"][location]), file["time_s"][:]
    edges_s = np.append(time_s, time_s[-1] + file.attrs["step_s"])
    if beam == NONE:
        nothing = np.zeros(1), np.full(1, np.nan), np.full(1, NONE), np.full(1, Status.UNASSIGNED)
        return Trace(edges_s[:1], edges_s[-1:], *nothing)
    if file.attrs["format_version"] == 1:
        return _from_samples(file, location, beam, edges_s)
    gap_s, length_s, gap_status = _rows_of_beam(file["gaps"], beam, "start_s", "duration_s", "status")
    handover_s, joined = _rows_of_beam(file["handovers"], beam, "time_s", "to_satellite")
    # A gap's length is stored in single precision, so its end is moved to any event that it rounds to.
    known_s = np.unique(np.concatenate([edges_s, handover_s, gap_s]))
    over_s = _snapped(round_to_tick(gap_s + length_s.astype(float)), known_s, 1e-6 + 2e-7 * length_s)
    cuts_s = np.unique(np.append(known_s, over_s).clip(edges_s[0], edges_s[-1]))
    start_s, end_s = cuts_s[:-1], cuts_s[1:]

    step, gap = (np.searchsorted(each, start_s, side="right") - 1 for each in (time_s, gap_s))
    lit = start_s >= np.append(over_s, -np.inf)[gap]
    megabits = file["service/delivered_mbps"][:, location].astype(float) * file.attrs["step_s"]
    rate_mbps = lit * (megabits / np.maximum(sum_by(step, lit * (end_s - start_s), len(time_s)), 1e-9))[step]

    handover = np.searchsorted(handover_s, start_s, side="right") - 1
    moved = np.append(handover_s, -np.inf)[handover] > time_s[step]
    sampled = file["beams/satellite"][:, beam]
    satellite = np.where(moved, np.append(joined, NONE)[handover], _next_known(sampled, sampled != NONE, step))
    latency_ms = file["beams/latency_ms"][:, beam].astype(float)
    delay_ms = _next_known(latency_ms, ~np.isnan(latency_ms), step + moved)
    status = np.where(lit, np.where(rate_mbps > 0, Status.UP, file["beams/status"][:, beam][step]), 0)
    status[~lit] = gap_status[gap[~lit]]
    served = rate_mbps > 0
    return Trace(
        start_s, end_s, rate_mbps, np.where(served, delay_ms, np.nan), np.where(served, satellite, NONE), status
    )


def _from_samples(file: h5py.File, location: int, beam: int, edges_s: Floats) -> Trace:
    message = "this run is of format 1, so its trace has no delays, and holds each sample for a whole step"
    warnings.warn(message, InputWarning, stacklevel=3)
    nominal_mbps, beams = file["users/demand_mbps"][:], file["beams"]
    share = nominal_mbps[location] / (nominal_mbps[file["users/beam"][:] == beam].sum() or 1)
    rate_mbps = share * beams["delivered_mbps"][:, beam].astype(float)
    satellite = np.where(rate_mbps > 0, beams["satellite"][:, beam], NONE)
    return Trace(edges_s[:-1], edges_s[1:], rate_mbps, np.nan * rate_mbps, satellite, beams["status"][:, beam])


def _rows_of_beam(table: h5py.Group, beam: int, *names: str) -> list[Floats]:
    found = [[column[owner == beam] for column in columns] for owner, *columns in blocks(table, "beam", *names)]
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _snapped(time_s: Floats, known_s: Floats, within_s: Floats) -> Floats:
    nearest_s = known_s[np.searchsorted((known_s[1:] + known_s[:-1]) / 2, time_s)]
    return np.where(np.abs(nearest_s - time_s) <= within_s, nearest_s, time_s)


def _next_known(values: Floats, known: Floats, step: Ints) -> Floats:
    """For each of these steps, the first known value from it on or, past the last, that last."""
    at = np.flatnonzero(known) if known.any() else np.zeros(1, np.int64)
    return np.asarray(values.take(at[np.searchsorted(at, step).clip(max=len(at) - 1)]))
