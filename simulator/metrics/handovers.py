"""The handovers, retunes and feeder handovers in the log of events."""

import math
from typing import NamedTuple

import numpy as np

from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints
from ...models.support.kernels import inline_kernel, kernel, lean_kernel
from ...models.support.tables import Row, Table, joined
from ...models.support.ticks import round_to_tick
from ...scenarios.schema import Scenario
from ..fleet.events import Event, EventType
from ..storage.codes import HandoverCause
from ..storage.datasets import HandoverRow
from .facts import StepFacts
from .figures import Kpi

BURST_S = 1.0


class _History(Row):
    """What one beam has been through."""

    signalling_bytes: int
    """What its terminals send at a handover."""
    joined_s: float = math.nan
    """When it took up its latest satellite. That is unknown for one that it had from the start."""
    left_s: float
    cause: int
    """With `left_s`, of its leaving that satellite."""
    came_from: int = NONE
    """If it came to that satellite by a handover."""


class _Terms(NamedTuple):
    loaded_s: float
    """The start, with any warm-up."""
    interruption_s: float
    ping_pong_within_s: float


class HandoverAccount:
    def __init__(self, scenario: Scenario, sky: Sky, beam: Ints) -> None:
        """`beam` is each location's."""
        terminals = np.bincount(beam[beam != NONE], minlength=len(sky.beams)) * sky.world.users.per_location
        self._histories = _History.table(len(terminals), signalling_bytes=terminals * scenario.telemetry.handover_bytes)
        self._terms = _Terms(
            loaded_s=sky.time_s,
            interruption_s=float(scenario.links.handover_interruption),
            ping_pong_within_s=float(scenario.record.ping_pong_within),
        )
        self._satellites = len(sky.alive)
        self._recent = HandoverRow.table(0)
        """Those of the last `BURST_S` before this step."""

    def enter(self, facts: StepFacts, kpis: Table[Kpi]) -> Table[HandoverRow]:
        kpi = kpis[0]
        rows = HandoverRow.table(facts.events.size)
        _enter(facts.step, facts.events, facts.service.length_s, self._terms, self._histories, rows, kpi)
        handovers = rows[: kpis["handovers"][0]]
        if facts.step >= 0:
            arrivals = joined(self._recent, handovers)
            self._recent = arrivals[_find_burst(arrivals, facts.step, facts.end_s, self._satellites, kpi) :]
        return handovers


@lean_kernel
def _enter(
    step: int,
    events: Table[Event],
    length_s: float,
    terms: _Terms,
    histories: Table[_History],
    rows: Table[HandoverRow],
    kpi: Kpi,
) -> None:
    for event in events:
        kpi.retunes += event.type == EventType.RETUNE
        kpi.feeder_handovers += event.type == EventType.TURN and event.previous not in (NONE, event.satellite)
        if event.type > EventType.HANDOVER:
            continue
        history = histories[event.link]
        if event.cause != NONE:
            history.left_s = event.time_s
            history.cause = event.cause
        if event.type == EventType.HANDOVER:
            handover = rows[kpi.handovers]
            _describe(step, event, history, terms, handover)
            kpi.handovers += 1
            kpi.handovers_set += handover.cause == HandoverCause.SET
            kpi.handovers_policy += handover.cause == HandoverCause.POLICY
            kpi.handovers_failure += handover.cause == HandoverCause.FAILURE
            kpi.ping_pongs += handover.ping_pong
            kpi.signalling_bps += 8 * history.signalling_bytes / length_s
        if event.satellite != NONE:
            history.joined_s = event.time_s if event.time_s > terms.loaded_s else math.nan
            history.came_from = event.previous


@inline_kernel
def _describe(step: int, event: Event, history: _History, terms: _Terms, handover: HandoverRow) -> None:
    stay_s = round_to_tick(history.left_s - history.joined_s)
    handover.step = step
    handover.time_s = event.time_s
    handover.beam = event.link
    handover.from_satellite = event.previous
    handover.to_satellite = event.satellite
    handover.cause = history.cause
    handover.interruption_s = round_to_tick(event.time_s - history.left_s + terms.interruption_s)
    handover.stay_s = stay_s
    handover.ping_pong = event.satellite == history.came_from and stay_s <= terms.ping_pong_within_s


@kernel
def _find_burst(arrivals: Table[HandoverRow], step: int, end_s: float, satellites: int, kpi: Kpi) -> int:
    """Notes the most handovers to one satellite within `BURST_S`. Returns the first that the next step must know of."""
    recent, oldest = np.zeros(satellites, np.int64), 0
    for arrival in arrivals:
        while arrivals[oldest].time_s <= round_to_tick(arrival.time_s - BURST_S):
            recent[arrivals[oldest].to_satellite] -= 1
            oldest += 1
        recent[arrival.to_satellite] += 1
        if arrival.step == step:
            kpi.handover_burst = max(kpi.handover_burst, recent[arrival.to_satellite])
    while oldest < len(arrivals) and arrivals[oldest].time_s <= end_s - BURST_S:
        oldest += 1
    return oldest
