"""The way from the controllers to the fleet: one queue with a rate limit, a delay, and loss with retransmission."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.support.arrays import NONE, Floats, Ints, sum_by
from ...scenarios.schema import Uplink as Settings
from ..storage.codes import Kind
from .fleet import Commands, Fleet

EPSILON_S = 1e-7
SHORTEST_TIMEOUT_S = 1.0
TARGET_BITS = 32

COMMAND = np.dtype(
    [
        ("key", np.int64),  # its kind and target
        ("row", np.int64, 4),
        ("satellite", np.int64),  # that it is addressed to
        ("serial", np.int64),
        ("observed_s", float),
        ("execute_s", float),
        ("next_s", float),  # when it joins the queue or, once sent, when it arrives
        ("sends", np.int64),
        ("free", bool),
    ]
)
Batch = NDArray[Any]


class Timing(NamedTuple):
    observed_s: float
    ready_s: float
    execute_s: float
    preloaded: bool = False
    """On board from the start: not sent, and not counted."""


@dataclass
class Tally:
    """What happened since the last step."""

    issued: Counter[Kind] = field(default_factory=Counter)
    sent: Counter[Kind] = field(default_factory=Counter)
    retransmissions: int = 0
    delivered: int = 0
    lost: int = 0
    superseded: int = 0
    age_s: Floats = field(default_factory=lambda: np.empty(0))
    """Of each one delivered: from its observation to its arrival."""
    busiest_bytes: float = 0
    queued: int = 0
    """Now waiting for the link."""
    pending: int = 0
    """Now anywhere between issue and execution."""


class Uplink:
    def __init__(
        self, settings: Settings, size_bytes: Mapping[Kind, int], fleet: Fleet, rng: np.random.Generator
    ) -> None:
        self._settings, self._rng = settings, rng
        self._size_bytes = np.array([size_bytes[kind] for kind in Kind])
        self._timeout_s = settings.timeout or max(2 * settings.delay, SHORTEST_TIMEOUT_S)
        self._waiting: Batch = np.empty(0, COMMAND)
        self._sent: Batch = np.empty(0, COMMAND)
        self._free_s, self._serial = 0.0, 0
        self._in_force = {kind: np.full(len(table), NONE) for kind, table in fleet.tables.items()}
        self._tally = Tally()

    def issue(self, commands: Commands, satellite: Ints, timing: Timing) -> None:
        batch = np.zeros(len(commands.target), COMMAND)
        batch["key"] = commands.kind << TARGET_BITS | commands.target
        batch["row"][:, : commands.row.shape[1]] = commands.row
        batch["satellite"], batch["serial"], batch["free"] = satellite, self._serial, timing.preloaded
        batch["observed_s"], batch["next_s"], batch["execute_s"] = timing[:3]
        self._serial += 1
        if timing.preloaded:
            self._sent = np.concatenate([self._sent, batch])
        else:
            self._waiting = np.concatenate([self._waiting, batch])
            self._tally.issued[commands.kind] += len(batch)

    def advance(self, now_s: float, fleet: Fleet, ordered: Fleet) -> Tally:
        """Send what the link has had time for, and let the fleet obey what has arrived and is due."""
        now_s += EPSILON_S
        sent = [np.empty(0, COMMAND)]
        while len(self._waiting) and (begin_s := max(self._free_s, self._waiting["next_s"].min())) <= now_s:
            # No longer than a timeout at once, so that retransmissions take their place in the queue.
            sent.append(self._transmit(min(now_s, begin_s + self._timeout_s - EPSILON_S), ordered))
        self._execute(now_s, fleet)
        self._drop_overtaken(now_s)

        tally, self._tally = self._tally, Tally()
        kind, satellite = (np.concatenate(sent)[name] for name in ("key", "satellite"))
        kind = kind >> TARGET_BITS
        tally.sent = Counter({each: int((kind == each).sum()) for each in Kind})
        tally.busiest_bytes = sum_by(satellite + 1, self._size_bytes[kind], 1)[1:].max(initial=0)
        tally.queued = int((self._waiting["next_s"] <= now_s).sum())
        tally.pending = len(self._waiting) + int((~self._sent["free"]).sum())
        return tally

    def _transmit(self, until_s: float, ordered: Fleet) -> Batch:
        """First come, first served: the commands whose turn begins by this time."""
        settings, queue = self._settings, self._waiting[np.argsort(self._waiting["next_s"], kind="stable")]
        length_s = 8 * self._size_bytes[queue["key"] >> TARGET_BITS] / (settings.rate_bps or np.inf)
        before_s = np.cumsum(length_s) - length_s
        begin_s = before_s + np.maximum.accumulate(np.maximum(queue["next_s"] - before_s, self._free_s))
        count = max(1, int((begin_s <= until_s).sum()))
        going, end_s = queue[:count], (begin_s + length_s)[:count]
        self._free_s = end_s[-1]
        self._tally.retransmissions += int((going["sends"] > 0).sum())
        going["sends"] += 1
        missed = self._rng.random(count) < settings.loss
        going["next_s"] = end_s + np.where(missed, self._timeout_s, settings.delay)
        lost = missed & (going["sends"] > settings.retries)
        self._tally.lost += int(lost.sum())
        for kind, batch, target in _by_kind(going[lost]):
            ordered.doubt(
                kind, target[(batch["row"][:, : ordered.width(kind)] == ordered.tables[kind][target]).all(axis=1)]
            )
        self._sent = np.concatenate([self._sent, going[~missed]])
        self._waiting = np.concatenate([queue[count:], going[missed & ~lost]])
        return going

    def _execute(self, now_s: float, fleet: Fleet) -> None:
        """Of a target's commands, the fleet obeys only one that is newer than the last it obeyed."""
        due = np.maximum(self._sent["next_s"], self._sent["execute_s"]) <= now_s
        for kind, batch, target in _by_kind(self._sent[due]):
            np.maximum.at(self._in_force[kind], target, batch["serial"])
            newest = batch["serial"] == self._in_force[kind][target]
            fleet.obey(Commands(kind, target[newest], batch["row"][newest, : fleet.width(kind)]))
            delivered = batch[newest & ~batch["free"]]
            self._tally.age_s = np.append(self._tally.age_s, delivered["next_s"] - delivered["observed_s"])
            self._tally.delivered += len(delivered)
            self._tally.superseded += int((~newest & ~batch["free"]).sum())
        self._sent = self._sent[~due]

    def _drop_overtaken(self, now_s: float) -> None:
        """A command that still waits is moot once a newer one for its target is ready and due."""
        if not len(self._waiting):
            return
        known = np.concatenate([self._waiting, self._sent])
        due = (known["execute_s"] <= now_s) & ((known["next_s"] <= now_s) | (known["sends"] > 0))
        latest = {kind: serials.copy() for kind, serials in self._in_force.items()}
        for kind, batch, target in _by_kind(known[due]):
            np.maximum.at(latest[kind], target, batch["serial"])
        kind_of, target_of = np.divmod(self._waiting["key"], 1 << TARGET_BITS)
        moot = np.zeros(len(self._waiting), bool)
        for kind, serials in latest.items():
            moot[kind_of == kind] = self._waiting["serial"][kind_of == kind] < serials[target_of[kind_of == kind]]
        self._tally.superseded += int(moot.sum())
        self._waiting = self._waiting[~moot]


def _by_kind(batch: Batch) -> list[tuple[Kind, Batch, Ints]]:
    kind, target = np.divmod(batch["key"], 1 << TARGET_BITS)
    return [(Kind(each), batch[kind == each], target[kind == each]) for each in np.unique(kind)]
