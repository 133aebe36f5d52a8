"""The recent past of a table, for controllers whose observations come late."""

from collections import deque

from ...models.support.timeline import Timeline, Values


class History:
    def __init__(self, at_start: Values, keep_s: float) -> None:
        self._at_start, self._keep_s = at_start, keep_s
        self._steps: deque[tuple[float, Timeline]] = deque()

    def add(self, start_s: float, timeline: Timeline) -> None:
        """The changes of the step that begins at this time."""
        self._steps.appendleft((start_s, timeline))
        while len(self._steps) > 1 and self._steps[-2][0] < start_s - self._keep_s:
            self._steps.pop()

    def at(self, time_s: float) -> Values:
        """At the start of a step, nothing of that step has happened yet."""
        return next((each.at(time_s) for start_s, each in self._steps if start_s < time_s), self._at_start)
