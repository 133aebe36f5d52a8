"""Run a scenario, and read what a run wrote."""

from .reader import Run, open_run
from .running import run

__all__ = ["Run", "open_run", "run"]
