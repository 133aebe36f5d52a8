"""What a report holds, and which beams and satellites send one at an instant."""

import math
from typing import NamedTuple

import numpy as np

from ...models.geometry.vectors import length, minus, vector
from ...models.geometry.window import GeometryWindow
from ...models.network.on_board_rule import ROOT
from ...models.sky import Sky
from ...models.support.arrays import NONE, Bools, Floats, Ints, widened
from ...models.support.kernels import inline_kernel, inner_kernel, kernel
from ...models.support.tables import Row, Table
from ...models.support.ticks import TICK_S
from ..fleet.choosing import Clusters, Satellite, choose
from ..fleet.commands import Command
from ..referee.intervals import Interval
from ..referee.snapshot import NetworkSnapshot
from ..storage.codes import MessageType
from .delayed import News
from .message_queue import Envelope, MessageQueue, Progress, QueueStats

NOBODY = -1
"""In place of a turn, at an instant that has no periodic reports."""


class Report(Row):
    """A beam's measurements, or the one fact that is reported of a satellite."""

    target: int
    """The beam, or the number of beams plus the satellite."""
    measured_s: float
    delivered_mbps: float
    cnir_db: float = math.nan
    status: int = NONE
    demand_mbps: float
    attenuation_db: float = math.nan
    percent: float
    given_db: float
    """With `percent`, its weather as `Fades` holds it."""
    failed: bool


class Reporting(NamedTuple):
    """Each table has a row for each beam, and then one for each satellite."""

    measured: Table[Report]
    last_sent: Table[Report]
    arrived: Table[Report]
    turns: int
    """The periodic reports are spread over so many instants."""
    change_db: float


def readings_at_start(sky: Sky, demand_mbps: Floats) -> Table[Report]:
    """Returns what is known of each beam before it has transmitted."""
    fades, beams = sky.beam_fades, demand_mbps.size
    readings = Report.table(
        beams, target=sky.layout.over_beams.every_site, measured_s=sky.time_s, demand_mbps=demand_mbps
    )
    if fades.percent is not None:
        readings["percent"] = fades.percent
    if fades.given_db is not None:
        readings["given_db"] = fades.given_db
    return readings


def readings_of(sample: NetworkSnapshot) -> Table[Report]:
    readings = readings_at_start(sample.sky, sample.demand_mbps)
    readings["delivered_mbps"] = sample.traffic.beam_mbps
    readings["cnir_db"] = sample.downlinks["budget"]["cnir_db"]
    readings["attenuation_db"] = sample.downlinks["attenuation_db"]
    readings["status"] = sample.status
    return readings


def issue_reports(
    reporting: Reporting,
    queue: MessageQueue[Report],
    due: tuple[int, bool],
    time_s: float,
    intervals: Table[Interval],
    skies: tuple[Sky, Sky],
) -> None:
    """Queues the reports of one instant. `due` is whose turn it is, and whether a change is reported too.

    A beam reports through its satellite or, without one, through the highest in view. A satellite is reported only
    while the ground is wrong about it, and a failed one by its nearest neighbour. `skies` are those of the step's start
    and of the present span. A newer report takes the place in the queue of one that still waits.
    """
    sampled, present = skies
    anywhere = Clusters(Satellite.table(sampled.alive.size), Command.table(0))
    target, through = _senders(
        reporting, *due, time_s, intervals, sampled.beams_now, anywhere, present.position_km, present.alive
    )
    envelopes, _ = queue.make_room(target.size)
    _write(reporting, target, through, time_s, queue.envelopes, queue.contents, queue.stats)
    queue.draw_losses(envelopes)


def take_arrivals(reporting: Reporting, queue: MessageQueue[Report], start_s: float, end_s: float) -> News:
    """Delivers the reports that arrive in a step. A decision at the step's very start has heard none of them."""
    envelopes = queue.envelopes
    arrived = ((envelopes["progress"] == Progress.SENT.value) & (envelopes["next_s"] <= end_s)).nonzero()[0]
    arrived = arrived[envelopes["next_s"][arrived].argsort(kind="stable")]
    envelopes["progress"][arrived] = Progress.DELIVERED.value
    reports = queue.contents.take(arrived)
    reporting.arrived.put(reports["target"], reports)
    return News(np.maximum(envelopes["next_s"][arrived], start_s + TICK_S / 2), reports["target"], reports)


@kernel
def _senders(
    reporting: Reporting,
    turn: int,
    on_change: bool,
    time_s: float,
    intervals: Table[Interval],
    window: GeometryWindow,
    anywhere: Clusters,
    position_km: Floats,
    alive: Bools,
) -> tuple[Ints, Ints]:
    """Returns the targets that are reported, and the satellite that each report goes through."""
    beams = len(reporting.measured) - len(alive)
    serving = np.empty(beams, np.int64)
    for interval in intervals:
        if interval.start_s <= time_s:
            serving[interval.beam] = interval.link.satellite
    targets, through, count = (
        np.empty(len(reporting.measured), np.int64),
        np.empty(len(reporting.measured), np.int64),
        0,
    )
    for target, now in enumerate(reporting.measured):
        has_turn, satellite = target % reporting.turns == turn, NONE
        if target >= beams:
            if (has_turn or on_change) and now.failed != reporting.arrived[target].failed:
                satellite = _nearest_working(position_km, alive, target - beams)
        elif has_turn or (on_change and _has_changed(now, reporting.last_sent[target], reporting.change_db)):
            satellite = serving[target]
            if satellite == NONE:
                satellite = choose(window, anywhere, target, window.start_s, widened(ROOT), satellite)
        if satellite != NONE:
            targets[count], through[count] = target, satellite
            count += 1
    return targets[:count], through[:count]


@inline_kernel
def _has_changed(now: Report, then: Report, change_db: float) -> bool:
    """Whether the status has changed, or the C/(N+I), the attenuation or the demand by so much."""
    if now.status != then.status or abs(now.cnir_db - then.cnir_db) >= change_db:
        return True
    demand_db = 10 * math.log10((now.demand_mbps + 1e-9) / (then.demand_mbps + 1e-9))
    return abs(now.attenuation_db - then.attenuation_db) >= change_db or abs(demand_db) >= change_db


@inner_kernel
def _nearest_working(position_km: Floats, alive: Bools, satellite: int) -> int:
    """Returns the satellite itself if it works, and -1 if none does."""
    nearest, least_km = NONE, math.inf
    for other in range(len(alive)):
        apart_km = length(minus(vector(position_km, other), vector(position_km, satellite)))
        if alive[other] and (nearest == NONE or apart_km < least_km):
            nearest, least_km = other, apart_km
    return nearest


@kernel
def _write(
    reporting: Reporting,
    targets: Ints,
    through: Ints,
    time_s: float,
    envelopes: Table[Envelope],
    contents: Table[Report],
    stats: QueueStats,
) -> None:
    """Fills in the last messages of the queue with these targets' reports."""
    first = len(envelopes) - len(targets)
    newer = np.zeros(len(reporting.measured), np.int64)  # the place of each target's new report, if it is not 0
    for index, target in enumerate(targets):
        envelope = envelopes[first + index]
        envelope.message_type = MessageType.LINK_REPORT
        envelope.satellite = through[index]
        envelope.next_s = time_s
        envelope.counted = time_s >= 0
        stats.counts[0].issued[MessageType.LINK_REPORT] += envelope.counted
        contents[first + index] = reporting.last_sent[target] = reporting.measured[target]
        newer[target] = first + index
    for index, envelope in enumerate(envelopes[:first]):
        if envelope.progress == Progress.WAITING and newer[contents[index].target]:
            envelope.progress = Progress.SUPERSEDED
            replacement = envelopes[newer[contents[index].target]]
            replacement.next_s = min(replacement.next_s, envelope.next_s)
