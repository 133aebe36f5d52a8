"""One instant of a scenario, for benchmarks of a single decision."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, TypeVar

from ...controllers import Observation
from ...scenarios import load
from ...simulator.control.controller import Controller
from ...simulator.deciders import OutsideDecider
from ...simulator.replay import Replay
from ...simulator.startup import Startup
from ...simulator.storage.codes import Slot

Result = TypeVar("Result")


def scene(name: str, overrides: Mapping[str, Any], slot: Slot, step: int = 0) -> tuple[Controller, Observation]:
    """A slot's controller and what it sees at a step, just before it decides."""
    replay = Startup(load(name, overrides)).open_unrecorded(ExitStack())
    if slot not in replay.deciders:
        raise ValueError(f"{slot.label} does not decide in the loop")
    while replay.state.step < step:
        replay.play()
    controller = replay.deciders[slot].controller
    replay = Replay(replay.model, replay.state, {**replay.deciders, slot: OutsideDecider(controller)})
    while not replay.question:
        replay.play()
    return controller, replay.question


def timed(action: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return action(), time.perf_counter() - began
