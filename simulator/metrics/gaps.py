"""Gaps in service: the times in which a beam has demand and gets nothing."""

from ...models.support.arrays import Floats
from ...models.support.kernels import inner_kernel, lean_kernel
from ...models.support.tables import Row, Table, copy_of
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
        rows = GapRow.table(intervals.size + self._open.size * is_last, step=facts.step)
        count = _enter(intervals, facts.network.sample.demand_mbps, self._open, rows)
        if is_last:
            count += _close_all(facts.end_s, self._open, rows[count:])
        return copy_of(rows[:count])


@lean_kernel
def _enter(intervals: Table[Interval], demand_mbps: Floats, gaps: Table[_OpenGap], rows: Table[GapRow]) -> int:
    count = 0
    for interval in intervals:
        gap = gaps[interval.beam]
        status = interval.status if demand_mbps[interval.beam] > 0 else Status.UP
        if gap.status == Status.UP:
            gap.status = status
            gap.start_s = interval.start_s
        elif status == Status.UP:
            _close(gap, interval.beam, interval.start_s, rows[count])
            rows[count].ended = True
            count += 1
        elif status == Status.NOTHING_IN_VIEW and gap.status in (
            Status.UNASSIGNED,
            Status.STALE,
            Status.SATELLITE_FAILED,
        ):
            gap.status = status
    return count


@lean_kernel
def _close_all(end_s: float, gaps: Table[_OpenGap], rows: Table[GapRow]) -> int:
    count = 0
    for beam, gap in enumerate(gaps):
        if gap.status != Status.UP:
            _close(gap, beam, end_s, rows[count])
            count += 1
    return count


@inner_kernel
def _close(gap: _OpenGap, beam: int, end_s: float, row: GapRow) -> None:
    row.beam = beam
    row.start_s = gap.start_s
    row.duration_s = round_to_tick(end_s - gap.start_s)
    row.status = gap.status
    gap.status = Status.UP
