"""What one state of the fleet delivers at one instant. No figure here comes from a policy's own claim."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.geometry.earth import LIGHT_KM_S
from ...models.radio.admission import user_antennas
from ...models.radio.feeders import Feeders, feeder_budgets
from ...models.radio.spectrum import SharedChannels
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints, concatenated, rows_of
from ...models.traffic import Supply, Traffic, carry
from ..bridge import Downlinks, FeederBudgets, Origins, admitted, as_columns, columns, reachable, source_of
from ..storage.codes import Status, Unmet

KM_PER_MS = LIGHT_KM_S / 1000


class Configuration(NamedTuple):
    """The fleet's state at one instant. All but `feeders` have one value for each beam."""

    satellite: Ints
    status: Ints
    """UP, or the reason why it has no satellite."""
    channels: SharedChannels
    interrupted: Ints
    """UP, or the kind of interruption that it is in."""
    feeders: Feeders
    slewing: Bools
    """[feeder link]"""
    overdue: Feeders
    """Links that it would have, but for late commands."""


@dataclass(frozen=True, eq=False)
class Verdict:
    sky: Sky
    satellite: Ints
    status: Ints
    channels: SharedChannels
    downlinks: Downlinks
    demand_mbps: Floats
    offered_mbps: Floats
    """[beam]: what it could deliver if the feeder links and ISLs were no limit."""
    feeders: Feeders
    feeder_budgets: FeederBudgets
    slewing: Bools
    unslewed_mbps: Floats
    """[feeder link]: its capacity if it were not slewing."""
    cut_off: Ints
    """[source, satellite], as `why_cut_off` gives it."""
    traffic: Traffic

    @cached_property
    def beam_cut_off(self) -> Ints:
        """[beam]: -1 if a path leads to its satellite, and otherwise why none does."""
        return np.where(self.satellite == NONE, Unmet.NO_PATH, self.cut_off[source_of(self.sky), self.satellite])


def judge(sky: Sky, state: Configuration, demand_mbps: Floats) -> Verdict:
    radio, satellite, feeders = sky.world.radio, state.satellite, state.feeders
    booked, channels = admitted(radio, user_antennas(radio, feeders.satellite), satellite, state.channels)
    links = as_columns(booked, sky.downlinks(booked, demand_mbps))
    budgets = columns(FeederBudgets, feeder_budgets(radio, sky.stations, sky.station_fades, sky.position_km, feeders))
    cut_off = why_cut_off(sky, feeders, state.slewing, budgets.capacity_mbps == 0, state.overdue)
    unslewed_mbps, budgets = (
        budgets.capacity_mbps,
        budgets._replace(capacity_mbps=budgets.capacity_mbps * ~state.slewing),
    )
    status = first_fault(
        state.status,
        channel_status(channels.channels, links.transmits),
        np.where(links.modcod == NONE, Status.LINK_DOES_NOT_CLOSE, Status.UP),
        np.where(cut_off[source_of(sky), satellite] == NONE, Status.UP, Status.NO_PATH),
        state.interrupted,
    )
    if state.interrupted.any():
        links = links.scaled((state.interrupted == Status.UP).astype(float))
    offered_mbps = np.minimum(links.capacity_mbps, demand_mbps)
    supply = Supply(
        *feeders, budgets.capacity_mbps, budgets.range_km + sky.stations.fibre_ms[feeders.station] * KM_PER_MS
    )
    traffic = carry(sky, satellite, offered_mbps * (status == Status.UP), supply)
    traffic = traffic._replace(origins=columns(Origins, traffic.origins))
    status = first_fault(status, starved(offered_mbps, traffic.beam_mbps))
    beams = satellite, status, channels, links, demand_mbps, offered_mbps
    return Verdict(sky, *beams, feeders, budgets, state.slewing, unslewed_mbps, cut_off, traffic)


def why_cut_off(sky: Sky, feeders: Feeders, slewing: Bools, faded: Bools, overdue: Feeders) -> Ints:
    """[source, satellite]: -1 where traffic can get to, and elsewhere why it cannot.

    That is the first of these without which it could: a gateway's slew, the weather on a feeder link, a failure, a late
    command. If it could not anyway, there is simply no path.
    """
    cause = np.where(reachable(sky, rows_of(feeders, ~slewing & ~faded)), NONE, Unmet.NO_PATH)

    def blame(culprit: Unmet, reached: Bools) -> None:
        cause[reached & (cause == Unmet.NO_PATH)] = culprit

    if (cause[:, sky.alive] != NONE).any():
        if slewing.any():
            blame(Unmet.HANDOVER, reachable(sky, rows_of(feeders, ~faded)))
        if faded.any():
            blame(Unmet.RAIN, reachable(sky, feeders))
        if any(map(len, sky.broken)):
            blame(Unmet.FAILURE, reachable(sky.unbroken(), concatenated([feeders, _lost_to_failures(sky)])))
        if len(overdue.station):
            in_view = sky.station_visible.column(overdue.satellite, overdue.station) != NONE
            blame(Unmet.LATE_COMMAND, reachable(sky, concatenated([feeders, rows_of(overdue, in_view)])))
    return cause


def _lost_to_failures(sky: Sky) -> Feeders:
    """The feeder links that failed stations and failed satellites could have had."""
    seen = sky.unbroken().station_visible.satellite
    station, column = np.nonzero(seen != NONE)
    links = Feeders(station, seen[station, column])
    return rows_of(links, np.isin(station, sky.broken.stations) | ~sky.alive[links.satellite])


def starved(offered_mbps: Floats, delivered_mbps: Floats) -> Ints:
    """Tied beams are served first, and may leave nothing for the others."""
    return np.where((offered_mbps > 0) & (delivered_mbps == 0), Status.NETWORK_FULL, Status.UP)


def channel_status(channels: Ints, transmits: Bools) -> Ints:
    return np.where(transmits, Status.UP, np.where(channels == 0, Status.NO_CHANNEL, Status.CHANNEL_CLASH))


def first_fault(status: Ints, *others: Ints) -> Ints:
    for other in others:
        status = np.where(status == Status.UP, other, status)
    return status
