"""A whole run: build, plan, replay, record."""

import os
import time
import warnings
from collections.abc import Mapping
from itertools import compress
from os import PathLike
from pathlib import Path

from ..controllers import GatewayPolicy, GroupingPolicy, RoutingPolicy, SitingPolicy, SpectrumPolicy
from ..controllers.registry import BASES, make_policy
from ..controllers.solving.solution import Limits
from ..controllers.solving.solver import Solver
from ..models.errors import InputError, InputWarning, some_of
from ..models.randomness import stream
from ..models.sky import Sky
from ..scenarios import Scenario
from ..scenarios.schema import resolved_toml
from .codes import Slot
from .control import Controller
from .ledger import Rows
from .loop import Replay
from .planning import make_plan
from .progress import display
from .reader import Run, open_run
from .recorder import Recorder


def run(
    scenario: Scenario,
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    progress: bool = False,
    siting: SitingPolicy | None = None,
    grouping: GroupingPolicy | None = None,
    routing: RoutingPolicy | None = None,
    spectrum: SpectrumPolicy | None = None,
    gateways: GatewayPolicy | None = None,
) -> Run:
    """Plan and replay a scenario into a run file. A policy given here takes the place of the scenario's.

    Raises `InputError` for bad input. If the replay is cut short, the file keeps the finished steps.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"run needs a Scenario, not {scenario!r}; make one with beamloop.scenarios.load")
    began, path = time.perf_counter(), Path(path)
    check_destination(path, overwrite)
    controllers = make_controllers(
        scenario, dict(zip(Slot, (siting, grouping, routing, spectrum, gateways), strict=True))
    )
    with display(scenario.time.steps, progress) as shown:
        plan = make_plan(scenario, controllers, shown.announce)
        resolved = resolved_toml(
            scenario, plan.sky.world.start, {slot.label: each.name for slot, each in controllers.items()}
        )
        planned = time.perf_counter()
        attributes = {"scenario": resolved, "step_s": scenario.time.step, "plan_s": planned - began}
        replay, recorder, complete = Replay(scenario, plan), None, False

        def record(rows: Rows) -> None:
            nonlocal recorder
            if recorder is None:  # no file is made, or replaced, before there is a step to put in it
                check_destination(path, overwrite)
                path.unlink(missing_ok=True)
                recorder = Recorder(path, plan, attributes)
            recorder.append(rows)
            shown.advance()

        shown.announce("Replaying")
        try:
            replay.run(record)
            complete = True
        finally:
            if recorder:
                recorder.flush()
                recorder.close(complete=complete, loop_s=time.perf_counter() - planned)
    _warn_of_losses(replay.sky)
    return open_run(path)


def check_destination(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file; name the file to write")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; name another file, or replace it with --overwrite (overwrite=True)")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"{path}: the folder {path.parent} does not exist, or cannot be written to")


def make_controllers(scenario: Scenario, instances: Mapping[Slot, object]) -> dict[Slot, Controller]:
    controllers = {}
    for slot in Slot:
        table, policy = getattr(scenario.control, slot.label), instances.get(slot)
        if policy is None:
            name = scenario.control.policy(slot.label)
            policy = make_policy(slot.label, name, table.options)
        elif isinstance(policy, BASES[slot.label]):
            name = f"{type(policy).__module__}:{type(policy).__name__}"
        else:
            raise InputError(f"{slot.label} should be an instance of {BASES[slot.label].__name__}, not {policy!r}")
        period_s = getattr(table, "period", None) or scenario.time.step
        limits = scenario.control.limits
        solver = Solver(scenario.control.solver, Limits(limits.gap, limits.nodes, limits.time))
        controllers[slot] = Controller(
            slot, name, policy, stream(scenario.seed, slot.label), solver, period_s, period_s - scenario.time.step
        )
    return controllers


def _warn_of_losses(sky: Sky) -> None:
    if lost := list(compress(sky.world.satellites.name, ~sky.alive)):
        message = (
            f"{len(lost):,} satellites decayed or became implausible during the run, and were left out from then on"
        )
        warnings.warn(f"{message}: {some_of(lost)}", InputWarning, stacklevel=3)
