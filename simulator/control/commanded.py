"""What the ground has ordered, whether or not it has arrived, and where it therefore believes the links to be."""

import numpy as np

from ...models.geometry.window import GeometryWindow, sees
from ...models.network.on_board_rule import ROOT
from ...models.radio.feeders import Feeders
from ...models.radio.handover_triggers import Trigger
from ...models.radio.spectrum import SharedChannels, shared_channels_of
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Ints, frozen
from ...models.support.kernels import kernel, lean_kernel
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
        self._chosen: Ints = np.full(beams, NONE)
        self._clusters = Clusters(Satellite.table(satellites), Command.table(0))
        self._channels: SharedChannels | None = None
        self._forecast: Forecast | None = None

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
        if self.has_rules:
            keeps = self.of_type(MessageType.BEAM_ASSIGNMENT)["keeps"]
            self._chosen = self._aims(sky, np.where(keeps, serving, NONE), each_us=0.4)
        if self.triggers and not self._forecast:
            self._forecast = Forecast(sky.time_s, serving)

    def aims(self, sky: Sky) -> Ints:
        """[beam]: the satellite that it was given, which may have set, or that its rule has put it on."""
        assignments = self.of_type(MessageType.BEAM_ASSIGNMENT)
        if not self.has_rules:
            return np.array(assignments["satellite"])
        preferred = self._chosen
        if self._forecast:
            expected = self._forecast.satellites(sky, assignments, self._clusters, self.triggers)
            preferred = np.where(assignments["trigger"] == NONE, preferred, expected)
        return self._aims(sky, preferred, each_us=0.05)

    def _aims(self, sky: Sky, preferred: Ints, each_us: float) -> Ints:
        aims, assignments = np.empty(preferred.size, np.int64), self.of_type(MessageType.BEAM_ASSIGNMENT)
        in_parallel(_aim, aims.size, sky.beams_now, self._clusters, assignments, preferred, aims, each_us=each_us)
        return aims

    def channels(self) -> SharedChannels:
        if self._channels is None:
            self._channels = frozen(shared_channels_of(self.of_type(MessageType.CHANNEL_ASSIGNMENT)["allocation"]))
        return self._channels

    def feeders(self, sky: Sky) -> Feeders:
        """Returns the links whose satellites are in view, and have an antenna for them."""
        satellite = self.of_type(MessageType.FEEDER_LINK)["satellite"]
        told = satellite != NONE
        return possible_feeders(sky, Feeders(self.station_of_gateway[told], satellite[told]))


def in_view(sky: Sky, satellite: Ints) -> Ints:
    """[beam]: the satellite given for it where it can see that one, and otherwise -1."""
    return frozen(_in_view(sky.beams_now, satellite))


def possible_feeders(sky: Sky, feeders: Feeders) -> Feeders:
    """Returns the links that are in view, are no repeats, and find an antenna at both ends when taken in order."""
    layout = sky.layout
    return _possible_feeders(sky.stations_now, layout.stations.antennas, layout.world.radio.feeder_antennas, feeders)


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
    work: Work, window: GeometryWindow, clusters: Clusters, assignments: Table[Order], preferred: Ints, aims: Ints
) -> None:
    while work_is_left(work):
        for beam in claim(work):
            aims[beam] = assignments[beam].satellite
            if assignments[beam].cluster != BY_NAME:
                aims[beam] = choose(window, clusters, beam, window.start_s, assignments[beam].cluster, preferred[beam])


@kernel
def _in_view(window: GeometryWindow, satellite: Ints) -> Ints:
    seen = np.empty(len(satellite), np.int64)
    for beam in range(len(seen)):
        seen[beam] = satellite[beam] if sees(window, beam, satellite[beam], window.start_s) else NONE
    return seen


@kernel
def _possible_feeders(
    window: GeometryWindow, station_antennas: Ints, satellite_antennas: Ints, wanted: Feeders
) -> Feeders:
    stations, satellites = np.empty(len(wanted.station), np.int64), np.empty(len(wanted.station), np.int64)
    at_station = np.zeros(len(station_antennas), np.int64)
    # The links that each satellite has so far are chained, from the latest back. They are numbered from 1.
    latest, earlier = np.zeros(len(satellite_antennas), np.int64), np.empty(len(stations) + 1, np.int64)
    count = 0
    for station, satellite in zip(wanted.station, wanted.satellite):  # noqa: B905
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
