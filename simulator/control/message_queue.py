"""One way between the ground and the fleet: a first-come queue with a rate limit, a delay, and loss with retries.

Commands go up through one, and reports come down through another. What happens to a message does not depend on how the
time is cut into steps: its losses are drawn when it is added, and every other test is made at the instant of its turn.
"""

import math
from copy import deepcopy
from typing import Annotated, Generic, NamedTuple, TypeVar

import numpy as np

from ...models.support.arrays import NONE, Ints
from ...models.support.heap import Heap, empty_heap, pop, push
from ...models.support.kernels import inline_kernel, inner_kernel, kernel, lean_kernel
from ...models.support.labelled_enum import Code
from ...models.support.tables import Row, Table
from ...models.support.ticks import round_to_tick
from ...scenarios import Scenario
from ..storage.codes import MessageType
from .contact import Contact, next_contact_s

Content = TypeVar("Content", bound=Row)
ByType = Annotated[Ints, (np.int64, len(MessageType))]


class Progress(Code):
    """How far a message has got. The last three are its fates."""

    WAITING = 0
    SENT = 1
    """It is on its way, or has arrived and is not yet acted on."""
    DELIVERED = 2
    LOST = 3
    SUPERSEDED = 4


class Envelope(Row):
    message_type: int
    satellite: int
    """At the fleet's end of its way, or -1 for any."""
    progress: int = Progress.WAITING
    next_s: float
    """When it joins the queue, which is never while its satellite is out of contact.

    Once it is sent, when it arrives.
    """
    expires_s: float = math.inf
    """From this time it is not worth sending."""
    misses: int
    """How many of its transmissions will fail."""
    sends: int
    counted: bool
    """It is false for a message from before the run's figures begin."""


class LinkTerms(NamedTuple):
    delay_s: float
    loss: float
    rate_bps: float
    size_bytes: Ints
    """[message type]"""
    retries: int = 0
    timeout_s: float = 0.0


class QueueCounts(Row):
    issued: ByType
    transmissions: ByType
    retransmissions: int
    delivered: int
    lost: int
    superseded: int
    pending: int
    """At the end of the step, anywhere between issue and delivery."""
    longest_queue: int
    total_age_s: float
    greatest_age_s: float
    """With `total_age_s`, of the messages that were delivered: from their observation to their arrival."""


_NO_COUNTS = QueueCounts.table(1)


class QueueStats(NamedTuple):
    """What happened on one link in one step."""

    counts: Table[QueueCounts]
    """It has one row."""
    satellite_bytes: Ints
    station_bytes: Ints

    @classmethod
    def blank(cls, satellites: int, stations: int) -> "QueueStats":
        return cls(QueueCounts.table(1), np.zeros(satellites, np.int64), np.zeros(stations, np.int64))


class MessageQueue(Generic[Content]):
    def __init__(self, content: type[Content], terms: LinkTerms, stats: QueueStats, rng: np.random.Generator) -> None:
        self.envelopes = Envelope.table(0)
        self.contents = content.table(0)
        """With `envelopes`, the messages that have no fate yet or met it in this step, in order of issue."""
        self.stats = stats
        self._last_stats = deepcopy(stats)
        self._content = content
        self._terms = terms
        self._rng = rng
        self._free_s = -math.inf

    def make_room(self, count: int) -> tuple[Table[Envelope], Table[Content]]:
        """Adds so many blank messages, and returns them to be filled in and then given to `draw_losses`."""
        first = self.envelopes.size
        self.envelopes = Envelope.after(self.envelopes, count)
        self.contents = self._content.after(self.contents, count)
        return self.envelopes[first:], self.contents[first:]

    def draw_losses(self, envelopes: Table[Envelope]) -> None:
        loss, retries = self._terms.loss, self._terms.retries
        if loss:
            envelopes["misses"] = self._rng.geometric(1 - loss, len(envelopes)) - 1 if loss < 1 else retries + 1

    def send(self, start_s: float, end_s: float, contact: Contact) -> None:
        """Transmits all whose turn comes between these times."""
        self._free_s = _send(self.envelopes, self._terms, contact, self._free_s, start_s, end_s, self.stats)

    def spare(self, message_type: MessageType, time_s: float) -> float:
        """Returns how many more messages of this type fit into so much time, after those that wait for their turn."""
        if self._terms.rate_bps == math.inf or not self._terms.size_bytes[message_type]:
            return math.inf
        return _spare(self.envelopes, self._terms, int(message_type), float(time_s))

    def close_step(self) -> QueueStats:
        """Forgets the messages that have met their fates, and returns what happened since the last call.

        The next call overwrites that.
        """
        stats, self.stats = self.stats, self._last_stats
        self._last_stats = stats
        pending = _close_step(self.envelopes, self.contents, stats, self.stats)
        self.envelopes, self.contents = self.envelopes[:pending], self.contents[:pending]
        return stats


def message_bytes(scenario: Scenario) -> Ints:
    """[message type]"""
    return np.array([getattr(scenario.telemetry, f"{each.name.lower()}_bytes") for each in MessageType])


@inner_kernel
def clear(stats: QueueStats) -> None:
    stats.counts[0] = _NO_COUNTS[0]
    for satellite in range(len(stats.satellite_bytes)):
        stats.satellite_bytes[satellite] = 0
    for station in range(len(stats.station_bytes)):
        stats.station_bytes[station] = 0


@inner_kernel
def count_transmission(stats: QueueStats, contact: Contact, message_type: int, satellite: int, size_bytes: int) -> None:
    stats.counts[0].transmissions[message_type] += 1
    if satellite != NONE:
        stats.satellite_bytes[satellite] += size_bytes
    if len(contact.routes) and contact.routes[satellite].station != NONE:
        stats.station_bytes[contact.routes[satellite].station] += size_bytes


@inline_kernel
def _length_s(terms: LinkTerms, message_type: int) -> float:
    return float(8 * terms.size_bytes[message_type] / terms.rate_bps)


@kernel
def _send(
    envelopes: Table[Envelope],
    terms: LinkTerms,
    contact: Contact,
    free_s: float,
    start_s: float,
    end_s: float,
    stats: QueueStats,
) -> float:
    """Returns when the link is next free."""
    turns, most_waits = empty_heap(len(envelopes)), 0
    for index, envelope in enumerate(envelopes):
        if envelope.progress == Progress.WAITING:
            if envelope.next_s == math.inf:
                envelope.next_s = next_contact_s(contact, envelope.satellite, start_s)
            if envelope.next_s < end_s:
                push(turns, envelope.next_s, index)
            most_waits += 1 + min(envelope.misses, terms.retries)
    waits = empty_heap(2 * most_waits)

    while turns.size[0] and max(turns.key[0], free_s) < end_s:
        ready_s, index = pop(turns)
        envelope, begin_s = envelopes[index], max(ready_s, free_s)
        if envelope.expires_s <= begin_s:
            continue
        envelope.next_s = next_contact_s(contact, envelope.satellite, begin_s)
        if envelope.next_s == begin_s:
            _note_wait(waits, max(ready_s, start_s), begin_s)
            free_s = begin_s + _length_s(terms, envelope.message_type)
            _transmit(envelope, terms, contact, free_s, stats)
        if envelope.progress == Progress.WAITING:
            push(turns, envelope.next_s, index)

    for envelope in envelopes:
        if envelope.progress == Progress.WAITING:
            joined_s = start_s if envelope.next_s == math.inf else max(envelope.next_s, start_s)
            _note_wait(waits, joined_s, min(end_s, envelope.expires_s))
            if envelope.expires_s < end_s:
                envelope.progress = Progress.SUPERSEDED

    depth = 0
    while waits.size[0]:
        depth += pop(waits)[1]
        stats.counts[0].longest_queue = max(stats.counts[0].longest_queue, depth)
    return free_s


@inner_kernel
def _note_wait(waits: Heap, joined_s: float, left_s: float) -> None:
    """Notes when the queue grew by one and when it shrank. At one instant, those that leave come first."""
    if joined_s < left_s:
        push(waits, joined_s, 1)
        push(waits, left_s, -1)


@inline_kernel
def _transmit(envelope: Envelope, terms: LinkTerms, contact: Contact, end_s: float, stats: QueueStats) -> None:
    """Sends a message once, in a transmission that ends at `end_s`."""
    count_transmission(
        stats, contact, envelope.message_type, envelope.satellite, terms.size_bytes[envelope.message_type]
    )
    stats.counts[0].retransmissions += envelope.sends > 0
    envelope.sends += 1
    if envelope.sends > envelope.misses:
        path_s = contact.routes[envelope.satellite].delay_s if len(contact.routes) else 0.0
        envelope.next_s = round_to_tick(end_s + terms.delay_s + path_s)
        envelope.progress = Progress.SENT
    elif envelope.sends > terms.retries:
        envelope.progress = Progress.LOST
    else:
        envelope.next_s = end_s + terms.timeout_s


@lean_kernel
def _spare(envelopes: Table[Envelope], terms: LinkTerms, message_type: int, time_s: float) -> float:
    busy_bytes = 0
    for envelope in envelopes:
        if envelope.progress == Progress.WAITING and envelope.next_s < math.inf:
            busy_bytes += terms.size_bytes[envelope.message_type]
    return float(np.floor(max(0.0, time_s * terms.rate_bps / 8 - busy_bytes) / terms.size_bytes[message_type]))


@lean_kernel
def _close_step(envelopes: Table[Envelope], contents: Table[Content], stats: QueueStats, next_stats: QueueStats) -> int:
    """Counts the fates, and moves the messages that have none to the front. Returns how many they are."""
    clear(next_stats)
    counts, pending = stats.counts[0], 0
    for index, envelope in enumerate(envelopes):
        if envelope.counted:
            counts.pending += envelope.progress <= Progress.SENT
            counts.delivered += envelope.progress == Progress.DELIVERED
            counts.lost += envelope.progress == Progress.LOST
            counts.superseded += envelope.progress == Progress.SUPERSEDED
        if envelope.progress <= Progress.SENT:
            envelopes[pending] = envelope
            contents[pending] = contents[index]
            pending += 1
    return pending
