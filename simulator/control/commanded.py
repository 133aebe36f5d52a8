"""What the ground has ordered, whether or not it has arrived, and where it therefore believes the links to be."""

from typing import Any

import numpy as np

from ...models.geometry.window import GeometryWindow, sees
from ...models.network.on_board_rule import ROOT
from ...models.radio.feeders import Feeders
from ...models.radio.handover_triggers import Trigger
from ...models.radio.spectrum import SharedChannels, shared_channels_of
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Ints, frozen
from ...models.support.kernels import inline_kernel, kernel, lean_kernel
from ...models.support.tables import Table
from ...models.support.threads import Work, claim, in_parallel, work_is_left
from ..fleet.choosing import Clusters, Satellite, choose
from ..fleet.commands import BY_NAME, Command, Order, same_order
from ..storage.codes import MessageType
from .forecast import Forecast


class CommandedState:
    """It holds the latest order of each type for each satellite, beam and gateway, all in one table."""

    def __init__(self, sky: Sky) -> None:
        self.station_of_gateway = np.repeat(np.arange(len(sky.stations)), sky.stations.antennas)
        beams, satellites = len(sky.beams), len(sky.alive)
        self.first_order: Ints = np.cumsum([0, satellites, beams, beams, len(self.station_of_gateway)])
        """[message type]: where its orders begin in `orders`."""
        self.orders = Order.table(int(self.first_order[-1]))
        self.of_type(MessageType.CLUSTER_CHANGE)["cluster"] = ROOT
        self.in_doubt: Bools = np.zeros(len(self.orders), bool)
        """[order]: whether its command was lost for good."""
        self.triggers: list[Trigger] = []
        """Every trigger that has been ordered. An order names one by its place here."""
        self.has_rules = False
        """Whether any beam has ever been given a rule on board."""
        self.routing_revision = self.feeder_revision = 0
        """They count the changes to the beams' satellites and to the feeder links."""
        self._nowhere: Ints = frozen(np.full(beams, NONE))
        self._chosen = self._nowhere
        self._clusters = Clusters(Satellite.table(satellites), Command.table(0))
        self._channels: SharedChannels | None = None
        self._forecast: Forecast | None = None

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """A copy's arrays are writable, and the kernels would be compiled again for those."""
        vars(self).update(attributes)
        frozen((self._nowhere, self._chosen))

    def of_type(self, message_type: MessageType) -> Table[Order]:
        return self.orders[self.first_order[message_type] : self.first_order[message_type + 1]]

    def number_of(self, trigger: Trigger) -> int:
        if trigger not in self.triggers:
            self.triggers.append(trigger)
        return self.triggers.index(trigger)

    def change(self, message_type: MessageType, wanted: Table[Order]) -> Ints:
        """Takes these as the new orders.

        Returns the targets that need a command: for a change, or for one that was lost.
        """
        own = slice(self.first_order[message_type], self.first_order[message_type + 1])
        targets = _change(self.orders[own], self.in_doubt[own], wanted)
        self.feeder_revision += message_type is MessageType.FEEDER_LINK
        if message_type is MessageType.CLUSTER_CHANGE:
            self.has_rules = True
            self._clusters.satellites["cluster"] = wanted["cluster"]
        elif message_type is MessageType.CHANNEL_ASSIGNMENT and targets.size:
            self._channels = None
        return targets

    def hear(self, time_s: float, serving: Ints) -> None:
        """Takes note of each beam's true satellite just before this time, which matters only under a trigger."""
        if self._forecast and self._forecast.heard_s != time_s:
            self._forecast = Forecast(time_s, serving)

    def apply_rules(self, sky: Sky, serving: Ints) -> None:
        """Works out what the rules on board will choose. `serving` is where the beams are until then."""
        self.routing_revision += 1
        if self.has_rules:
            keeps = self.of_type(MessageType.BEAM_ASSIGNMENT)["keeps"]
            self._chosen, _ = self._aim(sky, frozen(np.where(keeps, serving, NONE)), self._nowhere, each_us=0.5)
        if self.triggers and not self._forecast:
            self._forecast = Forecast(sky.time_s, serving)

    def routed(self, sky: Sky, known: Ints | None = None) -> tuple[Ints, Ints]:
        """Returns the satellite that each beam was given or that its rule has put it on, and the same if it is in view.

        `known` gives each beam a satellite that it is known to see, or -1.
        """
        preferred = self._chosen
        if self._forecast:
            assignments = self.of_type(MessageType.BEAM_ASSIGNMENT)
            expected = self._forecast.satellites(sky, assignments, self._clusters, self.triggers)
            preferred = frozen(np.where(assignments["trigger"] == NONE, preferred, expected))
        return self._aim(sky, preferred, self._nowhere if known is None else known, each_us=0.05)

    def _aim(self, sky: Sky, preferred: Ints, known: Ints, each_us: float) -> tuple[Ints, Ints]:
        assignments = self.orders[self.first_order[MessageType.BEAM_ASSIGNMENT] :]
        found = np.empty((2, known.size), np.int64)
        given = sky.beams_now, self._clusters, assignments, preferred, known
        in_parallel(_aim, known.size, *given, found[0], found[1], each_us=each_us)
        frozen(found)
        return found[0], found[1]

    def channels(self) -> SharedChannels:
        if self._channels is None:
            self._channels = frozen(shared_channels_of(self.of_type(MessageType.CHANNEL_ASSIGNMENT)["allocation"]))
        return self._channels

    def feeders(self, sky: Sky) -> Feeders:
        """Returns the links whose satellites are in view, and have an antenna for them."""
        satellite = self.orders["satellite"][self.first_order[MessageType.FEEDER_LINK] :]
        return possible_feeders(sky, self.station_of_gateway, satellite.copy())


def in_view(sky: Sky, satellite: Ints, known: Ints) -> Ints:
    """[beam]: the satellite given for it where it can see that one, and otherwise -1. It can see those `known`."""
    return frozen(_in_view(sky.beams_now, satellite, known))


def possible_feeders(sky: Sky, station: Ints, satellite: Ints) -> Feeders:
    """Returns the links that are in view, are no repeats, and find an antenna at both ends when taken in order."""
    layout = sky.layout
    antennas = layout.stations.antennas, layout.world.radio.feeder_antennas
    return _possible_feeders(sky.stations_now, *antennas, station, satellite)


@kernel
def _change(orders: Table[Order], in_doubt: Bools, wanted: Table[Order]) -> Ints:
    targets, count = np.empty(len(orders), np.int64), 0
    for target in range(len(orders)):
        if in_doubt[target] or not same_order(orders[target], wanted[target]):
            orders[target] = wanted[target]
            in_doubt[target] = False
            targets[count] = target
            count += 1
    return targets[:count]


@lean_kernel
def _aim(
    work: Work,
    window: GeometryWindow,
    clusters: Clusters,
    assignments: Table[Order],
    preferred: Ints,
    known: Ints,
    aims: Ints,
    routed: Ints,
) -> None:
    while work_is_left(work):
        for beam in claim(work):
            order = assignments[beam]
            if order.cluster == BY_NAME:
                aims[beam] = order.satellite
                routed[beam] = _if_seen(window, beam, order.satellite, known)
            else:
                aims[beam] = routed[beam] = choose(
                    window, clusters, beam, window.start_s, order.cluster, preferred[beam]
                )


@kernel
def _in_view(window: GeometryWindow, satellite: Ints, known: Ints) -> Ints:
    seen = np.empty(len(satellite), np.int64)
    for beam in range(len(seen)):
        seen[beam] = _if_seen(window, beam, satellite[beam], known)
    return seen


@inline_kernel
def _if_seen(window: GeometryWindow, beam: int, satellite: int, known: Ints) -> int:
    return satellite if satellite == known[beam] or sees(window, beam, satellite, window.start_s) else NONE


@kernel
def _possible_feeders(
    window: GeometryWindow,
    station_antennas: Ints,
    satellite_antennas: Ints,
    wanted_station: Ints,
    wanted_satellite: Ints,
) -> Feeders:
    stations, satellites = np.empty(len(wanted_station), np.int64), np.empty(len(wanted_station), np.int64)
    at_station = np.zeros(len(station_antennas), np.int64)
    # The links that each satellite has so far are chained, from the latest back. They are numbered from 1.
    latest, earlier = np.zeros(len(satellite_antennas), np.int64), np.empty(len(stations) + 1, np.int64)
    count = 0
    for station, satellite in zip(wanted_station, wanted_satellite):  # noqa: B905
        if not (0 <= station < len(at_station) and sees(window, station, satellite, window.start_s)):
            continue
        free, link = satellite_antennas[satellite], latest[satellite]
        while link:
            free = 0 if stations[link - 1] == station else free - 1
            link = earlier[link]
        if free > 0 and at_station[station] < station_antennas[station]:
            at_station[station] += 1
            stations[count], satellites[count] = station, satellite
            count += 1
            earlier[count], latest[satellite] = latest[satellite], count
    return Feeders(stations[:count], satellites[:count])
