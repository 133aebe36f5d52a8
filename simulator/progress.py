"""The progress bar, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from loguru import logger
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn


class Display:
    def __init__(self, bar: Progress, steps: int) -> None:
        self._bar, self._task = bar, bar.add_task("Reading the scenario", total=steps)

    def announce(self, stage: str) -> None:
        logger.debug(stage)
        self._bar.update(self._task, description=stage)

    def advance(self) -> None:
        self._bar.advance(self._task)


@contextmanager
def display(steps: int, shown: bool) -> Iterator[Display]:
    console = Console(stderr=True)
    columns = SpinnerColumn(), *Progress.get_default_columns(), MofNCompleteColumn()
    hidden = not (shown and (console.is_terminal or console.is_jupyter))
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=hidden) as bar:
        yield Display(bar, steps)
