"""The fleet as it really is: the commands that it has obeyed, and where they and its rules have pointed it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...models.radio.handover_triggers import Trigger
from ...models.radio.hardware import LinkRules
from ...models.radio.spectrum import Allocation
from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints
from ...models.support.kernels import lean_kernel
from ...models.support.tables import Table, copy_of, logged
from ..storage.codes import MessageType
from .beams import Beam, Rules, follow_beams
from .choosing import Clusters, Satellite
from .commands import Command
from .events import Event, EventLog, EventType, record
from .gateways import Gateway, follow_gateways


@dataclass(slots=True)
class Span:
    """A part of a step in which nothing fails or is repaired, and no rule on board is due but at its start."""

    sky: Sky
    """At its start."""
    end_s: float
    rule_is_due: bool
    follows_failure: bool
    """Whether it begins because something fails or is repaired."""


class OnboardState:
    def __init__(
        self, sky: Sky, allocations: Table[Allocation], station_of_gateway: Ints, links: LinkRules, falls_back: bool
    ) -> None:
        """The fleet begins at the time of `sky`, with these channels and no satellites."""
        self.beams = Beam.table(len(allocations), allocation=allocations)
        self.gateways = Gateway.table(len(station_of_gateway), station=station_of_gateway)
        self.satellites = Satellite.table(len(sky.alive))
        self._links = links
        self._falls_back = falls_back
        self._loaded_s = sky.time_s

    def follow(
        self, spans: Sequence[Span], commands: Table[Command], triggers: Sequence[Trigger], hold_s: float
    ) -> Table[Event]:
        """Lives through one step, and returns its events in order of time. `commands` are in that order too."""
        _queue_up(commands, self.beams, self.gateways, self.satellites)
        beams, gateways, links = self.beams, self.gateways, self._links
        clusters = Clusters(self.satellites, commands)

        def fill(log: EventLog) -> None:
            self.beams, self.gateways = copy_of(beams), copy_of(gateways)  # in case the log proves too short
            for span in spans:
                sky, end_s = span.sky, span.end_s
                if span.follows_failure:
                    record(log, sky.time_s, EventType.FAILURE, NONE)
                rules = Rules(
                    rule_is_due=span.rule_is_due,
                    falls_back=self._falls_back,
                    hold_s=float(hold_s),
                    handover_s=float(links.handover_interruption),
                    retune_s=float(links.retune_interruption),
                )
                follow_beams(sky, end_s, self.beams, clusters, rules, triggers, log)
                slew_s = float(links.feeder_interruption)
                follow_gateways(sky.station_window(end_s), self.gateways, commands, slew_s, self._loaded_s, log)

        events = logged(Event, 64 + len(spans) * beams.size + 4 * commands.size, fill)
        _change_clusters(commands, self.satellites)
        return events.take(events["time_s"].argsort(kind="stable"))


@lean_kernel
def _queue_up(
    commands: Table[Command], beams: Table[Beam], gateways: Table[Gateway], satellites: Table[Satellite]
) -> None:
    """Chains the commands of each beam, gateway and satellite, in order."""
    for index in range(len(commands) - 1, -1, -1):
        command = commands[index]
        if command.message_type == MessageType.CLUSTER_CHANGE:
            command.following = satellites[command.target].next_command
            satellites[command.target].next_command = index
        elif command.message_type == MessageType.FEEDER_LINK:
            command.following = gateways[command.target].next_command
            gateways[command.target].next_command = index
        else:
            command.following = beams[command.target].next_command
            beams[command.target].next_command = index


@lean_kernel
def _change_clusters(commands: Table[Command], satellites: Table[Satellite]) -> None:
    for command in commands:
        if command.message_type == MessageType.CLUSTER_CHANGE:
            satellites[command.target].cluster = command.order.cluster
            satellites[command.target].next_command = NONE
