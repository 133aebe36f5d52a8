"""The stages of a step, in order. Each calls a few kernels of the package that it belongs to."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..models.radio.feeders import Feeders
from ..models.sky import LONGEST_WINDOW_S, Sky
from ..models.support.tables import Table
from ..models.support.ticks import TICK_S, round_to_tick
from .control.command_link import Overdue
from .control.contact import DIRECT, Contact, contact_in
from .control.delayed import News
from .control.message_queue import QueueStats
from .control.reporting import readings_of
from .control.reports import Exchange
from .fleet.commands import Command
from .fleet.events import Event, EventType, handed_over
from .fleet.onboard import Span
from .metrics.facts import StepFacts
from .model import Model
from .referee.intervals import intervals_of
from .referee.paths import satellite_changes
from .referee.service import Service, value
from .referee.snapshot import LinkBudgets, NetworkSnapshot, Snapshots, evaluate, route
from .referee.substeps import substeps_of
from .state import Present, State, StepResult
from .storage.datasets import StepRows


@dataclass(slots=True)
class Delivery:
    """What the command link did in one step."""

    spans: list[Span]
    contacts: list[Contact]
    """[span]"""
    commands: Table[Command]
    """Those that took effect, in order of time."""
    overdue: Overdue
    stats: QueueStats


def advance_environment(model: Model, state: State) -> Present:
    circumstances = model.environment.at(model.time_s(state.step))
    return Present(
        step=state.step,
        is_first=circumstances.time_s == model.sky.time_s,
        sky=Sky.of(model.sky.layout, circumstances.time_s, state.in_orbit, circumstances.conditions),
        end_s=model.time_s(state.step + 1),
        demand_mbps=circumstances.beam_mbps,
        location_mbps=circumstances.location_mbps,
        decisions=[*state.planning_decisions] if state.step == 0 else [],
    )


def deliver_commands(model: Model, state: State, now: Present) -> Delivery:
    link, spans = state.command_link, _spans(model, state, now)
    contacts = []
    for span in spans:
        contacts += [contact_in(span.sky, span.end_s) if model.scenario.uplink.route == "network" else DIRECT]
        link.queue.send(span.sky.time_s, span.end_s, contacts[-1])
    commands, overdue = link.take_effect(now.end_s, state.commanded)
    return Delivery(spans=spans, contacts=contacts, commands=commands, overdue=overdue, stats=link.queue.close_step())


def _spans(model: Model, state: State, now: Present) -> list[Span]:
    start_s, end_s = now.sky.time_s, now.end_s
    failures_s = model.environment.failures.changes_within(start_s, end_s)
    rules_s = {each for each in state.rules_due_s if each < end_s} if state.rules_due_s else set()
    state.rules_due_s -= rules_s
    edges_s = {start_s, end_s, *failures_s, *rules_s}
    if end_s - start_s > LONGEST_WINDOW_S:
        windows = math.ceil((end_s - start_s) / LONGEST_WINDOW_S)
        edges_s.update(round_to_tick(np.linspace(start_s, end_s, 1 + windows)).tolist())
    return [
        Span(
            sky=model.environment.later(now.sky, first_s),
            end_s=last_s,
            rule_is_due=first_s in rules_s,
            follows_failure=first_s in failures_s,
        )
        for first_s, last_s in pairwise(sorted(edges_s))
    ]


def follow_links(state: State, delivery: Delivery) -> Table[Event]:
    """Takes each beam and each gateway through its own events, and returns the log of them."""
    return state.onboard.follow(delivery.spans, delivery.commands, state.commanded.triggers, state.routing_hold_s)


def evaluate_links(model: Model, state: State, now: Present, events: Table[Event]) -> Snapshots[LinkBudgets]:
    """Works out the budget of every link: at the step's start, and at one instant of each substep."""
    start_s, demand_mbps = now.sky.time_s, now.demand_mbps
    sample = evaluate(now.sky, state.links.at(events, start_s, as_sample=True), demand_mbps)
    substeps, budgets = substeps_of(state.links, events, start_s, now.end_s), []
    for time_s in substeps["judged_s"].tolist():
        if time_s == start_s and not sample.states.is_interrupted(events, start_s):
            budgets += [sample]
        else:
            sky, states = model.environment.later(now.sky, time_s), state.links.at(events, time_s, as_sample=False)
            budgets += [evaluate(sky, states, demand_mbps, same_instant=sample if time_s == start_s else None)]
    return Snapshots(sample=sample, substeps=substeps, of_substeps=budgets)


def route_traffic(now: Present, budgets: Snapshots[LinkBudgets]) -> Snapshots[NetworkSnapshot]:
    sample = route(budgets.sample, now.demand_mbps)
    routed = [sample if each is budgets.sample else route(each, now.demand_mbps) for each in budgets.of_substeps]
    return Snapshots(sample=sample, substeps=budgets.substeps, of_substeps=routed)


def serve_beams(
    state: State, now: Present, delivery: Delivery, events: Table[Event], network: Snapshots[NetworkSnapshot]
) -> Service:
    """Cuts each beam's step into intervals at its events, and values each interval by a snapshot."""
    before, overdue, layout = state.links, delivery.overdue, now.sky.layout
    late_feeders = Feeders(state.commanded.station_of_gateway[overdue.gateway], overdue.satellite)
    changes, gateways = satellite_changes(
        before, events, delivery.spans, network.distinct(), late_feeders, now.is_first
    )
    radio = layout.world.radio.tables
    intervals, state.links = intervals_of(radio, layout.source, before, events, changes, gateways, network.substeps)
    return value(intervals, network.of_substeps, overdue.beam_until_s, now.end_s - now.sky.time_s, now.is_first)


def send_reports(
    state: State,
    now: Present,
    delivery: Delivery,
    events: Table[Event],
    network: Snapshots[NetworkSnapshot],
    service: Service,
) -> QueueStats:
    if state.serving.is_heard:
        moves = events.compress(events["type"] <= EventType.HANDOVER)
        state.serving.tell(News(known_s=moves["time_s"] + TICK_S / 2, target=moves["link"], value=moves["satellite"]))
    exchange = Exchange(
        step=now.step,
        spans=delivery.spans,
        contacts=delivery.contacts,
        intervals=service.intervals,
        readings=readings_of(network.sample),
    )
    return state.report_link.exchange(exchange)


def account(state: State, facts: StepFacts) -> StepRows | None:
    """Works out every figure from the events and the rates, and closes the step."""
    sample = facts.network.sample
    state.last = StepResult(
        time_s=sample.sky.time_s,
        demand_mbps=sample.demand_mbps,
        delivered_mbps=facts.service.delivered_mbps,
        status=sample.status,
        handed_over=handed_over(facts.events, sample.status.size),
    )
    state.step = facts.step + 1
    state.in_orbit = sample.sky.in_orbit
    return state.accounts.enter(facts) if state.accounts else None
