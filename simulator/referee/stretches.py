"""Cuts each beam's step into stretches in which its satellite, its channels and its status do not change."""

from typing import Any, NamedTuple

import numpy as np

from ...models.support.arrays import NONE, Bools, Floats, Ints, concatenated, rows_of, scatter
from ...models.support.timeline import Stretches, Timeline
from ..bridge import admitted, channel_rows, from_rows, source_of
from ..control.in_force import Course
from ..storage.codes import Status
from .handovers import Switching
from .verdict import Verdict, channel_status, first_fault


class BeamStretches(NamedTuple):
    """Each beam's stretches follow each other in order of time."""

    beam: Ints
    start_s: Floats
    end_s: Floats
    satellite: Ints
    channels: Ints
    """[stretch, 5], as `channel_rows` gives them."""
    status: Ints
    """UP if the beam is on a satellite, with channels of its own."""
    cut_off: Ints
    """-1 if a path leads to its satellite, and otherwise why none does."""
    interrupted: Ints


def interruption(handing_over: Bools, retuning: Bools) -> Ints:
    return np.where(handing_over, Status.HANDOVER, np.where(retuning, Status.RETUNE, Status.UP))


def beam_stretches(
    course: Course, switching: Switching, links: Timeline, paths: Timeline, sample: Verdict
) -> BeamStretches:
    """Most satellites see no event in a step, and their beams stay as the sample found them."""
    start_s, satellites = course.start_s, len(sample.sky.alive)
    key, time_s = _beam_events(course, switching)
    cut, cut_s = _satellite_events(course, links, paths)
    eventful = np.zeros(satellites + 1, bool)
    eventful[np.concatenate([cut, sample.satellite[key], course.pointing.of(key, time_s)[:, 0]])] = True
    eventful[NONE] = False
    busy = eventful[sample.satellite] | scatter(np.ones(len(key), bool), key, len(sample.satellite), False)

    beam = np.flatnonzero(~busy)
    pointing_status = course.pointing.at(start_s)[:, 1]
    status = first_fault(pointing_status, channel_status(sample.channels.channels, sample.downlinks.transmits))
    interrupted = interruption(switching.handing_over.before, switching.retuning.before)
    columns: tuple[Any, ...] = (
        sample.satellite,
        channel_rows(sample.channels),
        status,
        sample.beam_cut_off,
        interrupted,
    )
    whole_s = np.full(len(beam), start_s), np.full(len(beam), course.end_s)
    quiet = BeamStretches(beam, *whole_s, *(column[beam] for column in columns))
    if not busy.any():
        return quiet
    key, time_s = np.append(np.flatnonzero(busy), key), np.append(np.full(busy.sum(), start_s), time_s)
    own = Stretches.between(key, time_s, course.end_s)
    return concatenated([quiet, _followed(course, switching, links, paths, own, cut, cut_s)])


def _beam_events(course: Course, switching: Switching) -> tuple[Ints, Floats]:
    """All that the sample does not show yet."""
    key = np.append(course.pointing.key, course.channels.key)
    time_s = np.append(course.pointing.time_s, course.channels.time_s)
    later, silences = time_s > course.start_s, (switching.handing_over, switching.retuning)
    return (
        np.concatenate([key[later], *(each.key for each in silences)]),
        np.concatenate([time_s[later], *(each.time_s for each in silences)]),
    )


def _satellite_events(course: Course, links: Timeline, paths: Timeline) -> tuple[Ints, Floats]:
    """When a satellite gains or loses its path or, where they take antennas from the beams, a feeder link."""
    shared = course.spans[0].sky.world.radio.shared_antennas
    fed, fed_s = np.append(links.previous, links.value), np.tile(links.time_s, 2)
    counts = (fed != NONE) & shared[fed] & (fed_s > course.start_s)
    return np.append(paths.key % len(shared), fed[counts]), np.append(paths.time_s, fed_s[counts])


def _followed(
    course: Course, switching: Switching, links: Timeline, paths: Timeline, own: Stretches, cut: Ints, cut_s: Floats
) -> BeamStretches:
    """Beams on one satellite compete for its channels, so its time is sliced at every event of any of them.

    Each slice is then given its channels as if it were a satellite of its own.
    """
    sky, (beam, start_s, _) = course.spans[0].sky, own
    radio, (satellite, status) = sky.world.radio, course.pointing.of(beam, start_s).T
    interrupted = interruption(switching.handing_over.of(beam, start_s), switching.retuning.of(beam, start_s))
    # A stretch without a satellite competes with none, so its key is its own.
    keys = np.where(satellite == NONE, len(sky.alive) + np.arange(len(beam)), satellite)
    row, part, slices = own._replace(key=keys).sliced(cut, cut_s)
    held = from_rows(course.channels.of(beam, start_s)[row])
    beam, satellite, status, start_s = beam[row], satellite[row], status[row], slices.start_s[part]
    if not radio.rules.supply_limited:
        used, index = np.unique(part[satellite != NONE], return_inverse=True)
        slot = scatter(index, satellite != NONE, len(part), NONE)
        booked, held = admitted(radio, _antennas(course, links, rows_of(slices, used)), slot, held)
        status = first_fault(status, channel_status(held.channels, booked["transmits"]))
    cut_off = paths.of(source_of(sky)[beam] * len(sky.alive) + satellite.clip(0), start_s)
    channels = channel_rows(held)
    return BeamStretches(beam, start_s, slices.end_s[part], satellite, channels, status, cut_off, interrupted[row])


def _antennas(course: Course, links: Timeline, slices: Stretches) -> Ints:
    """How many reuse slots the satellite of each slice can serve."""
    radio = course.spans[0].sky.world.radio
    if not radio.shared_antennas.any():
        return radio.reuse[slices.key]
    fed, satellite = links.stretches(course.start_s, course.end_s)
    at = slices.key + 1j * slices.start_s
    begun, ended = (np.searchsorted(np.sort(satellite + 1j * each), at, side="right") for each in fed[1:])
    return np.asarray(radio.reuse[slices.key] - radio.shared_antennas[slices.key] * (begun - ended)).clip(0)
