"""The way from the controllers to the fleet, and the count of what goes each way."""

from collections import Counter
from collections.abc import Iterable

from .codes import Kind
from .fleet import Commands, Fleet


class Uplink:
    def __init__(self) -> None:
        self._on_the_way: list[Commands] = []
        self._messages: Counter[Kind] = Counter()

    def send(self, commands: Iterable[Commands], charged: bool) -> None:
        for batch in commands:
            self._on_the_way.append(batch)
            self._messages[batch.kind] += len(batch.target) * charged

    def deliver(self, fleet: Fleet) -> None:
        for batch in self._on_the_way:
            fleet.obey(batch)
        self._on_the_way.clear()

    def take_counts(self) -> Counter[Kind]:
        """The messages sent since this was last asked."""
        messages, self._messages = self._messages, Counter()
        return messages
