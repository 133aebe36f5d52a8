"""What the fleet has been told, as one table for each kind of command."""

from typing import NamedTuple

import numpy as np

from ...models.network.on_board_rule import ROOT, follow_rule
from ...models.radio.feeders import Feeders
from ...models.radio.handover_triggers import Trigger
from ...models.radio.spectrum import Channels, SharedChannels
from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints, frozen
from ...models.support.matching import first_come
from ..bridge import channel_rows, from_rows
from ..storage.codes import MessageType
from .forecast import Forecast
from .pointing import BY_NAME, FIRST_TRIGGER


class Commands(NamedTuple):
    """New rows for one of the fleet's tables. Each is one message."""

    kind: MessageType
    target: Ints
    row: Ints

    def addressee(self, routed: Ints) -> Ints:
        """The satellite that each is for, given each beam's; -1 for none."""
        if self.kind is MessageType.CLUSTER_CHANGE:
            return self.target
        if self.kind is MessageType.CHANNEL_ASSIGNMENT:
            return routed[self.target]
        named = self.row[:, 0]
        return named if self.kind is MessageType.FEEDER_LINK else np.where(named == NONE, routed[self.target], named)


class Fleet:
    """What the ground has ordered, whether or not it has arrived."""

    def __init__(self, sky: Sky) -> None:
        self.station_of_gateway = np.repeat(np.arange(len(sky.stations)), sky.stations.antennas)
        self.tables: dict[MessageType, Ints] = {
            MessageType.CLUSTER_CHANGE: np.full((len(sky.world.satellites), 1), ROOT),
            MessageType.BEAM_ASSIGNMENT: np.tile(
                [NONE, BY_NAME, False], (len(sky.beams), 1)
            ),  # satellite, cluster, keep
            MessageType.CHANNEL_ASSIGNMENT: channel_rows(Channels.none(len(sky.beams))).copy(),
            MessageType.FEEDER_LINK: np.full((len(self.station_of_gateway), 1), NONE),  # each gateway's satellite
        }
        self._picked: Ints = np.full(len(sky.beams), NONE)
        self.in_doubt = {kind: np.zeros(len(table), bool) for kind, table in self.tables.items()}
        self.triggers: list[Trigger] = []
        """Every trigger that has been ordered. A beam's assignment names one by its code, in place of `keep`."""
        self._forecast: Forecast | None = None

    def code_of(self, trigger: Trigger) -> int:
        if trigger not in self.triggers:
            self.triggers.append(trigger)
        return FIRST_TRIGGER + self.triggers.index(trigger)

    def hear(self, time_s: float, serving: Ints) -> None:
        """Take note of each beam's true satellite just before this time, which matters only under a trigger."""
        if self._forecast and self._forecast.heard_s != time_s:
            self._forecast = Forecast(time_s, serving)

    def commands_for(self, kind: MessageType, table: Ints) -> Commands:
        """Only changes are sent, and what never got through."""
        target = np.flatnonzero((table != self.tables[kind]).any(axis=1) | self.in_doubt[kind])
        return Commands(kind, target, table[target])

    def obey(self, commands: Commands) -> None:
        self.tables[commands.kind][commands.target] = commands.row
        self.in_doubt[commands.kind][commands.target] = False

    def doubt(self, kind: MessageType, target: Ints) -> None:
        self.in_doubt[kind][target] = True

    def apply_rules(self, sky: Sky, serving: Ints) -> None:
        """Work out what the rules on board will pick. `serving` is where the beams are until then."""
        self._picked = self._by_rule(sky, np.where(self.tables[MessageType.BEAM_ASSIGNMENT][:, 2], serving, NONE))
        if self.triggers and not self._forecast:
            self._forecast = Forecast(sky.time_s, serving)

    def aims(self, sky: Sky) -> Ints:
        """[beam]: the satellite that it was given, which may have set, or that its rule has put it on."""
        assignments, picked = self.tables[MessageType.BEAM_ASSIGNMENT], self._picked
        if self._forecast:
            expected = self._forecast.satellites(
                sky, assignments, self.tables[MessageType.CLUSTER_CHANGE], self.triggers
            )
            picked = np.where(assignments[:, 2] >= FIRST_TRIGGER, expected, picked)
        return self._by_rule(sky, picked)

    def _by_rule(self, sky: Sky, preferred: Ints) -> Ints:
        named, cluster, _ = self.tables[MessageType.BEAM_ASSIGNMENT].T
        if (cluster == BY_NAME).all():
            return np.array(named)
        picked = follow_rule(
            sky.visible.satellite, cluster.copy(), self.tables[MessageType.CLUSTER_CHANGE][:, 0], preferred
        )
        return np.where(cluster == BY_NAME, named, picked)

    def channels(self) -> SharedChannels:
        return frozen(from_rows(self.tables[MessageType.CHANNEL_ASSIGNMENT]))

    def gateways(self, sky: Sky) -> Ints:
        """[gateway]: its satellite, if that is in view and has an antenna for it; else -1."""
        satellite = self.tables[MessageType.FEEDER_LINK][:, 0]
        told = np.flatnonzero(satellite != NONE)
        linked = np.full(len(satellite), NONE)
        if len(told):
            working = told[possible_feeders(sky, Feeders(self.station_of_gateway[told], satellite[told]))]
            linked[working] = satellite[working]
        return linked

    def feeders(self, gateways: Ints) -> Feeders:
        linked = gateways != NONE
        return Feeders(frozen(self.station_of_gateway[linked]), frozen(gateways[linked]))


def in_view(sky: Sky, satellite: Ints) -> Ints:
    """[beam]: the satellite where the beam can see it, else -1."""
    return frozen(np.where(sky.visible.column(satellite) == NONE, NONE, satellite))


def possible_feeders(sky: Sky, feeders: Feeders) -> Ints:
    """Which links are in view, are no repeats, and find an antenna at both ends when taken in order."""
    station, satellite = feeders
    real = np.flatnonzero((station >= 0) & (station < len(sky.stations)))
    seen = real[sky.station_visible.column(satellite[real], station[real]) != NONE]
    _, first = np.unique(station[seen] * len(sky.alive) + satellite[seen], return_index=True)
    once = seen[np.sort(first)]
    antennas = np.append(sky.stations.antennas, sky.world.feeder_antennas)
    return np.asarray(once[first_come(station[once], satellite[once] + len(sky.stations), antennas)])
