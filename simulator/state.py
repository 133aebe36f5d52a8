"""What a replay carries from one step to the next."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..models.support.arrays import NONE, Bools, Floats, Ints
from ..models.support.immutable import Record
from ..models.support.random_streams import stream
from ..scenarios.schema import Scenario
from .control.controller import Controller, Turn
from .control.fleet import Fleet
from .control.history import History
from .control.in_force import FleetInForce
from .control.reports import IdealReports, Readings, RealReports, Reports
from .control.uplink import Uplink
from .environment import Setting
from .planning.plan import Plan
from .referee.handovers import HandoverLog
from .referee.ledger import Ledger, message_bytes
from .storage.codes import Slot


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
class State:
    """The policies keep their own state apart from this."""

    step: int
    """The next to be finished; below 0 in a warm-up."""
    in_orbit: Bools
    ordered: Fleet
    fleet: FleetInForce
    pointing: History
    reports: Reports
    handovers: HandoverLog
    ledger: Ledger
    planning_turns: list[Turn]
    turns: list[Turn]
    """The decisions of the present step."""
    last: StepResult | None = None

    @classmethod
    def at_start(
        cls, scenario: Scenario, setting: Setting, plan: Plan, controllers: Mapping[Slot, Controller]
    ) -> "State":
        (placement, sky, environment), sizes = setting, message_bytes(scenario)
        routing, schedules = controllers[Slot.ROUTING].schedule, [each.schedule for each in controllers.values()]
        longest_delay_s = max(each.observation_delay_s for each in schedules)
        start = Readings.at_start(environment.as_of(sky, sky.time_s), environment.demand_mbps(sky.time_s)[0])
        reports: Reports = IdealReports(start, longest_delay_s, routing.period)
        if scenario.reports:
            checks = min(each.period for each in schedules), scenario.time.step
            rng = stream(scenario.seed, "reports")
            reports = RealReports(start, longest_delay_s, scenario.reports, sizes, *checks, rng)
        uplink = Uplink(scenario.uplink, sizes, plan.fleet, stream(scenario.seed, "uplink"))
        counts = len(sky.beams), len(plan.fleet.station_of_gateway)
        return cls(
            step=scenario.time.first_step,
            in_orbit=sky.in_orbit,
            ordered=plan.fleet,
            fleet=FleetInForce(plan.fleet, uplink, scenario.uplink.route == "network", routing.fallback),
            pointing=History(np.full((len(sky.beams), 2), NONE), longest_delay_s),
            reports=reports,
            handovers=HandoverLog(*counts, scenario.links, scenario.record.ping_pong_within, sky.time_s),
            ledger=Ledger(scenario, sky, placement.beam, environment.failures),
            planning_turns=plan.turns,
            turns=[],
        )
