"""Follows each gateway through its own events, in order. A gateway is one antenna of a station."""

import math

from ...models.geometry.window import GeometryWindow, link_until
from ...models.support.arrays import NONE
from ...models.support.kernels import lean_kernel
from ...models.support.tables import Row, Table
from ...models.support.ticks import round_to_tick
from .commands import Command
from .events import EventLog, EventType, record


class Gateway(Row):
    station: int
    aim: int = NONE
    """The satellite that it was told to follow."""
    last_aim: int = NONE
    """Its latest aim, even if it has been idle since."""
    satellite: int = NONE
    """Its aim, while that is in view and both work."""
    slewing: bool
    slew_until_s: float = -math.inf
    next_command: int = NONE


@lean_kernel
def follow_gateways(
    window: GeometryWindow,
    gateways: Table[Gateway],
    commands: Table[Command],
    slew_s: float,
    loaded_s: float,
    log: EventLog,
) -> None:
    """A gateway carries nothing for `slew_s` after it turns, unless it is already in place at `loaded_s`, the start."""
    for index, gateway in enumerate(gateways):
        time_s = window.start_s
        while time_s < window.end_s:
            if gateway.slewing and gateway.slew_until_s <= time_s:
                gateway.slewing = False
                record(log, time_s, EventType.SLEW_END, index)

            aim = gateway.aim
            while gateway.next_command != NONE and commands[gateway.next_command].effective_s <= time_s:
                aim = commands[gateway.next_command].order.satellite
                gateway.next_command = commands[gateway.next_command].following
            if aim != gateway.aim and aim != NONE and time_s > loaded_s:
                turn = record(log, time_s, EventType.TURN, index)
                turn.satellite = aim
                turn.previous = gateway.last_aim
                gateway.slew_until_s = round_to_tick(time_s + slew_s)
                if time_s < gateway.slew_until_s and not gateway.slewing:
                    gateway.slewing = True
                    record(log, time_s, EventType.SLEW, index)
            gateway.aim = aim
            if aim != NONE:
                gateway.last_aim = aim

            linked, next_s = link_until(window, gateway.station, aim, time_s)
            satellite = aim if linked else NONE
            if satellite != gateway.satellite:
                record(log, time_s, EventType.TRACKING, index).satellite = gateway.satellite = satellite

            if gateway.next_command != NONE:
                next_s = min(next_s, commands[gateway.next_command].effective_s)
            time_s = min(next_s, gateway.slew_until_s) if gateway.slewing else next_s
