"""The way of commands from the controllers to the fleet. One that arrives early waits on board until it is due."""

from typing import NamedTuple

import numpy as np

from ...models.support.arrays import NONE, Floats, Ints, among
from ...models.support.timeline import Changes
from ...scenarios.schema import Uplink as Settings
from ..storage.codes import MessageType
from .contact import Contact
from .fleet import Commands, Fleet
from .message_queue import ENVELOPE, LinkTerms, MessageQueue, Messages, joined

COMMAND = np.dtype([*ENVELOPE, ("row", np.int64, 5), ("serial", np.int64), ("observed_s", float), ("execute_s", float)])


class Timing(NamedTuple):
    observed_s: float
    ready_s: float
    execute_s: float
    preloaded: bool = False
    """On board from the start: not sent, and not counted."""


class Obeyed(NamedTuple):
    """Changes to one of the fleet's tables."""

    changes: Changes
    due_s: Floats
    """When each was meant to be made."""


class Uplink:
    def __init__(self, settings: Settings, size_bytes: Ints, fleet: Fleet, rng: np.random.Generator) -> None:
        terms = LinkTerms(settings.delay, settings.loss, settings.rate_bps, settings.retries, settings.timeout_s)
        self.queue = MessageQueue(COMMAND, terms, size_bytes, rng)
        self._serial = 0
        self._in_force = {kind: np.full(len(table), NONE) for kind, table in fleet.tables.items()}

    def issue(self, commands: Commands, satellite: Ints, timing: Timing) -> None:
        """A command that still waits is moot once a newer one for its target is ready and due."""
        batch, queue = np.zeros(len(commands.target), COMMAND), self.queue
        batch["kind"], batch["target"], batch["satellite"] = commands.kind, commands.target, satellite
        batch["row"][:, : commands.row.shape[1]] = commands.row
        batch["serial"], batch["counted"] = self._serial, timing.observed_s >= 0 and not timing.preloaded
        batch["observed_s"], batch["next_s"], batch["execute_s"] = timing[:3]
        self._serial += 1
        if timing.preloaded:
            queue.sent = joined(queue.sent, batch)
            return
        older = (queue.waiting["kind"] == commands.kind) & among(queue.waiting["target"], commands.target)
        queue.waiting["moot_s"][older] = queue.waiting["moot_s"][older].clip(max=max(timing.ready_s, timing.execute_s))
        queue.add(batch)

    def advance(
        self, start_s: float, end_s: float, contact: Contact | None, ordered: Fleet
    ) -> dict[MessageType, Obeyed]:
        """Send what the link has time for, and give the commands that take effect before `end_s`.

        The ground learns of a command that was lost for good, so that the next decision issues it afresh.
        """
        lost = self.queue.send(start_s, end_s, contact)
        due = self.queue.take(_effective_s(self.queue.sent) < end_s)
        obeyed = {}
        for kind, table in ordered.tables.items():
            if len(own := lost.compress(lost["kind"] == kind)):
                latest = (own["row"][:, : table.shape[1]] == table[own["target"]]).all(axis=1)
                ordered.doubt(kind, own["target"][latest])
            own = self._newest(kind, due.compress(due["kind"] == kind))
            changes = Changes(own["target"], _effective_s(own), own["row"][:, : table.shape[1]])
            obeyed[kind] = Obeyed(changes, own["execute_s"])
        return obeyed

    def overdue(self, kind: MessageType, time_s: float) -> Messages:
        """The commands that should be in force before this time, and are still on their way."""
        pending = self.queue.waiting, self.queue.sent
        return joined(*(each.compress((each["kind"] == kind) & (each["execute_s"] < time_s)) for each in pending))

    def _newest(self, kind: MessageType, batch: Messages) -> Messages:
        """The fleet obeys only a command that is newer than the last it obeyed for the same target."""
        if not len(batch):
            return batch
        batch, tally = batch.take(np.lexsort((batch["serial"], _effective_s(batch), batch["target"]))), self.queue.tally
        rank = batch["target"] * self._serial + batch["serial"]
        newest = (rank == np.maximum.accumulate(rank)) & (batch["serial"] > self._in_force[kind][batch["target"]])
        self._in_force[kind][batch["target"][newest]] = batch["serial"][newest]
        delivered = newest & batch["counted"]
        tally.age_s = np.append(tally.age_s, (batch["next_s"] - batch["observed_s"])[delivered])
        tally.delivered += int(delivered.sum())
        tally.superseded += int((~newest & batch["counted"]).sum())
        return batch.compress(newest)


def _effective_s(batch: Messages) -> Floats:
    return np.asarray(np.maximum(batch["next_s"], batch["execute_s"]))
