"""Follows each beam through its own events, in order.

A beam is aimed by a command or by a rule on board, and is on its satellite while that is in view and works. A handover
is its change from one satellite to another, whether or not it went dark between, so long as some satellite stayed in
view. A retune is a change of channels on the same satellite. Beams do not affect each other here.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.geometry.access import may_use, watch
from ...models.geometry.passes import HORIZON_S
from ...models.geometry.tiles import places_near
from ...models.geometry.window import GeometryWindow, link_until
from ...models.network.on_board_rule import ROOT
from ...models.radio.handover_triggers import Signals, Trigger, TriggerRow
from ...models.radio.spectrum import Allocation, same_channels
from ...models.sky import Sky
from ...models.support.arrays import NONE, widened
from ...models.support.kernels import inline_kernel, inner_kernel, lean_kernel
from ...models.support.tables import Row, Table
from ...models.support.ticks import round_to_tick
from ..storage.codes import HandoverCause, MessageType, Status
from .choosing import Clusters, Triggers, choose, follow_trigger
from .commands import BY_NAME, Command, Order, same_order
from .events import EventLog, EventType, record


class Beam(Row):
    assignment: Order
    """What it was last told of its satellite."""
    allocation: Allocation
    aim: int = NONE
    """The satellite that it was given or has chosen, which may have set."""
    satellite: int = NONE
    """Its aim, while that is in view and works."""
    status: int = Status.UNASSIGNED
    """UP, or the reason why it has no satellite."""
    joined_s: float = -math.inf
    """When it took up its satellite."""
    last_satellite: int = NONE
    """Its latest since it last had nothing in view."""
    handover_until_s: float = -math.inf
    retune_until_s: float = -math.inf
    interruption: int = Status.UP
    next_command: int = NONE


class Rules(NamedTuple):
    """How the beams behave through one window."""

    rule_is_due: bool
    """Whether the rules on board are applied at the window's start."""
    falls_back: bool = False
    """Whether a beam takes another satellite by itself when its command is late."""
    hold_s: float = 0.0
    """A satellite that is left within this time of its setting counts as left because it set."""
    handover_s: float = 0.0
    retune_s: float = 0.0
    """With `handover_s`, the lengths of the interruptions."""


def follow_beams(
    sky: Sky,
    end_s: float,
    beams: Table[Beam],
    clusters: Clusters,
    rules: Rules,
    triggers: Sequence[Trigger],
    log: EventLog,
) -> None:
    """Follows the beams from the time of `sky` until just before `end_s`, with nothing failing in between."""
    back_s, ahead_s, conditions = 0.0, min(rules.hold_s, HORIZON_S), None
    if triggers:
        back_s = max(each.looks_back_s for each in triggers)
        ahead_s = max(ahead_s, *(each.looks_ahead_s for each in triggers))
        tables = sky.world.radio.tables
        signals = Signals(tables.terms, tables.satellites, float(sky.world.band_centres_ghz[0]))
        conditions = Triggers(np.array(list(triggers), TriggerRow.dtype), signals)  # type: ignore[arg-type]
    _follow(sky.beam_window(end_s, back_s, ahead_s), beams, clusters, rules, conditions, log)


@lean_kernel
def _follow(
    window: GeometryWindow,
    beams: Table[Beam],
    clusters: Clusters,
    rules: Rules,
    triggers: Triggers | None,
    log: EventLog,
) -> None:
    commands = clusters.commands
    for index, beam in enumerate(beams):
        time_s = window.start_s
        while time_s < window.end_s:
            _update_interruption(beam, index, time_s, EventType.INTERRUPTION_END, log)
            reassigned, new_channels = _obey(beam, commands, time_s)
            afresh = reassigned or (rules.rule_is_due and time_s == window.start_s)
            satellite, next_s = _steer(window, clusters, beam, index, time_s, afresh, rules.falls_back)
            if triggers is not None and satellite != NONE and beam.assignment.trigger != NONE:
                joined_s = beam.joined_s if satellite == beam.satellite else time_s
                satellite, next_s = follow_trigger(
                    window, triggers, beam.assignment.trigger, index, satellite, joined_s, time_s
                )
                beam.aim = satellite
                next_s = min(next_s, link_until(window, index, satellite, time_s)[1])
            status: int = Status.UP
            if satellite == NONE:
                status, holds_until_s = _why_dark(window, beam, index, time_s)
                next_s = min(next_s, holds_until_s)
            if satellite != beam.satellite or status != beam.status:
                _point(window, rules, beam, index, time_s, satellite, status, log)
            if new_channels != NONE:
                _tune(rules, beam, index, commands[new_channels], log)
            _update_interruption(beam, index, time_s, EventType.INTERRUPTION, log)

            if beam.next_command != NONE:
                next_s = min(next_s, commands[beam.next_command].effective_s)
            if beam.interruption != Status.UP:
                next_s = min(next_s, beam.handover_until_s if time_s < beam.handover_until_s else beam.retune_until_s)
            time_s = next_s


@inline_kernel
def _obey(beam: Beam, commands: Table[Command], time_s: float) -> tuple[bool, int]:
    """Takes the commands of this instant. Returns whether the beam is given another satellite, and any for channels."""
    assignment = channels = NONE
    while beam.next_command != NONE and commands[beam.next_command].effective_s <= time_s:
        if commands[beam.next_command].message_type == MessageType.BEAM_ASSIGNMENT:
            assignment = beam.next_command
        else:
            channels = beam.next_command
        beam.next_command = commands[beam.next_command].following
    if assignment == NONE or same_order(commands[assignment].order, beam.assignment):
        return False, channels
    beam.assignment = commands[assignment].order
    return beam.assignment.cluster == BY_NAME, channels


@inline_kernel
def _steer(
    window: GeometryWindow, clusters: Clusters, beam: Beam, index: int, time_s: float, afresh: bool, falls_back: bool
) -> tuple[int, float]:
    """Aims the beam. Returns its satellite or -1, and when its aim next sets or rises."""
    told = beam.assignment
    if afresh:
        beam.aim = told.satellite
    linked, change_s = link_until(window, index, beam.aim, time_s)
    by_name = told.cluster == BY_NAME
    steers_itself = not by_name or (falls_back and told.satellite != NONE)
    if not linked and steers_itself and (afresh or beam.satellite != NONE or beam.status == Status.ABSENT):
        # A beam that falls back takes any satellite, and keeps it until it is told otherwise.
        preferred = beam.satellite if by_name or told.keeps else NONE
        chosen = choose(window, clusters, index, time_s, ROOT if by_name else told.cluster, preferred)
        if chosen != NONE:
            beam.aim = chosen
            linked, change_s = link_until(window, index, chosen, time_s)
    return (beam.aim if linked else NONE), change_s


@inner_kernel
def _why_dark(window: GeometryWindow, beam: Beam, index: int, time_s: float) -> tuple[int, float]:
    """Returns the status of a beam that has no satellite, and a time until which that holds."""
    site = window.geometry.ground.sites[index]
    if not site.from_s <= window.start_s < site.until_s:
        return Status.ABSENT, math.inf
    status, until_s = Status.NOTHING_IN_VIEW, math.inf
    for place in places_near(window.nearby, index):
        satellite = widened(window.nearby.satellite[place])
        if window.in_orbit[satellite] and may_use(site, window.geometry.orbits[satellite], window.start_s):
            seen, change_s = watch(window.geometry, index, satellite, time_s, window.end_s)
            if seen and window.alive[satellite]:
                if beam.aim != NONE and not window.alive[beam.aim]:
                    return Status.SATELLITE_FAILED, change_s
                return (Status.UNASSIGNED if beam.assignment.satellite == NONE else Status.STALE), change_s
            if seen:
                status = Status.SATELLITE_FAILED
            until_s = min(until_s, change_s)
    return status, until_s


@inner_kernel
def _point(
    window: GeometryWindow,
    rules: Rules,
    beam: Beam,
    index: int,
    time_s: float,
    satellite: int,
    status: int,
    log: EventLog,
) -> None:
    """Puts the beam on another satellite, or on none."""
    is_handover = satellite != NONE and beam.last_satellite != NONE and satellite != beam.last_satellite
    event = record(log, time_s, EventType.HANDOVER if is_handover else EventType.POINTING, index)
    event.satellite = satellite
    event.status = status
    if beam.satellite != NONE:
        stays, set_s = watch(window.geometry, index, beam.satellite, time_s, time_s + min(rules.hold_s, HORIZON_S))
        event.cause = HandoverCause.POLICY if stays and set_s == math.inf else HandoverCause.SET
        if window.in_orbit[beam.satellite] and not window.alive[beam.satellite]:
            event.cause = HandoverCause.FAILURE
    if is_handover:
        event.previous = beam.last_satellite
        beam.handover_until_s = round_to_tick(time_s + rules.handover_s)
    if satellite != NONE:
        beam.joined_s = time_s
    if satellite != NONE or status == Status.NOTHING_IN_VIEW:
        beam.last_satellite = satellite
    beam.satellite = satellite
    beam.status = status


@inner_kernel
def _tune(rules: Rules, beam: Beam, index: int, command: Command, log: EventLog) -> None:
    """Channels that were due when the beam joined its satellite are part of that move, and a new share is no retune."""
    allocation = command.order.allocation
    moves = not same_channels(allocation, beam.allocation)
    if moves or allocation.time_parts != beam.allocation.time_parts:
        is_retune = moves and beam.satellite != NONE and command.due_s > beam.joined_s
        event = record(log, command.effective_s, EventType.RETUNE if is_retune else EventType.CHANNELS, index)
        event.allocation = beam.allocation = allocation
        if is_retune:
            beam.retune_until_s = round_to_tick(command.effective_s + rules.retune_s)


@inline_kernel
def _update_interruption(beam: Beam, index: int, time_s: float, event_type: int, log: EventLog) -> None:
    interruption: int = Status.UP
    if time_s < beam.handover_until_s:
        interruption = Status.HANDOVER
    elif time_s < beam.retune_until_s:
        interruption = Status.RETUNE
    if interruption != beam.interruption:
        record(log, time_s, event_type, index).status = beam.interruption = interruption
