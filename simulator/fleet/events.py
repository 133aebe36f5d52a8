"""The log of events: what happened to which link, when and why.

The fleet writes one log in each step. The referee and the accounts know of the fleet only through it, so two figures
about one event cannot disagree.
"""

import numpy as np

from ...models.radio.spectrum import Allocation
from ...models.support.arrays import NONE, Bools
from ...models.support.kernels import inner_kernel, kernel
from ...models.support.labelled_enum import Code
from ...models.support.tables import Log, Row, Table, append


class EventType(Code):
    """The events of beams come first, and then those of gateways."""

    POINTING = 0
    """A beam takes up a `satellite`, or has none for the reason `status`. If it leaves one, `cause` says why."""
    HANDOVER = 1
    """The same, where the satellite is not its `previous` one, and some satellite has been in view since that."""
    CHANNELS = 2
    """A beam has a new `allocation`."""
    RETUNE = 3
    """The same, where it moves to other channels on the satellite that it already had."""
    INTERRUPTION = 4
    """A beam falls silent for the reason `status`."""
    INTERRUPTION_END = 5
    """An interruption ends. `status` is UP, unless another goes on."""
    TURN = 6
    """A gateway is told to follow a `satellite`. `previous` is the last that it followed, even if it was idle since."""
    TRACKING = 7
    """A gateway has a `satellite` in view and both work, or it has none."""
    SLEW = 8
    """A gateway begins to slew, and carries nothing."""
    SLEW_END = 9
    FAILURE = 10
    """Something fails or is repaired."""


class Event(Row):
    time_s: float
    type: int
    link: int
    """The beam or the gateway."""
    satellite: int = NONE
    previous: int = NONE
    status: int
    cause: int = NONE
    allocation: Allocation


EventLog = Log[Event]


@inner_kernel
def record(log: EventLog, time_s: float, event_type: int, link: int) -> Event:
    """Adds an event, and returns it for its other fields to be filled in."""
    event = append(log)
    event.time_s = time_s
    event.type = event_type
    event.link = link
    return event


@kernel
def handed_over(events: Table[Event], beams: int) -> Bools:
    found = np.zeros(beams, np.bool_)
    for event in events:
        if event.type == EventType.HANDOVER:
            found[event.link] = True
    return found
