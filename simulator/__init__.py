"""Run a scenario, whole or a step at a time, and read what a run wrote."""

from .running import run
from .simulation import Simulation
from .storage.reader import Run, open_run

__all__ = ["Run", "Simulation", "open_run", "run"]
