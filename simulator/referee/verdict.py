"""What one state of the fleet delivers at one instant. No figure here comes from a policy's own claim."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.radio.antenna_pool import user_antennas, within_antennas
from ...models.radio.downlink import Downlinks
from ...models.radio.feeders import FeederBudgets, Feeders, feeder_budgets
from ...models.radio.spectrum import Channels
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints
from ...models.traffic import Traffic, carry, reachable, source_of
from ..storage.codes import Status


class Configuration(NamedTuple):
    """The fleet's state at one instant. All but `feeders` have one value for each beam."""

    satellite: Ints
    status: Ints
    """UP, or the reason why it has no satellite."""
    channels: Channels
    interrupted: Ints
    """UP, or the kind of interruption that it is in."""
    feeders: Feeders
    slewing: Bools
    """[feeder link]"""


@dataclass(frozen=True, eq=False)
class Verdict:
    sky: Sky
    satellite: Ints
    status: Ints
    channels: Channels
    downlinks: Downlinks
    demand_mbps: Floats
    offered_mbps: Floats
    """[beam]: what it could deliver if the feeder links and ISLs were no limit."""
    feeders: Feeders
    feeder_budgets: FeederBudgets
    faded: Bools
    """[feeder link]: whether it would carry nothing even if it were not slewing."""
    reached: Bools
    """[source, satellite], as `traffic.reachable` gives it."""
    traffic: Traffic

    @cached_property
    def has_path(self) -> Bools:
        """[beam]"""
        return np.asarray(self.reached[source_of(self.sky), self.satellite] & (self.satellite != NONE))


def judge(sky: Sky, state: Configuration, demand_mbps: Floats) -> Verdict:
    radio, satellite, feeders = sky.world.radio, state.satellite, state.feeders
    channels = within_antennas(radio.spectrum, user_antennas(radio, feeders.satellite), satellite, state.channels)
    links = sky.downlinks(satellite, channels, demand_mbps)
    budgets = feeder_budgets(radio, sky.stations, sky.station_fades, sky.position_km, feeders)
    faded = budgets.capacity_mbps == 0
    budgets = budgets._replace(capacity_mbps=budgets.capacity_mbps * ~state.slewing)
    reached = reachable(sky, Feeders(*(each[budgets.capacity_mbps > 0] for each in feeders)))
    status = first_fault(
        state.status,
        channel_status(channels.channels, links.transmits),
        np.where(links.modcod == NONE, Status.LINK_DOES_NOT_CLOSE, Status.UP),
        np.where(reached[source_of(sky), satellite], Status.UP, Status.NO_PATH),
        state.interrupted,
    )
    if state.interrupted.any():
        links = links.scaled((state.interrupted == Status.UP).astype(float))
    offered_mbps = np.minimum(links.capacity_mbps, demand_mbps)
    traffic = carry(sky, satellite, offered_mbps, feeders, budgets.capacity_mbps)
    beams = satellite, status, channels, links, demand_mbps, offered_mbps
    return Verdict(sky, *beams, feeders, budgets, faded, reached, traffic)


def channel_status(channels: Ints, transmits: Bools) -> Ints:
    return np.where(transmits, Status.UP, np.where(channels == 0, Status.NO_CHANNEL, Status.CHANNEL_CLASH))


def first_fault(status: Ints, *others: Ints) -> Ints:
    for other in others:
        status = np.where(status == Status.UP, other, status)
    return status
