"""A whole run: build, plan, replay, record."""

import math
import os
import time
import warnings
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any

from ..controllers import GatewayPolicy, GroupingPolicy, RoutingPolicy, SitingPolicy, SpectrumPolicy
from ..models.errors import InputError, InputWarning, some_of
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.building import build_world
from ..scenarios.events import read_events
from ..scenarios.schema import resolved_toml
from .checkpoint import input_digests, refuse_if_changed, undump
from .codes import Slot
from .control import Controller, make_controllers
from .head import head_image
from .loop import State
from .planning import lay_out, make_plan, set_up
from .progress import Display, display
from .reader import Run, open_run, run_file
from .segments import Parts, write_whole
from .sitting import Sitting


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
    path, parts = Path(path), Parts(Path(path))
    check_destination(path, replace=True)
    with parts.locked(), display(scenario.time.steps, progress, live=realtime is not None) as shown:
        if parts.segments() and not (resume or overwrite):
            raise InputError(f"{path} is unfinished; go on with --resume, or start again with --overwrite")
        check_destination(path, replace=resume or overwrite)
        controllers = make_controllers(
            scenario, dict(zip(Slot, (siting, grouping, routing, spectrum, gateways), strict=True))
        )
        _run(scenario, controllers, parts, path, resume, realtime, shown)
    return open_run(path)


def _run(
    scenario: Scenario,
    controllers: dict[Slot, Controller],
    parts: Parts,
    path: Path,
    resume: bool,
    pace: float | None,
    shown: Display,
) -> None:
    began, world = time.perf_counter(), build_world(scenario)
    events = read_events(scenario, world)
    resolved = resolved_toml(scenario, world.start, {slot.label: each.name for slot, each in controllers.items()})
    attributes: dict[str, Any] = {"scenario": resolved, "inputs": input_digests(scenario, controllers.values())}
    if resume and (path.exists() or parts.segments()):
        with run_file(path, detail=False) as file:
            refuse_if_changed(path, file.attrs, attributes)
            if file.attrs["complete"]:
                return parts.keep_until(None)
    if resume and parts.states():
        saved = undump(parts.states()[-1].read_bytes(), world)
        parts.keep_until(parts.states()[-1])
        setting, working, state, figures = (
            set_up(scenario, world, events, saved.layout),
            saved.restore(controllers),
            saved.state,
            saved.figures,
        )
    else:
        layout, turns = lay_out(world, controllers, shown.announce)
        setting = set_up(scenario, world, events, layout)
        plan = make_plan(scenario, setting, controllers, turns, shown.announce)
        working, state, figures = plan.controllers, State.at_start(scenario, setting, plan), {}
        attributes |= {"step_s": scenario.time.step, "plan_s": time.perf_counter() - began}

    def begin() -> None:
        path.unlink(missing_ok=True)
        parts.keep_until(None)
        write_whole(
            parts.head,
            head_image(setting, (scenario.time.steps - 1) * scenario.time.step, plan.pair_counts, attributes),
        )

    shown.announce("Replaying")
    Sitting(scenario, setting, working, state, figures).play(parts, path, pace, shown, begin)
    return _warn_of_losses(world, state)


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
