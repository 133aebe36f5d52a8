"""Run a scenario, and read what a run wrote."""

from .running import run
from .storage.reader import Run, open_run

__all__ = ["Run", "open_run", "run"]
