"""The way of commands from the controllers to the fleet. One that arrives early waits on board until it is due."""

import math
from typing import NamedTuple

import numpy as np

from ...models.support.arrays import NONE, Bools, Floats, Ints
from ...models.support.heap import empty_heap, pop, push
from ...models.support.kernels import allocating_kernel, kernel
from ...models.support.tables import Table
from ...scenarios.schema import Uplink
from ..fleet.commands import Command, Order, same_order
from ..storage.codes import MessageType
from .commanded import CommandedState
from .message_queue import Envelope, LinkTerms, MessageQueue, Progress, QueueStats


class Timing(NamedTuple):
    """Of the commands of one decision."""

    observed_s: float
    ready_s: float
    due_s: float
    preloaded: bool = False
    """They are on board from the start: not sent, and not counted."""


class Overdue(NamedTuple):
    """The commands that should have been in force at some time in a step, and were not."""

    beam_until_s: Floats
    """[beam]: until when a command for it was overdue. That is infinite if one still is, or was lost."""
    gateway: Ints
    satellite: Ints
    """With `gateway`, the feeder links that were ordered."""


class CommandLink:
    def __init__(
        self, settings: Uplink, size_bytes: Ints, commanded: CommandedState, stats: QueueStats, rng: np.random.Generator
    ) -> None:
        terms = LinkTerms(
            delay_s=float(settings.delay),
            loss=float(settings.loss),
            rate_bps=float(settings.rate_bps or math.inf),
            size_bytes=size_bytes,
            retries=settings.retries,
            timeout_s=float(settings.timeout_s),
        )
        self.queue = MessageQueue(Command, terms, stats, rng)
        self._serial = 0
        self._serial_in_force: Ints = np.full(len(commanded.orders), NONE)
        """[order of the commanded state]"""

    def issue(
        self, message_type: MessageType, targets: Ints, orders: Table[Order], routed: Ints, timing: Timing
    ) -> None:
        """Queues a command with each target's order. `routed` is each beam's satellite, as far as the ground knows.

        A command that still waits expires once a newer one for its target is ready and due.
        """
        queue, self._serial = self.queue, self._serial + 1
        envelopes, _ = queue.make_room(targets.size)
        batch = int(message_type), self._serial, targets, orders, routed, timing
        _write(*batch, queue.envelopes, queue.contents, queue.stats)
        if not timing.preloaded:
            queue.draw_losses(envelopes)

    def take_effect(self, end_s: float, commanded: CommandedState) -> tuple[Table[Command], Overdue]:
        """Returns the commands that take effect before `end_s`, in order of time, and those that are overdue.

        The ground learns of a command that was lost for good, so that the next decision issues it afresh.
        """
        envelopes, commands, first_order = self.queue.envelopes, self.queue.contents, commanded.first_order
        obeyed = _obey_newest(envelopes, commands, end_s, first_order, self._serial_in_force, self.queue.stats)
        overdue = _find_overdue(envelopes, commands, end_s, first_order, commanded.orders, commanded.in_doubt)
        return commands.take(obeyed), overdue


@kernel
def _write(
    message_type: int,
    serial: int,
    targets: Ints,
    orders: Table[Order],
    routed: Ints,
    timing: Timing,
    envelopes: Table[Envelope],
    commands: Table[Command],
    stats: QueueStats,
) -> None:
    """Fills in the last messages of the queue."""
    first = len(commands) - len(targets)
    for index, target in enumerate(targets):
        command, envelope = commands[first + index], envelopes[first + index]
        command.message_type = envelope.message_type = message_type
        command.serial = serial
        command.target = target
        command.order = orders[target]
        command.observed_s = timing.observed_s
        command.due_s = timing.due_s
        envelope.satellite = command.order.satellite
        if message_type == MessageType.CLUSTER_CHANGE:
            envelope.satellite = target
        elif message_type != MessageType.FEEDER_LINK and envelope.satellite == NONE:
            envelope.satellite = routed[target]
        envelope.progress = Progress.SENT if timing.preloaded else Progress.WAITING
        envelope.next_s = timing.ready_s
        envelope.counted = timing.observed_s >= 0 and not timing.preloaded
        stats.counts[0].issued[message_type] += envelope.counted
    _expire(envelopes, commands, targets, timing)


@allocating_kernel
def _expire(envelopes: Table[Envelope], commands: Table[Command], targets: Ints, timing: Timing) -> None:
    """The last commands are new ones for these targets, which are in order."""
    has_newer = np.zeros(targets[-1] + 1, np.bool_)
    for target in targets:
        has_newer[target] = True
    for index in range(len(commands) - len(targets)):
        older = commands[index]
        if (
            older.message_type == commands[-1].message_type
            and older.target < len(has_newer)
            and has_newer[older.target]
        ):
            envelopes[index].expires_s = min(envelopes[index].expires_s, max(timing.ready_s, timing.due_s))


@kernel
def _obey_newest(
    envelopes: Table[Envelope],
    commands: Table[Command],
    end_s: float,
    first_order: Ints,
    in_force: Ints,
    stats: QueueStats,
) -> Ints:
    """Takes the commands that have arrived and are due before `end_s`. Returns those that are obeyed, in order of time.

    The fleet obeys only a command that is newer than the last that it obeyed for the same target.
    """
    arrived = empty_heap(len(commands))
    for index, envelope in enumerate(envelopes):
        effective_s = max(envelope.next_s, commands[index].due_s)
        if envelope.progress == Progress.SENT and effective_s < end_s:
            push(arrived, effective_s, index)
    counts, obeyed, count = stats.counts[0], np.empty(arrived.size[0], np.int64), 0
    while arrived.size[0]:
        effective_s, index = pop(arrived)
        envelope, command = envelopes[index], commands[index]
        order = first_order[command.message_type] + command.target
        if command.serial < in_force[order]:
            envelope.progress = Progress.SUPERSEDED
            continue
        in_force[order] = command.serial
        envelope.progress = Progress.DELIVERED
        command.effective_s = effective_s
        obeyed[count] = index
        count += 1
        if envelope.counted:
            counts.total_age_s += envelope.next_s - command.observed_s
            counts.greatest_age_s = max(counts.greatest_age_s, envelope.next_s - command.observed_s)
    return obeyed[:count]


@kernel
def _find_overdue(
    envelopes: Table[Envelope],
    commands: Table[Command],
    end_s: float,
    first_order: Ints,
    orders: Table[Order],
    in_doubt: Bools,
) -> Overdue:
    first_beam, first_gateway = first_order[MessageType.BEAM_ASSIGNMENT], first_order[MessageType.FEEDER_LINK]
    beams = first_order[MessageType.CHANNEL_ASSIGNMENT] - first_beam
    until_s = np.empty(beams)
    for beam in range(beams):
        until_s[beam] = -math.inf
    room = len(commands) + len(orders) - first_gateway
    gateway, satellite, count = np.empty(room, np.int64), np.empty(room, np.int64), 0

    for index, command in enumerate(commands):
        progress, order = envelopes[index].progress, first_order[command.message_type] + command.target
        if progress == Progress.LOST and same_order(command.order, orders[order]):
            in_doubt[order] = True
        if progress > Progress.DELIVERED or command.due_s >= min(end_s, command.effective_s):
            continue
        if command.message_type == MessageType.FEEDER_LINK:
            gateway[count], satellite[count] = command.target, command.order.satellite
            count += command.order.satellite != NONE
        elif command.message_type != MessageType.CLUSTER_CHANGE:
            until_s[command.target] = max(until_s[command.target], command.effective_s)

    for order in range(first_beam, len(orders)):
        if in_doubt[order] and order < first_gateway:
            until_s[(order - first_beam) % beams] = math.inf
        elif in_doubt[order] and orders[order].satellite != NONE:
            gateway[count], satellite[count] = order - first_gateway, orders[order].satellite
            count += 1
    return Overdue(until_s, gateway[:count], satellite[:count])
