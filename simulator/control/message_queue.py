"""One way between the ground and the fleet: a first-come queue with a rate limit, a delay, and loss with retries.

Commands go up through one, and reports come down through another. What happens to a message does not depend on how the
time is cut into steps: its losses are drawn when it is added, and every other test is made at the instant of its turn.
"""

import heapq
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.support.arrays import NONE, Bools, Floats, Ints
from ...models.support.kernels import inner_kernel, kernel
from ...models.support.timeline import instant
from ..storage.codes import MessageType
from .contact import Contact

Messages = NDArray[Any]
"""A structured array with the fields of ENVELOPE, and others for the content."""

ENVELOPE: list[Any] = [
    ("kind", np.int64),
    ("target", np.int64),  # what it is about: a beam, a satellite or a gateway
    ("satellite", np.int64),  # at the fleet's end of its way, or -1 for any
    ("next_s", float),  # when it joins the queue, which is never while out of contact; once sent, when it arrives
    ("moot_s", float),  # from when it is not worth sending
    ("misses", np.int64),  # how many of its transmissions will fail
    ("sends", np.int64),
    ("counted", bool),  # false for one from before the run's figures begin
]


def joined(first: Messages, second: Messages) -> Messages:
    """NumPy copies structured arrays field by field when it joins or indexes them, but not in `take` or `compress`."""
    whole = np.dtype((np.void, first.itemsize))
    return np.concatenate([first.view(whole), second.view(whole)]).view(first.dtype)


class LinkTerms(NamedTuple):
    delay_s: float
    loss: float
    rate_bps: float | None
    retries: int = 0
    timeout_s: float = 0.0


@dataclass
class Tally:
    """What happened on one link in one step. Each message is in the end delivered, lost or superseded."""

    issued: Ints = field(default_factory=lambda: np.zeros(len(MessageType), np.int64))
    """[kind]"""
    sent: list[Ints] = field(default_factory=lambda: [np.empty((3, 0), np.int64)])
    """The kind, the satellite and the station of each transmission."""
    retransmissions: int = 0
    delivered: int = 0
    lost: int = 0
    superseded: int = 0
    pending: int = 0
    """At the end of the step: anywhere between issue and delivery."""
    longest_queue: int = 0
    age_s: Floats = field(default_factory=lambda: np.empty(0))
    """Of each one delivered: from its observation to its arrival."""


class MessageQueue:
    def __init__(self, dtype: np.dtype[Any], terms: LinkTerms, size_bytes: Ints, rng: np.random.Generator) -> None:
        """`size_bytes` is by kind."""
        self._terms, self._rng = terms, rng
        self._length_s = 8 * size_bytes / (terms.rate_bps or np.inf)
        self._free_s = -np.inf
        self.waiting: Messages = np.empty(0, dtype)
        self.sent: Messages = np.empty(0, dtype)
        """On their way, or arrived and not yet taken."""
        self.tally = Tally()

    def add(self, batch: Messages) -> None:
        loss = self._terms.loss
        batch["moot_s"] = np.inf
        if loss:
            batch["misses"] = self._rng.geometric(1 - loss, len(batch)) - 1 if loss < 1 else self._terms.retries + 1
        self.tally.issued += np.bincount(batch["kind"][batch["counted"]], minlength=len(MessageType))
        self.waiting = joined(self.waiting, batch)

    def send(self, start_s: float, end_s: float, contact: Contact | None) -> Messages:
        """Transmit all whose turn comes between these times. Gives the messages that were lost for good."""
        queue, terms = self.waiting, self._terms
        if not len(queue):
            return queue
        turn, ready_s, begin_s = self._take_turns(start_s, end_s, contact)
        going, sends = queue.take(turn), np.bincount(turn, minlength=len(queue))
        station = contact.station[going["satellite"]] if contact else np.full(len(turn), NONE)
        self.tally.sent.append(np.array([going["kind"], going["satellite"], station]))
        self.tally.retransmissions += len(turn) - int(((queue["sends"] == 0) & (sends > 0)).sum())
        queue["sends"] += sends
        arrives = queue["sends"] > queue["misses"]
        lost = ~arrives & (queue["sends"] > terms.retries)
        moot = ~arrives & ~lost & (queue["moot_s"] < end_s)
        self.tally.lost += int((lost & queue["counted"]).sum())
        self.tally.superseded += int((moot & queue["counted"]).sum())

        left = queue.compress(~arrives & ~lost)
        joined_s = np.where(np.isinf(left["next_s"]), start_s, left["next_s"])
        self._note_queue(np.append(ready_s, joined_s), np.append(begin_s, left["moot_s"]), start_s, end_s)
        on_the_way = queue.compress(arrives)
        path_s = contact.delay_s[on_the_way["satellite"]] if contact else 0
        on_the_way["next_s"] = instant(on_the_way["next_s"] + terms.delay_s + path_s)
        self.sent, self.waiting = joined(self.sent, on_the_way), queue.compress(~(arrives | lost | moot))
        return queue.compress(lost)

    def spare(self, kind: MessageType, time_s: float) -> float:
        """How many more messages of this kind fit into so much time, after those that wait for their turn."""
        if not self._length_s[kind]:
            return np.inf
        busy_s = self._length_s[self.waiting["kind"][np.isfinite(self.waiting["next_s"])]].sum()
        return float(max(0, time_s - busy_s) // self._length_s[kind])

    def take(self, due: Bools) -> Messages:
        """Remove some of those that were sent."""
        taken, self.sent = self.sent.compress(due), self.sent.compress(~due)
        return taken

    def close_step(self) -> Tally:
        tally, self.tally = self.tally, Tally()
        tally.pending = int(self.waiting["counted"].sum() + self.sent["counted"].sum())
        return tally

    def _take_turns(self, start_s: float, end_s: float, contact: Contact | None) -> tuple[Ints, Floats, Floats]:
        """For each transmission: the message, when it joined the queue, and when it began to be sent."""
        queue, terms = self.waiting, self._terms
        if not (terms.rate_bps or terms.loss or contact):  # nothing ever waits
            turn = np.flatnonzero(queue["next_s"] < np.minimum(end_s, queue["moot_s"]))
            return turn, queue["next_s"][turn], queue["next_s"][turn]
        group = contact.group[queue["satellite"]].astype(np.int64) if contact else np.zeros(len(queue), np.int64)
        key, opens_s, closes_s = contact.windows if contact else (np.zeros(1), np.array([start_s]), np.array([end_s]))
        first, last = (np.searchsorted(key, group, side) for side in ("left", "right"))
        next_s, moot_s = queue["next_s"].copy(), queue["moot_s"].copy()
        messages = _Waiting(
            next_s,
            moot_s,
            self._length_s[queue["kind"]],
            queue["misses"] - queue["sends"],
            terms.retries + 1 - queue["sends"],
        )
        windows = _Windows(first, last, opens_s.copy(), closes_s.copy())
        turns, self._free_s = _turns(messages, windows, self._free_s, float(terms.timeout_s), start_s, end_s)
        queue["next_s"] = next_s
        turn, ready_s, begin_s = turns.T
        return turn.astype(np.int64), ready_s, begin_s

    def _note_queue(self, joined_s: Floats, left_s: Floats, start_s: float, end_s: float) -> None:
        waits = (joined_s < end_s) & (left_s > np.maximum(joined_s, start_s))
        joined_s, left_s = np.sort(joined_s[waits].clip(start_s)), np.sort(left_s[waits])
        depth = np.arange(1, len(joined_s) + 1) - np.searchsorted(left_s, joined_s, side="right")
        self.tally.longest_queue = max(self.tally.longest_queue, int(depth.max(initial=0)))


class _Waiting(NamedTuple):
    next_s: Floats
    moot_s: Floats
    length_s: Floats
    misses_left: Ints
    tries_left: Ints


class _Windows(NamedTuple):
    """Message m can be sent in the windows from `first[m]` to just before `last[m]`."""

    first: Ints
    last: Ints
    opens_s: Floats
    closes_s: Floats


@kernel
def _turns(
    messages: _Waiting, windows: _Windows, free_s: float, timeout_s: float, start_s: float, end_s: float
) -> tuple[Floats, float]:
    """A row for each transmission, and when the link is next free. One that gets through has its end in `next_s`."""
    next_s, moot_s, length_s, misses_left, tries_left = messages
    for message in range(len(next_s)):
        if np.isinf(next_s[message]):
            next_s[message] = _next_contact_s(windows, message, start_s)
    heap = [(next_s[message], message) for message in range(len(next_s)) if next_s[message] < end_s]
    heapq.heapify(heap)
    turns = [0.0][:0]
    while heap and max(heap[0][0], free_s) < end_s:
        ready_s, message = heapq.heappop(heap)
        begin_s = max(ready_s, free_s)
        if moot_s[message] <= begin_s:
            continue
        next_s[message] = _next_contact_s(windows, message, begin_s)
        if next_s[message] == begin_s:
            turns.extend((float(message), ready_s, begin_s))
            next_s[message] = free_s = begin_s + length_s[message]
            misses_left[message] -= 1
            tries_left[message] -= 1
            if misses_left[message] < 0 or tries_left[message] == 0:
                continue
            next_s[message] += timeout_s
        heapq.heappush(heap, (next_s[message], message))
    return np.array(turns).reshape(-1, 3), free_s


@inner_kernel
def _next_contact_s(windows: _Windows, message: int, time_s: float) -> float:
    for window in range(windows.first[message], windows.last[message]):
        if time_s < windows.closes_s[window]:
            return max(time_s, float(windows.opens_s[window]))
    return np.inf
