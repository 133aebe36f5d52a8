"""Lets a run that is being written finish its step before it obeys Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Stop:
    asked: bool = False


@contextmanager
def deferred_interrupts(wanted: bool) -> Iterator[Stop]:
    """The first Ctrl-C or SIGTERM only sets `asked`; a second raises KeyboardInterrupt at once."""
    stop = Stop()

    def ask_to_stop(*_: object) -> None:
        if stop.asked:
            raise KeyboardInterrupt
        stop.asked = True

    caught = (signal.SIGINT, signal.SIGTERM) if wanted and threading.current_thread() is threading.main_thread() else ()
    before = [signal.signal(each, ask_to_stop) for each in caught]
    try:
        yield stop
    finally:
        for each, handler in zip(caught, before, strict=True):
            signal.signal(each, handler)
