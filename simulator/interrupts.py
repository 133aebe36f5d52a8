"""Lets a run that is being written finish its step before it obeys Ctrl-C."""

# The module `signal` only wraps this one in enumerations, and those cost as much as a stage of a small step.
import _signal  # type: ignore[import-not-found]
from signal import SIGINT, SIGTERM
from typing import Any, Self


class DeferredInterrupts:
    """Within a `with` block, the first Ctrl-C or SIGTERM only sets `asked`. A second raises KeyboardInterrupt."""

    def __init__(self, wanted: bool) -> None:
        self.asked = False
        self._wanted = wanted
        self._before: tuple[Any, Any] | None = None

    def __enter__(self) -> Self:
        if self._wanted:
            try:
                self._before = _signal.signal(SIGINT, self._ask_to_stop), _signal.signal(SIGTERM, self._ask_to_stop)
            except ValueError:  # only the main thread gets signals
                self._before = None
        return self

    def __exit__(self, *_: object) -> None:
        if self._before:
            _signal.signal(SIGINT, self._before[0])
            _signal.signal(SIGTERM, self._before[1])

    def _ask_to_stop(self, *_: object) -> None:
        if self.asked:
            raise KeyboardInterrupt
        self.asked = True
