"""The progress bar, and a paced run's live status, on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn

from ..models.support.log import logger
from .storage.datasets import StepRows

LOG_EVERY_S = 1.0


class Bar(Progress):
    status = ""
    """A line under the bar."""

    def get_renderables(self) -> Iterator[RenderableType]:
        yield from super().get_renderables()
        if self.status:
            yield self.status


class Display:
    def __init__(self, bar: Bar, steps: int) -> None:
        self._bar, self._task = bar, bar.add_task("Reading the scenario", total=steps)
        self._logged_at, self._handovers, self._misses = 0.0, 0, 0

    def announce(self, stage: str) -> None:
        logger.debug(stage)
        self._bar.update(self._task, description=stage)

    def stepped(self, finished: int, rows: StepRows, lag_s: float | None) -> None:
        """A paced run shows its status, in the log if there is no terminal to draw on."""
        if not self._bar.disable:
            self._bar.update(self._task, completed=finished)
        if lag_s is not None:
            kpi = rows.tables["kpi"][0]
            self._handovers, self._misses = self._handovers + kpi["handovers"], self._misses + kpi["deadline_misses"]
            status = (
                f"{rows.time_s:,.0f} s  {kpi['delivered_gbps']:,.0f} Gbps  outage {kpi['outage_fraction']:.1%}  "
                f"stale {kpi['stale_fraction']:.1%}  handovers {self._handovers:,}  queue {kpi['queue_depth']:,}  "
                f"deadline misses {self._misses:,}  lag {lag_s:.2f} s"
            )
            self._bar.status = status
            if self._bar.disable and time.monotonic() - self._logged_at >= LOG_EVERY_S:
                self._logged_at = time.monotonic()
                logger.info(status)


@contextmanager
def display(steps: int, shown: bool) -> Iterator[Display]:
    console = Console(stderr=True)
    columns = SpinnerColumn(), *Progress.get_default_columns(), MofNCompleteColumn()
    hidden = not (shown and (console.is_terminal or console.is_jupyter))
    with Bar(*columns, console=console, transient=True, redirect_stdout=False, disable=hidden) as bar:
        yield Display(bar, steps)
