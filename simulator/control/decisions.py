"""From a policy's decision to the orders that the fleet should have. What is illegal is dropped, and counted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...controllers.observation import Observation
from ...controllers.policies import OnBoard, OnTrigger
from ...models.network.on_board_rule import ROOT
from ...models.radio.feeders import Feeders
from ...models.radio.fleet_radio import RadioTables
from ...models.radio.spectrum import Channels, SharedChannels, allocate
from ...models.support.arrays import NONE, Ints
from ...models.support.kernels import kernel, lean_kernel
from ...models.support.tables import Table, copy_of
from ..fleet.commands import BY_NAME, Order
from ..storage.codes import MessageType, Slot
from .commanded import CommandedState, in_view, possible_feeders
from .validation import MalformedDecision, fields, integers, numbers


@dataclass(slots=True)
class Wanted:
    orders: dict[MessageType, Table[Order]]
    violations: int


def routing_orders(decision: Any, obs: Observation, commanded: CommandedState) -> Wanted:
    sky = obs._sky
    beams = sky.beams.lat_deg.size
    if isinstance(decision, OnBoard):
        rules = Order.table(beams, cluster=_clusters(decision.beam_cluster, "the cluster of each beam", beams))
        rules["keeps"] = bool(decision.keep)
        if isinstance(decision, OnTrigger):
            rules["trigger"] = commanded.number_of(decision.trigger)
        cluster = _clusters(decision.satellite_cluster, "the cluster of each satellite", sky.alive.size)
        clusters = Order.table(sky.alive.size, cluster=cluster)
        return Wanted({MessageType.BEAM_ASSIGNMENT: rules, MessageType.CLUSTER_CHANGE: clusters}, violations=0)
    satellite = integers(decision, "the satellite of each beam", beams)
    orders = copy_of(commanded.of_type(MessageType.BEAM_ASSIGNMENT))
    violations = _assign(satellite, in_view(sky, satellite, obs.routed), orders)
    return Wanted({MessageType.BEAM_ASSIGNMENT: orders}, violations)


def _clusters(value: Any, what: str, length: int) -> Ints | int:
    if value is None:
        return ROOT
    clusters = integers(value, what, length)
    if (clusters < ROOT).any():
        raise MalformedDecision(f"cluster {clusters.min()}; clusters are numbered from {ROOT}")
    return clusters


@lean_kernel
def _assign(satellite: Ints, seen: Ints, orders: Table[Order]) -> int:
    """Changes the orders of the beams that are given a satellite in view or none. Returns how many are not."""
    violations = 0
    for beam, order in enumerate(orders):
        if satellite[beam] == seen[beam]:
            order.satellite = satellite[beam]
            order.cluster = BY_NAME
            order.keeps = False
            order.trigger = NONE
        else:
            violations += 1
    return violations


def spectrum_orders(decision: Any, obs: Observation, commanded: CommandedState) -> Wanted:
    sky = obs._sky
    beams, is_shared = sky.beams.lat_deg.size, isinstance(decision, SharedChannels)
    time_share = numbers(decision.time_share, "the time_share of each beam", beams) if is_shared else np.ones(beams)
    first_channel, channels, polarization, reuse = decision[:-1] if is_shared else fields(decision, Channels)
    held = SharedChannels(
        first_channel=integers(first_channel, "the first_channel of each beam", beams),
        channels=integers(channels, "the channels of each beam", beams),
        polarization=integers(polarization, "the polarization of each beam", beams),
        reuse=integers(reuse, "the reuse of each beam", beams),
        time_share=time_share,
    )
    orders = copy_of(commanded.of_type(MessageType.CHANNEL_ASSIGNMENT))
    violations = _allocate(sky.layout.world.radio.tables, held, orders)
    return Wanted({MessageType.CHANNEL_ASSIGNMENT: orders}, violations)


@lean_kernel
def _allocate(radio: RadioTables, held: SharedChannels, orders: Table[Order]) -> int:
    """Changes the orders of the beams that are given nothing, or something that the payload has. Counts the others."""
    violations = 0
    for beam, order in enumerate(orders):
        first, count = held.first_channel[beam], held.channels[beam]
        exists = 0 <= first < len(radio.channels) and 0 < count <= len(radio.channels) - first
        in_one_band = exists and radio.channels[first].band == radio.channels[first + count - 1].band
        in_a_slot = (
            0 <= held.polarization[beam] < radio.terms.polarizations and 0 <= held.reuse[beam] < radio.terms.reuse
        )
        if count == 0 or (in_one_band and in_a_slot and 0 <= held.time_share[beam] <= 1 + 1e-9):
            allocate(order.allocation, held, beam)
        else:
            violations += 1
    return violations


def gateway_orders(decision: Any, obs: Observation, commanded: CommandedState) -> Wanted:
    sky = obs._sky
    first, second = fields(decision, Feeders)
    station = integers(first, "the station of each feeder link")
    satellite = integers(second, "the satellite of each feeder link", station.size)
    legal = possible_feeders(sky, station, satellite)
    keys = legal.station * sky.alive.size + legal.satellite
    keys.sort()
    orders = copy_of(commanded.of_type(MessageType.FEEDER_LINK))
    _mount(keys, sky.alive.size, commanded.station_of_gateway, orders)
    return Wanted({MessageType.FEEDER_LINK: orders}, satellite[satellite != NONE].size - keys.size)


@kernel
def _mount(keys: Ints, satellites: int, station_of_gateway: Ints, orders: Table[Order]) -> None:
    """Gives each link a gateway.

    A link that stays keeps its own, and a new one takes one just freed before an idle one.

    A link's key is its station times `satellites`, plus its satellite, and the keys are in order.
    """
    stays = np.empty(len(orders), np.bool_)
    first = end = 0
    first_link = end_link = 0
    while end < len(orders):
        station = station_of_gateway[first]
        while end < len(orders) and station_of_gateway[end] == station:
            end += 1
        while end_link < len(keys) and keys[end_link] < (station + 1) * satellites:
            end_link += 1
        for gateway in range(first, end):
            stays[gateway] = False
            for link in range(first_link, end_link if orders[gateway].satellite != NONE else 0):
                if keys[link] == station * satellites + orders[gateway].satellite:
                    stays[gateway] = True
                    keys[link] = NONE
        link = first_link
        for idle in range(2):
            for gateway in range(first, end):
                if not stays[gateway] and (orders[gateway].satellite == NONE) == idle:
                    while link < end_link and keys[link] == NONE:
                        link += 1
                    orders[gateway].satellite = keys[link] - station * satellites if link < end_link else NONE
                    stays[gateway] = True
                    link += 1
        first, first_link = end, end_link


ORDERS_FOR: dict[Slot, Callable[[Any, Observation, CommandedState], Wanted]] = {
    Slot.ROUTING: routing_orders,
    Slot.SPECTRUM: spectrum_orders,
    Slot.GATEWAYS: gateway_orders,
}
USUAL_COMMAND = {
    Slot.ROUTING: MessageType.BEAM_ASSIGNMENT,
    Slot.SPECTRUM: MessageType.CHANNEL_ASSIGNMENT,
    Slot.GATEWAYS: MessageType.FEEDER_LINK,
}
