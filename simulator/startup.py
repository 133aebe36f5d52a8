"""From a scenario to a replay that is ready for its next step: freshly planned, or restored from a checkpoint."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from ..models.support.compiling import working_s
from ..models.support.errors import InputError, suggest
from ..models.support.log import logger
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.building import build_world
from ..scenarios.events import read_events
from ..scenarios.schema import LOOP_SLOTS, OUTSIDE
from .control.controller import make_controllers, restore
from .deciders import decider_for
from .identity import identity, refuse_if_changed
from .model import Model
from .pacing import Pacer
from .planning.plan import Announce, Plan, make_plan, place, prepare
from .planning.shared_plan import SharedPlan
from .recording import Checkpoint, FileRecording, MemoryRecording, Recording
from .replay import Replay
from .results.reader import run_file
from .state import State
from .storage.checkpoint import load_checkpoint
from .storage.codes import Slot
from .storage.header import header_image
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
        pacer: Pacer | None = None,
    ) -> None:
        self._began_s = working_s()
        self._announce = announce
        self._given_identity = identity
        self._pacer = pacer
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
        self._hold_controllers(held)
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

    def open_unrecorded(self, held: ExitStack) -> Replay:
        """Returns a replay that keeps no accounts, and so has no results but those of its latest step."""
        self._hold_controllers(held)
        return self._fresh_replay(*self._plan(), keeps_accounts=False)

    def _hold_controllers(self, held: ExitStack) -> None:
        for controller in self._planners.values():
            held.callback(controller.close)

    def _plan(self) -> tuple[Model, Plan]:
        scenario, planners, shared, announce = self._scenario, self._planners, self._shared, self._announce
        placement, decisions = (
            (shared.placement, []) if shared else place(self._world, scenario.time, planners, announce)
        )
        announce("Setting the scene")
        model = Model.of(scenario, self._world, self._events, placement)
        if shared:
            plan = shared.plan
            restore(planners, shared.policies)
        else:
            plan = make_plan(scenario, model.sky, placement.beam, planners, decisions, announce, self._external)
        if Slot.GATEWAYS not in self._external:
            prepare(planners[Slot.GATEWAYS], model.sky, placement.beam, plan.commanded)
        return model, plan

    def _planned(self) -> tuple[Replay, bytes]:
        """Returns the replay at its start, and the header of its run file."""
        time, about = self._scenario.time, self.identity
        model, plan = self._plan()
        plan_s = working_s() - self._began_s + (self._shared.plan_s if self._shared else 0)
        leads_s = {f"{slot.label}_lead_s": self._controllers[slot].schedule.lead_s for slot in plan.working}
        attributes = about | leads_s | {"step_s": time.step, "plan_s": plan_s}
        failures = model.environment.failures
        header = header_image(model.sky, model.placement.beam, failures, time.end_s, plan.pair_counts, attributes)
        return self._fresh_replay(model, plan, keeps_accounts=True), header

    def _restored(self, path: Path, parts: Parts) -> tuple[Replay, Recording]:
        saved: Checkpoint = load_checkpoint(parts.states()[-1].read_bytes(), self._world)
        parts.keep_until(parts.states()[-1])
        restore(self._controllers, saved.policies)
        model = Model.of(self._scenario, self._world, self._events, saved.placement)
        return self._replay(model, saved.state, saved.policies), FileRecording(path, None, saved.figures)

    def _fresh_replay(self, model: Model, plan: Plan, keeps_accounts: bool) -> Replay:
        schedules = {slot: self._controllers[slot].schedule for slot in plan.working}
        return self._replay(model, State.at_start(model, plan, schedules, keeps_accounts), plan.working)

    def _replay(self, model: Model, state: State, working: Iterable[Slot]) -> Replay:
        self._announce("Replaying")
        return Replay(model, state, {slot: decider_for(self._controllers[slot], self._pacer) for slot in working})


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
