"""The progress bar, and a paced run's live status, on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn

from ..models.support.log import logger
from .storage.file_format import Rows

LOG_EVERY_S = 1.0


class Display:
    def __init__(self, bar: Progress, steps: int) -> None:
        self._bar, self._task = bar, bar.add_task("Reading the scenario", total=steps)
        self._logged_at = 0.0

    def announce(self, stage: str) -> None:
        logger.debug(stage)
        self._bar.update(self._task, description=stage)

    def stepped(self, finished: int, rows: Rows, lag_s: float | None) -> None:
        """A paced run shows its status, in the log if there is no terminal to draw on."""
        self._bar.update(self._task, completed=finished)
        if lag_s is not None:
            delivered, down, queued = (
                rows[f"kpi/{name}"][0] for name in ("delivered_gbps", "outage_fraction", "queue_depth")
            )
            service = f"{rows['time_s'][0]:,.0f} s  {delivered:,.0f} Gbps  {down:.1%} down"
            status = f"{service}  queue {queued:,}  lag {lag_s:.2f} s"
            self._bar.update(self._task, description=status)
            if self._bar.disable and time.monotonic() - self._logged_at >= LOG_EVERY_S:
                self._logged_at = time.monotonic()
                logger.info(status)


@contextmanager
def display(steps: int, shown: bool) -> Iterator[Display]:
    console = Console(stderr=True)
    columns = SpinnerColumn(), *Progress.get_default_columns(), MofNCompleteColumn()
    hidden = not (shown and (console.is_terminal or console.is_jupyter))
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=hidden) as bar:
        yield Display(bar, steps)
