"""From a scenario to a replay that is ready for its next step: freshly planned, or restored from a checkpoint."""

import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from ..models.support.errors import InputError, suggest
from ..models.support.log import logger
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.building import build_world
from ..scenarios.events import read_events
from ..scenarios.schema import LOOP_SLOTS, OUTSIDE
from .control.controller import make_controllers, restore
from .environment import set_up
from .identity import identity, refuse_if_changed
from .loop import Replay
from .planning.plan import Announce, make_plan, place, prepare
from .planning.shared_plan import SharedPlan
from .recording import Checkpoint, FileRecording, MemoryRecording, Recording
from .state import State
from .storage.checkpoint import load_checkpoint
from .storage.codes import Slot
from .storage.header import header_image
from .storage.reader import run_file
from .storage.segments import Parts, check_destination


class Startup:
    """Reads and checks all the input. A worker gives the `identity` of the run as the user asked for it."""

    def __init__(
        self,
        scenario: Scenario,
        policies: Mapping[Slot, object] | None = None,
        external: Iterable[str] = (),
        announce: Announce = logger.debug,
        identity: dict[str, str] | None = None,
        shared: bytes | None = None,
        world: World | None = None,
    ) -> None:
        self._began, self._announce, self._given_identity = time.perf_counter(), announce, identity
        self._scenario = scenario = _with_named_policies(scenario, policies or {})
        self._external = _external_slots(scenario, external)
        instances = {slot: each for slot, each in (policies or {}).items() if not isinstance(each, str)}
        self._world = world or build_world(scenario)
        self._planners = make_controllers(scenario, self._world, instances)
        self._controllers = {
            slot: each.handed_out(scenario.seed) if slot in self._external else each
            for slot, each in self._planners.items()
        }
        self._events = read_events(scenario, self._world)
        self._shared: SharedPlan | None = load_checkpoint(shared, self._world) if shared else None

    @cached_property
    def identity(self) -> dict[str, str]:
        return self._given_identity or identity(self._scenario, self._world, self._controllers.values())

    def open(
        self, path: Path | None, overwrite: bool, resume: bool, held: ExitStack
    ) -> tuple[Replay | None, Recording]:
        """There is no replay if the run to resume is finished. `held` takes what must be closed at the end."""
        for controller in self._planners.values():
            held.callback(controller.close)
        if resume and overwrite:
            raise InputError("--resume goes on with a run and --overwrite replaces it; give one of them")
        if path is None:
            if resume:
                raise InputError("resume needs the path of the run to go on with")
            replay, header = self._planned()
            return replay, MemoryRecording(header)
        check_destination(path, replace=True)
        held.enter_context((parts := Parts(path)).locked())
        if parts.segments() and not (resume or overwrite):
            raise InputError(f"{path} is unfinished; go on with --resume, or start again with --overwrite")
        check_destination(path, replace=resume or overwrite)
        if resume and (path.exists() or parts.segments()):
            with run_file(path, detail=False) as file:
                refuse_if_changed(path, file.attrs, self.identity)
                finished = bool(file.attrs["complete"])
            if finished:
                parts.keep_until(None)
                return None, FileRecording(path)
            if parts.states():
                return self._restored(path, parts)
        if resume:
            logger.info(f"{path} has no saved state to go on from, so the run starts at its first step")
        replay, header = self._planned()
        return replay, FileRecording(path, header)

    def _planned(self) -> tuple[Replay, bytes]:
        """The replay at its start, and the header of its run file."""
        scenario, planners, shared, announce = self._scenario, self._planners, self._shared, self._announce
        about = self.identity
        placement, turns = (shared.placement, []) if shared else place(self._world, scenario.time, planners, announce)
        announce("Setting the scene")
        setting = set_up(scenario, self._world, self._events, placement)
        sky, beam = setting.sky, placement.beam
        plan = shared.plan if shared else make_plan(scenario, sky, beam, planners, turns, announce, self._external)
        restore(planners, shared.policies if shared else {})
        if Slot.GATEWAYS not in self._external:
            prepare(planners[Slot.GATEWAYS], sky, beam, plan.fleet)
        plan_s = time.perf_counter() - self._began + (shared.plan_s if shared else 0)
        working = {slot: self._controllers[slot] for slot in plan.working}
        leads_s = {f"{slot.label}_lead_s": each.schedule.lead_s for slot, each in working.items()}
        attributes = about | leads_s | {"step_s": scenario.time.step, "plan_s": plan_s}
        end_s = scenario.time.end_s
        header = header_image(sky, beam, setting.environment.failures, end_s, plan.pair_counts, attributes)
        announce("Replaying")
        return Replay(scenario, setting, working, State.at_start(scenario, setting, plan, working)), header

    def _restored(self, path: Path, parts: Parts) -> tuple[Replay, Recording]:
        saved: Checkpoint = load_checkpoint(parts.states()[-1].read_bytes(), self._world)
        parts.keep_until(parts.states()[-1])
        restore(self._controllers, saved.policies)
        setting = set_up(self._scenario, self._world, self._events, saved.placement)
        self._announce("Replaying")
        working = {slot: self._controllers[slot] for slot in saved.policies}
        return Replay(self._scenario, setting, working, saved.state), FileRecording(path, None, saved.figures)


def _with_named_policies(scenario: Scenario, policies: Mapping[Slot, object]) -> Scenario:
    """The scenario's options belong to its own policy, so another policy does not inherit them."""
    tables = {}
    for slot, name in policies.items():
        if isinstance(name, str):
            file, _, kind = name.rpartition(":")
            if file.endswith(".py") and not name.startswith(OUTSIDE):
                name = f"{Path(file).expanduser().resolve()}:{kind}"
            if name != scenario.control.policy(slot.label):
                table = getattr(scenario.control, slot.label)
                afresh = {"folder": None} if slot.label in LOOP_SLOTS else {}
                tables[slot.label] = table.model_copy(update={"policy": name, "options": {}} | afresh)
    return scenario.model_copy(update={"control": scenario.control.model_copy(update=tables)})


def _external_slots(scenario: Scenario, names: Iterable[str]) -> set[Slot]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name in ("siting", "grouping"):
            raise InputError(f"{name} is decided once, before the loop, so it cannot be external; pass {name}=POLICY")
        if name not in LOOP_SLOTS:
            raise InputError(f'there is no slot "{name}" to be external; {suggest(str(name), LOOP_SLOTS)}')
    if "spectrum" in names and scenario.links.supply_limited:
        raise InputError("spectrum cannot be external, since a run with links.supply_limited has no channels")
    return {Slot[name.upper()] for name in names}
