"""Gaps in service: the times in which a beam has demand and gets nothing."""

from ...models.support.arrays import Floats
from ...models.support.kernels import inner_kernel, lean_kernel
from ...models.support.tables import Log, Row, Table, append, empty_log
from ...models.support.ticks import round_to_tick
from ..referee.intervals import Interval
from ..storage.codes import Status
from ..storage.datasets import GapRow
from .facts import StepFacts


class _OpenGap(Row):
    status: int = Status.UP
    """UP for a beam that is in no gap."""
    start_s: float


class GapAccount:
    def __init__(self, beams: int) -> None:
        self._open = _OpenGap.table(beams)

    def enter(self, facts: StepFacts, is_last: bool) -> Table[GapRow]:
        """Returns the gaps that end in this step and, in the run's last step, those that are still open."""
        intervals = facts.service.intervals
        log = empty_log(GapRow, len(intervals) + len(self._open))
        _enter(facts.step, intervals, facts.network.sample.demand_mbps, self._open, log)
        if is_last:
            _close_all(facts.step, facts.end_s, self._open, log)
        return log.written()


@lean_kernel
def _enter(step: int, intervals: Table[Interval], demand_mbps: Floats, gaps: Table[_OpenGap], log: Log[GapRow]) -> None:
    for interval in intervals:
        gap = gaps[interval.beam]
        status = interval.status if demand_mbps[interval.beam] > 0 else Status.UP
        if gap.status == Status.UP:
            gap.status = status
            gap.start_s = interval.start_s
        elif status == Status.UP:
            _close(gap, step, interval.beam, interval.start_s, log).ended = True
        elif status == Status.NOTHING_IN_VIEW and gap.status in (
            Status.UNASSIGNED,
            Status.STALE,
            Status.SATELLITE_FAILED,
        ):
            gap.status = status


@lean_kernel
def _close_all(step: int, end_s: float, gaps: Table[_OpenGap], log: Log[GapRow]) -> None:
    for beam, gap in enumerate(gaps):
        if gap.status != Status.UP:
            _close(gap, step, beam, end_s, log)


@inner_kernel
def _close(gap: _OpenGap, step: int, beam: int, end_s: float, log: Log[GapRow]) -> GapRow:
    row = append(log)
    row.step = step
    row.beam = beam
    row.start_s = gap.start_s
    row.duration_s = round_to_tick(end_s - gap.start_s)
    row.status = gap.status
    gap.status = Status.UP
    return row
