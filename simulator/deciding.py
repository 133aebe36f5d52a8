"""The stage of a step in which a controller decides: what it is shown, and what comes of its answer."""

from dataclasses import dataclass

import numpy as np

from ..controllers import Observation
from ..models.support.arrays import Ints
from ..models.support.ticks import round_to_tick
from .control.belief import Belief
from .control.command_link import Timing
from .control.controller import Answer, Controller
from .control.decisions import USUAL_COMMAND
from .control.reports import Knowledge
from .model import Model
from .state import Present, State
from .storage.codes import Slot


@dataclass(slots=True)
class Question:
    obs: Observation
    asked_s: float
    """In the run's time."""
    report_age_s: float


def pose(model: Model, state: State, now: Present, controller: Controller, lead_s: float) -> Question:
    """Returns what a controller sees when it plans for this long after the step's start."""
    now_s, schedule = now.sky.time_s, controller.schedule
    delay_s = schedule.observation_delay_s
    observed_s = max(model.sky.time_s, float(round_to_tick(now_s - delay_s))) if delay_s else now_s
    planned_s = float(round_to_tick(now_s + lead_s)) if lead_s else now_s
    if not model.scenario.reports and state.commanded.triggers:
        state.commanded.hear(observed_s, _serving(state, delay_s, observed_s))
    if (planned_s, delay_s) not in now.shown:
        known = _knowledge(model, state, now, planned_s, observed_s, delay_s)
        serving = None if model.scenario.reports else _serving(state, delay_s, observed_s)
        now.shown[planned_s, delay_s] = known, Belief(known.sky, state.commanded, serving)
    known, belief = now.shown[planned_s, delay_s]
    spare = state.command_link.queue.spare(USUAL_COMMAND[controller.slot], schedule.period_s)
    obs = controller.observe(belief, state.commanded, known.demand_mbps, known.reported, spare)
    return Question(obs=obs, asked_s=now_s, report_age_s=known.age_s)


def _serving(state: State, delay_s: float, observed_s: float) -> Ints:
    """[beam]: its true satellite just before the time that is observed."""
    return np.array(state.serving.at(delay_s, observed_s) if delay_s else state.onboard.beams["satellite"])


def _knowledge(
    model: Model, state: State, now: Present, planned_s: float, observed_s: float, delay_s: float
) -> Knowledge:
    """Returns the geometry of the time that is planned for, with what was known of all else when it was observed."""
    now_s, demand_mbps = now.sky.time_s, now.demand_mbps
    sky = now.sky if planned_s == now_s else now.sky.at(planned_s)
    if observed_s < now_s:
        then = model.environment.at(observed_s)
        sky, demand_mbps = sky.under(then.conditions), then.beam_mbps
    return state.report_link.known(sky, demand_mbps, delay_s, observed_s, now_s)


def act_on(
    state: State,
    now: Present,
    controller: Controller,
    question: Question,
    answer: Answer,
    pace: float | None,
) -> None:
    """Issues the commands of a decision, and logs it. The fleet is loaded with those of the first step beforehand.

    `pace` is that of a clock that ran on while the policy worked.
    """
    obs, asked_s, now_s = question.obs, question.asked_s, now.sky.time_s
    loading = now.is_first
    try:
        ordered = controller.order(obs, answer, state.commanded, not loading, pace)
    except Exception as error:
        controller.blame(error, when(now))
        raise
    ready_s = max(now_s, float(round_to_tick(asked_s + ordered.latency_s))) if ordered.latency_s else now_s
    timing = Timing(observed_s=asked_s, ready_s=ready_s, due_s=obs._sky.time_s, preloaded=loading)
    for each in ordered.changes:
        state.command_link.issue(each.message_type, each.targets, each.orders, obs.routed, timing)
    if controller.slot is Slot.ROUTING:
        state.routing_hold_s = controller.schedule.hold_s(controller.last_solve_s)
        # The rules on board wait for the commands that change them, if there are any.
        waits = ordered.changes and not loading
        due_s = asked_s + controller.schedule.in_force_s(ordered.latency_s) if waits else obs.time_s
        apply_rules_at(state, controller, max(now_s, due_s))
    now.decisions += [
        controller.record(answer.solve_s, ordered.violations, ordered.deadline_missed, question.report_age_s)
    ]


def apply_rules_at(state: State, routing: Controller, time_s: float) -> None:
    if state.commanded.has_rules or routing.schedule.fallback:
        state.rules_due_s.add(float(round_to_tick(time_s)))


def when(now: Present) -> str:
    return f"at step {now.step} ({now.sky.time_s:g} s)"
