"""Cuts a step into a few substeps, each of which is valued by one snapshot of the network.

Who is dark, and when, is known exactly. What a beam carries while it is lit depends on all the others, and working that
out again at every event would cost too much. So a step is cut only while too much of its links' time would otherwise be
valued in a state other than their own.
"""

import numpy as np

from ...models.support.arrays import NONE, Floats
from ...models.support.kernels import inner_kernel, kernel
from ...models.support.tables import Row, Table
from ..fleet.events import Event, EventType
from .link_states import LinkStates, changes_feeder

TOLERANCE = 0.005
"""The share of the links' time that may be valued in another state."""
MOST_SUBSTEPS = 3
FAILURE_WEIGHT = 0.05
"""A failure or repair may move traffic anywhere, so it counts as a change of this share of the links."""


class Substep(Row):
    start_s: float
    end_s: float
    judged_s: float
    """The instant whose state and geometry stand for it."""


def substeps_of(before: LinkStates, events: Table[Event], start_s: float, end_s: float) -> Table[Substep]:
    substeps = Substep.table(MOST_SUBSTEPS, start_s=start_s, end_s=end_s)
    return substeps[: _cut(*_weigh(before, events, start_s), substeps)]


@kernel
def _weigh(before: LinkStates, events: Table[Event], start_s: float) -> tuple[Floats, Floats]:
    """Returns the instants after the start at which anything changes, and the share of the links that each touches."""
    tracking, feeders_before = np.empty(len(before.gateways), np.bool_), 0
    for index, gateway in enumerate(before.gateways):
        tracking[index] = gateway.satellite != NONE
        feeders_before += tracking[index]
    feeders_after = feeders_before
    for event in events:
        if event.type == EventType.TRACKING:
            feeders_after += int(event.satellite != NONE) - int(tracking[event.link])
            tracking[event.link] = event.satellite != NONE

    time_s, weight, count = np.empty(len(events)), np.zeros(len(events)), 0
    for event in events:
        share = 0.0
        if event.type <= EventType.HANDOVER:
            share = (event.satellite != NONE or event.cause != NONE) / len(before.beams)
        elif event.type <= EventType.RETUNE:
            share = 1 / len(before.beams)
        elif changes_feeder(event):
            share = 1 / max(1, feeders_before, feeders_after)
        elif event.type == EventType.FAILURE:
            share = FAILURE_WEIGHT
        if share and event.time_s > start_s:
            count += count == 0 or time_s[count - 1] < event.time_s
            time_s[count - 1] = event.time_s
            weight[count - 1] += share
    return time_s[:count], weight[:count]


@kernel
def _cut(time_s: Floats, weight: Floats, substeps: Table[Substep]) -> int:
    """Cuts the worst substep at its weighted middle until little is misplaced. Returns the number of substeps."""
    tolerance_s, count = TOLERANCE * (substeps[0].end_s - substeps[0].start_s), 1
    while count < MOST_SUBSTEPS:
        worst, most_s, total_s = 0, 0.0, 0.0
        for index in range(count):
            misplaced_s, _ = _misplaced(time_s, weight, substeps[index], np.inf)
            total_s += misplaced_s
            if misplaced_s > most_s:
                worst, most_s = index, misplaced_s
        if total_s <= tolerance_s:
            break
        _, middle_s = _misplaced(time_s, weight, substeps[worst], most_s / 2)
        for index in range(count, worst, -1):
            substeps[index] = substeps[index - 1]
        substeps[worst].end_s = substeps[worst + 1].start_s = middle_s
        count += 1
    for index in range(count):
        _choose_instant(time_s, weight, substeps[index])
    return count


@inner_kernel
def _misplaced(time_s: Floats, weight: Floats, substep: Substep, enough_s: float) -> tuple[float, float]:
    """Sums each change's weight times its distance from the nearer end.

    Returns the sum, and where it reached `enough_s`.
    """
    total_s = 0.0
    for change in range(len(time_s)):
        if substep.start_s < time_s[change] < substep.end_s:
            total_s += weight[change] * min(time_s[change] - substep.start_s, substep.end_s - time_s[change])
            if total_s >= enough_s:
                return total_s, time_s[change]
    return total_s, substep.end_s


@inner_kernel
def _choose_instant(time_s: Floats, weight: Floats, substep: Substep) -> None:
    """Takes the earliest state that stands for the substep nearly as well as the best. Most often that is the first."""
    least_s, tolerance_s = 0.0, TOLERANCE * (substep.end_s - substep.start_s)
    for is_second_pass in range(2):
        substep.judged_s, misplaced_s = substep.start_s, 0.0  # counted from that of the first state
        for change in range(len(time_s)):
            if is_second_pass and misplaced_s <= least_s + tolerance_s:
                return
            if substep.start_s < time_s[change] < substep.end_s:
                misplaced_s += weight[change] * (2 * time_s[change] - substep.start_s - substep.end_s)
                least_s = min(least_s, misplaced_s)
                substep.judged_s = time_s[change]
