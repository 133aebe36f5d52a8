"""Run a scenario, whole or a step at a time, and read what a run wrote."""

from .results.reader import Run, open_run
from .running import run
from .simulation import Simulation

__all__ = ["Run", "Simulation", "open_run", "run"]
