"""From a decision to the fleet's tables as they should be. What is illegal is dropped, and counted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...controllers.policies import OnBoard, OnTrigger
from ...models.network.on_board_rule import ROOT
from ...models.radio.feeders import Feeders
from ...models.radio.spectrum import Channels, Held, SharedChannels
from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints, among
from ..bridge import channel_rows
from ..storage.codes import MessageType, Slot
from .fleet import Fleet, in_view, possible_feeders
from .pointing import BY_NAME
from .validation import MalformedDecision, fields, integers, numbers


class Orders(NamedTuple):
    tables: dict[MessageType, Ints]
    violations: int


def routing_orders(decision: Any, sky: Sky, fleet: Fleet) -> Orders:
    beams = len(sky.beams)
    if isinstance(decision, OnBoard):
        beam_cluster = _clusters(decision.beam_cluster, "the cluster of each beam", beams)
        satellite_cluster = _clusters(decision.satellite_cluster, "the cluster of each satellite", len(sky.alive))
        keep = fleet.code_of(decision.trigger) if isinstance(decision, OnTrigger) else bool(decision.keep)
        rules = np.stack([np.full(beams, NONE), beam_cluster, np.full(beams, keep)], axis=1)
        return Orders({MessageType.BEAM_ASSIGNMENT: rules, MessageType.CLUSTER_CHANGE: satellite_cluster[:, None]}, 0)
    satellite = integers(decision, "the satellite of each beam", beams)
    legal = in_view(sky, satellite) == satellite
    named = np.stack([satellite, np.full(beams, BY_NAME), np.full(beams, False)], axis=1)
    table = np.where(legal[:, None], named, fleet.tables[MessageType.BEAM_ASSIGNMENT])
    return Orders({MessageType.BEAM_ASSIGNMENT: table}, int((~legal).sum()))


def _clusters(value: Any, what: str, length: int) -> Ints:
    clusters = np.full(length, ROOT) if value is None else integers(value, what, length)
    if (clusters < ROOT).any():
        raise MalformedDecision(f"cluster {clusters.min()}; clusters are numbered from {ROOT}")
    return clusters


def spectrum_orders(decision: Any, sky: Sky, fleet: Fleet) -> Orders:
    held = _held(decision, len(sky.beams))
    legal = sky.world.spectrum.allows(held)
    table = np.where(legal[:, None], channel_rows(held), fleet.tables[MessageType.CHANNEL_ASSIGNMENT])
    return Orders({MessageType.CHANNEL_ASSIGNMENT: table}, int((~legal).sum()))


def _held(decision: Any, beams: int) -> Held:
    if isinstance(decision, SharedChannels):
        time_share = numbers(decision.time_share, "the time_share of each beam", beams)
        first_channel, channels, polarization, reuse = _held(decision[:-1], beams)[:4]
        return SharedChannels(first_channel, channels, polarization, reuse, time_share)
    parts = zip(fields(decision, Channels), Channels._fields, strict=True)
    return Channels(*(integers(part, f"the {name} of each beam", beams) for part, name in parts))


def gateway_orders(decision: Any, sky: Sky, fleet: Fleet) -> Orders:
    first, second = fields(decision, Feeders)
    station = integers(first, "the station of each feeder link")
    satellite = integers(second, "the satellite of each feeder link", len(station))
    wanted = Feeders(station[satellite != NONE], satellite[satellite != NONE])
    legal = possible_feeders(sky, wanted)
    table = _mount(Feeders(wanted.station[legal], wanted.satellite[legal]), fleet, len(sky.alive))
    return Orders({MessageType.FEEDER_LINK: table[:, None]}, len(wanted.station) - len(legal))


def _mount(wanted: Feeders, fleet: Fleet, satellites: int) -> Ints:
    """[gateway]: a link that stays keeps its gateway, and a new one takes a gateway just freed before an idle one."""
    station, now = fleet.station_of_gateway, fleet.tables[MessageType.FEEDER_LINK][:, 0]
    held = np.where(now == NONE, NONE, station * satellites + now)
    asked = wanted.station * satellites + wanted.satellite
    stays = among(held, asked)
    new_station, new_satellite = np.divmod(np.sort(asked[~among(asked, held)]), satellites)
    free = np.flatnonzero(~stays)
    free = free[np.lexsort((now[free] == NONE, station[free]))]
    rank = np.arange(len(new_station)) - np.searchsorted(new_station, new_station)
    table = np.where(stays, now, NONE)
    table[free[np.searchsorted(station[free], new_station) + rank]] = new_satellite
    return table


ORDERS: dict[Slot, Callable[[Any, Sky, Fleet], Orders]] = {
    Slot.ROUTING: routing_orders,
    Slot.SPECTRUM: spectrum_orders,
    Slot.GATEWAYS: gateway_orders,
}
USUAL_COMMAND = {
    Slot.ROUTING: MessageType.BEAM_ASSIGNMENT,
    Slot.SPECTRUM: MessageType.CHANNEL_ASSIGNMENT,
    Slot.GATEWAYS: MessageType.FEEDER_LINK,
}
