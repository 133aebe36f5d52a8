"""One instant of a scenario, for benchmarks of a single decision."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeVar

from ...controllers import Observation
from ...scenarios import load
from ...simulator.control.controller import Controller
from ...simulator.startup import Startup
from ...simulator.storage.codes import Slot

Result = TypeVar("Result")


def scene(name: str, overrides: Mapping[str, Any], slot: Slot, step: int = 0) -> tuple[Controller, Observation]:
    """A slot's controller and what it sees at a step, just before it decides."""
    replay, _ = Startup(load(name, overrides)).open(None, False, False, ExitStack())
    if replay is None or slot not in replay.controllers:
        raise ValueError(f"{slot.label} does not decide in the loop")
    while replay.state.step < step:
        replay.play()
    own = replay.controllers[slot]
    replay.controllers[slot] = replace(own, policy=None)
    while not replay.question:
        replay.play()
    return own, replay.question


def timed(action: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return action(), time.perf_counter() - began
