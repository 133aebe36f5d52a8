"""What a run carries from one step to the next. A fork is a copy of it, and a checkpoint holds it and the policies."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..models.sky import Sky
from ..models.support.arrays import NONE, Bools, Floats, Ints
from ..models.support.immutable import Record
from ..models.support.random_streams import stream
from .control.belief import Belief
from .control.command_link import CommandLink
from .control.commanded import CommandedState
from .control.controller import DecisionRecord
from .control.delayed import Delayed
from .control.message_queue import MessageQueue, QueueStats, message_bytes
from .control.reporting import Report, readings_at_start
from .control.reports import IdealReports, Knowledge, RealReports, ReportLink
from .control.schedule import Schedule
from .fleet.onboard import OnboardState
from .metrics.accounts import Accounts
from .model import Model
from .planning.plan import Plan
from .referee.link_states import LinkStates
from .storage.codes import MessageType, Slot


@dataclass(frozen=True, eq=False)
class StepResult(Record):
    """What really happened in one step, which policies never see. Each array has one value for each beam."""

    time_s: float
    demand_mbps: Floats
    delivered_mbps: Floats
    """The mean over the step, so that every gap and interruption is charged."""
    status: Ints
    """At `time_s`, as a code of the run file, where 0 is up."""
    handed_over: Bools


@dataclass(eq=False)
class Present:
    """The step that is under way."""

    step: int
    is_first: bool
    """Whether it begins the run, or its warm-up."""
    sky: Sky
    """The truth at its start."""
    end_s: float
    demand_mbps: Floats
    """[beam]"""
    location_mbps: Floats
    decisions: list[DecisionRecord]
    shown: dict[tuple[float, float], tuple[Knowledge, Belief]] = field(default_factory=dict)
    """What controllers have been shown, by the time that they plan for and the delay of their observation."""


@dataclass(eq=False)
class State:
    step: int
    """The next to be finished. It is below 0 in a warm-up."""
    in_orbit: Bools
    commanded: CommandedState
    command_link: CommandLink
    onboard: OnboardState
    links: LinkStates
    """As the referee knows them from the log of events."""
    report_link: ReportLink
    serving: Delayed
    """Each beam's satellite, for the controllers that hear of it late in a run that has no real reports."""
    accounts: Accounts | None
    planning_decisions: list[DecisionRecord]
    routing_hold_s: float = 0.0
    """How long the latest routing decision must stay good."""
    rules_due_s: set[float] = field(default_factory=set)
    """The instants to come at which the fleet applies its rules on board."""
    last: StepResult | None = None

    @classmethod
    def at_start(cls, model: Model, plan: Plan, schedules: Mapping[Slot, Schedule], keeps_accounts: bool) -> "State":
        scenario, sky, commanded = model.scenario, model.sky, plan.commanded
        allocations = commanded.of_type(MessageType.CHANNEL_ASSIGNMENT)["allocation"]
        gateways, routing = commanded.station_of_gateway, schedules[Slot.ROUTING]
        rng = stream(scenario.seed, "uplink")
        delays_s = {each.observation_delay_s for each in schedules.values()}
        return cls(
            step=scenario.time.first_step,
            in_orbit=sky.in_orbit,
            commanded=commanded,
            command_link=CommandLink(scenario.uplink, message_bytes(scenario), commanded, _blank_stats(sky), rng),
            onboard=OnboardState(sky, allocations, gateways, scenario.links, routing.fallback),
            links=LinkStates.at_start(allocations, gateways),
            report_link=_report_link(model, schedules),
            serving=Delayed(np.full(len(sky.beams), NONE), set() if scenario.reports else delays_s - {0}),
            accounts=Accounts(scenario, sky, model.placement.beam, model.environment.failures)
            if keeps_accounts
            else None,
            planning_decisions=plan.decisions,
            routing_hold_s=routing.hold_s(0.0),
        )


def _report_link(model: Model, schedules: Mapping[Slot, Schedule]) -> ReportLink:
    scenario, first = model.scenario, model.environment.at(model.sky.time_s)
    readings = readings_at_start(model.sky.under(first.conditions), first.beam_mbps)
    delays_s, stats = [each.observation_delay_s for each in schedules.values()], _blank_stats(model.sky)
    if not scenario.reports:
        size_bytes = scenario.telemetry.link_report_bytes
        return IdealReports(readings, delays_s, stats, size_bytes, schedules[Slot.ROUTING].period)
    terms = RealReports.terms(scenario.reports, message_bytes(scenario))
    queue = MessageQueue(Report, terms, stats, stream(scenario.seed, "reports"))
    quickest = min(each.period for each in schedules.values())
    return RealReports(readings, delays_s, queue, scenario.reports, quickest, scenario.time.step)


def _blank_stats(sky: Sky) -> QueueStats:
    return QueueStats.blank(len(sky.alive), len(sky.stations))
