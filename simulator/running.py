"""A whole run: build, plan, replay, record."""

import math
import os
import time
import warnings
from dataclasses import dataclass
from importlib.metadata import version
from itertools import compress
from os import PathLike
from pathlib import Path

from ..controllers import GatewayPolicy, GroupingPolicy, RoutingPolicy, SitingPolicy, SpectrumPolicy
from ..models.support.errors import InputError, InputWarning, some_of
from ..models.support.log import logger
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.building import build_world
from ..scenarios.events import Events, read_events
from ..scenarios.schema import resolved_toml
from .checkpointed_run import CheckpointedRun
from .control.controller import Controller, make_controllers
from .loop import State
from .planning.plan import lay_out, make_plan, prepare, set_up
from .planning.shared_plan import SharedPlan
from .progress import Display, display
from .storage.checkpoint import Checkpoint, input_digests, refuse_if_changed, restore, undump
from .storage.codes import Slot
from .storage.header import head_image
from .storage.reader import Run, open_run, run_file
from .storage.segments import Parts, write_whole


def run(
    scenario: Scenario,
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    resume: bool = False,
    realtime: float | None = None,
    progress: bool = False,
    siting: SitingPolicy | None = None,
    grouping: GroupingPolicy | None = None,
    routing: RoutingPolicy | None = None,
    spectrum: SpectrumPolicy | None = None,
    gateways: GatewayPolicy | None = None,
) -> Run:
    """Plan and replay a scenario into a run file. A policy given here takes the place of the scenario's.

    Raises `InputError` for bad input. If the replay is cut short, the file keeps the finished steps, and
    `resume` goes on from them. `realtime` paces the replay at that many times the wall clock.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"run needs a Scenario, not {scenario!r}; make one with beamloop.scenarios.load")
    if realtime is not None and not 0 < realtime < math.inf:
        raise InputError(f"realtime = {realtime} should be above 0; at 1 the run keeps to the wall clock")
    if resume and overwrite:
        raise InputError("--resume goes on with a run and --overwrite replaces it; give one of them")
    began, path, parts = time.perf_counter(), Path(path), Parts(Path(path))
    check_destination(path, replace=True)
    with parts.locked(), display(scenario.time.steps, progress, live=realtime is not None) as shown:
        if parts.segments() and not (resume or overwrite):
            raise InputError(f"{path} is unfinished; go on with --resume, or start again with --overwrite")
        check_destination(path, replace=resume or overwrite)
        controllers = make_controllers(
            scenario, dict(zip(Slot, (siting, grouping, routing, spectrum, gateways), strict=True))
        )
        world = build_world(scenario)
        job = _Job(
            scenario, world, read_events(scenario, world), controllers, _identity(scenario, world, controllers), shown
        )
        if resume and (path.exists() or parts.segments()):
            with run_file(path, detail=False) as file:
                refuse_if_changed(path, file.attrs, job.identity)
                finished = bool(file.attrs["complete"])
            if finished:
                parts.keep_until(None)
                return open_run(path)
        if resume and parts.states():
            job.resume(parts, path, realtime)
        else:
            if resume:
                logger.info(f"{path} has no saved state to go on from, so the run starts at its first step")
            job.start(parts, path, realtime, None, began)
    return open_run(path)


def identity_of(scenario: Scenario) -> dict[str, str]:
    """The root attributes that say what a run is of. Working them out checks all the scenario's input."""
    world, controllers = build_world(scenario), make_controllers(scenario, {})
    read_events(scenario, world)
    return _identity(scenario, world, controllers)


def run_as(scenario: Scenario, path: Path, identity: dict[str, str], shared: bytes | None) -> Path:
    """For a worker, whose scenario points at copies of the user's files, and whose plan may be made already."""
    began, world, parts = time.perf_counter(), build_world(scenario), Parts(path)
    with parts.locked(), display(scenario.time.steps, shown=False, live=False) as shown:
        job = _Job(scenario, world, read_events(scenario, world), make_controllers(scenario, {}), identity, shown)
        job.start(parts, path, None, undump(shared, world) if shared else None, began)
    return path


def _identity(scenario: Scenario, world: World, controllers: dict[Slot, Controller]) -> dict[str, str]:
    resolved = resolved_toml(scenario, world.start, {slot.label: each.name for slot, each in controllers.items()})
    return {
        "scenario": resolved,
        "inputs": input_digests(scenario, controllers.values()),
        "beamloop_version": version("beamloop"),
    }


@dataclass
class _Job:
    scenario: Scenario
    world: World
    events: Events
    controllers: dict[Slot, Controller]
    identity: dict[str, str]
    shown: Display

    def start(self, parts: Parts, path: Path, pace: float | None, shared: SharedPlan | None, began: float) -> None:
        scenario, controllers, announce = self.scenario, self.controllers, self.shown.announce
        layout, turns = (shared.layout, []) if shared else lay_out(self.world, controllers, announce)
        announce("Setting the scene")
        setting = set_up(scenario, self.world, self.events, layout)
        plan = shared.plan if shared else make_plan(scenario, setting.sky, layout.beam, controllers, turns, announce)
        restore(controllers, shared.policies if shared else {})
        prepare(controllers[Slot.GATEWAYS], setting.sky, layout.beam, plan.fleet)
        times = {"step_s": scenario.time.step, "plan_s": time.perf_counter() - began + (shared.plan_s if shared else 0)}

        def begin() -> None:
            path.unlink(missing_ok=True)
            parts.keep_until(None)
            last_s = (scenario.time.steps - 1) * scenario.time.step
            write_whole(parts.head, head_image(setting, last_s, plan.pair_counts, self.identity | times))

        state = State.at_start(scenario, setting, plan)
        announce("Replaying")
        sitting = CheckpointedRun(scenario, setting, [controllers[slot] for slot in plan.working], state, {})
        sitting.play(parts, path, pace, self.shown, begin)
        _warn_of_losses(self.world, state)

    def resume(self, parts: Parts, path: Path, pace: float | None) -> None:
        saved: Checkpoint = undump(parts.states()[-1].read_bytes(), self.world)
        parts.keep_until(parts.states()[-1])
        restore(self.controllers, saved.policies)
        setting = set_up(self.scenario, self.world, self.events, saved.layout)
        working = [self.controllers[slot] for slot in saved.policies]
        self.shown.announce("Replaying")
        sitting = CheckpointedRun(self.scenario, setting, working, saved.state, saved.figures)
        sitting.play(parts, path, pace, self.shown, lambda: None)
        _warn_of_losses(self.world, saved.state)


def check_destination(path: Path, replace: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file; name the file to write")
    if path.exists() and not replace:
        raise InputError(f"{path} exists; name another file, or replace it with --overwrite (overwrite=True)")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: the folder {path.parent} does not exist, or cannot be written to")


def _warn_of_losses(world: World, state: State) -> None:
    if lost := list(compress(world.satellites.name, ~state.in_orbit)):
        message = (
            f"{len(lost):,} satellites decayed or became implausible during the run, and were left out from then on"
        )
        warnings.warn(f"{message}: {some_of(lost)}", InputWarning, stacklevel=3)
