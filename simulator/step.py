"""One step of a run, as a list of stages. The controllers that are due decide between its two halves."""

from . import stages
from .metrics.facts import StepFacts
from .model import Model
from .state import Present, State
from .storage.datasets import StepRows


def begin_step(model: Model, state: State) -> Present:
    """Moves the orbits, the weather, the demand and the failures on to the step's start."""
    return stages.advance_environment(model, state)


def finish_step(model: Model, state: State, now: Present) -> StepRows | None:
    """Plays out what has been decided. Returns the rows for the run file, unless the step is not recorded."""
    links_before = state.links
    delivery = stages.deliver_commands(model, state, now)
    events = stages.follow_links(state, delivery)
    budgets = stages.evaluate_links(model, state, now, events)
    network = stages.route_traffic(now, budgets)
    service = stages.serve_beams(state, now, delivery, events, network)
    reports = stages.send_reports(state, now, delivery, events, network, service)
    facts = StepFacts(
        step=now.step,
        end_s=now.end_s,
        location_mbps=now.location_mbps,
        decisions=now.decisions,
        links_before=links_before,
        events=events,
        network=network,
        service=service,
        commands=delivery.stats,
        reports=reports,
    )
    return stages.account(state, facts)
