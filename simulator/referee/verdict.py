"""What the state in force delivers. No figure here comes from a policy's own claim."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models.radio.antenna_pool import within_antennas
from ...models.radio.downlink import Downlinks
from ...models.radio.feeders import FeederBudgets, Feeders, feeder_budgets
from ...models.radio.spectrum import Channels
from ...models.sky import Sky
from ...models.support.arrays import NONE, Floats, Ints, scatter
from ...models.traffic import Traffic, carry
from ..control.fleet import Fleet, in_view
from ..storage.codes import Cause, Status


class Handovers(NamedTuple):
    beam: Ints
    from_satellite: Ints
    to_satellite: Ints
    cause: Ints


class Pointing(NamedTuple):
    """Where everything points: a live satellite in view, or -1."""

    beams: Ints
    gateways: Ints

    @classmethod
    def nowhere(cls, sky: Sky) -> "Pointing":
        return cls(np.full(len(sky.beams), NONE), np.full(sky.stations.antennas.sum(), NONE))


@dataclass(frozen=True, eq=False)
class Verdict:
    sky: Sky
    pointing: Pointing
    status: Ints
    channels: Channels
    downlinks: Downlinks
    demand_mbps: Floats
    offered_mbps: Floats
    """[beam]: what it could deliver if the feeder links and ISLs were no limit."""
    feeders: Feeders
    feeder_budgets: FeederBudgets
    traffic: Traffic
    handovers: Handovers
    feeder_handovers: int


def judge(sky: Sky, fleet: Fleet, before: Pointing, demand_mbps: Floats, interrupted: float) -> Verdict:
    """A beam is silent for the share `interrupted` of a step in which it is handed over."""
    aims = fleet.aims(sky, before.beams)
    now = Pointing(in_view(sky, aims), fleet.gateways(sky))
    feeders = fleet.feeders(now.gateways)
    channels = within_antennas(sky.world.radio, now.beams, fleet.channels(), feeders.satellite)
    links, handovers = sky.downlinks(now.beams, channels, demand_mbps), _handovers(sky, before.beams, now.beams)
    links = links.scaled(scatter(np.full(len(handovers.beam), 1 - interrupted), handovers.beam, len(sky.beams), 1))
    offered_mbps = np.minimum(links.capacity_mbps, demand_mbps)
    budgets = feeder_budgets(sky.world.radio, sky.stations, sky.station_fades, sky.position_km, feeders)
    return Verdict(
        sky=sky,
        pointing=now,
        status=_status(sky, aims, now.beams, channels, links),
        channels=channels,
        downlinks=links,
        demand_mbps=demand_mbps,
        offered_mbps=offered_mbps,
        feeders=feeders,
        feeder_budgets=budgets,
        traffic=carry(sky, now.beams, offered_mbps, feeders, budgets.capacity_mbps),
        handovers=handovers,
        feeder_handovers=len(_moved(before.gateways, now.gateways)),
    )


def _status(sky: Sky, aims: Ints, satellite: Ints, channels: Channels, links: Downlinks) -> Ints:
    """The first reason that applies."""
    reasons = {
        Status.SATELLITE_FAILED: (aims != NONE) & ~sky.alive[aims],
        Status.NOTHING_IN_VIEW: sky.visible.count == 0,
        Status.UNASSIGNED: aims == NONE,
        Status.STALE: satellite == NONE,
        Status.NO_CHANNEL: ~links.transmits & (channels.channels == 0),
        Status.CHANNEL_CLASH: ~links.transmits,
        Status.LINK_DOES_NOT_CLOSE: links.modcod == NONE,
    }
    return np.select(list(reasons.values()), list(reasons), Status.UP)


def _moved(before: Ints, now: Ints) -> Ints:
    """Gaining or losing coverage is not a handover."""
    return np.flatnonzero((before != now) & (before != NONE) & (now != NONE))


def _handovers(sky: Sky, before: Ints, now: Ints) -> Handovers:
    beam = _moved(before, now)
    left = before[beam]
    cause = np.select(
        [~sky.alive[left], sky.visible.column(left, beam) == NONE], [Cause.FAILURE, Cause.SET], Cause.POLICY
    )
    return Handovers(beam, left, now[beam], cause)
