"""When a controller decides, and how far ahead it must plan for the loop's delays."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models.support.ticks import round_to_tick
from ...scenarios.schema import LOOP_SLOTS, LoopSlot, Scenario
from ..storage.codes import Slot

LATE_SHARE = 0.001
"""An automatic lead allows for enough retransmissions that at most this share of commands needs more."""


class Schedule(NamedTuple):
    step_s: float
    period: int
    """In steps."""
    period_s: float
    lead_s: float = 0.0
    observation_delay_s: float = 0.0
    latency_s: float | None = 0.0
    """None for the measured time."""
    transit_s: float = 0.0
    """What a command takes to reach the fleet if it is not lost, with the longest wait in an uplink that keeps up."""
    fallback: bool = False
    """Whether a beam takes another satellite by itself when its command is late."""

    @classmethod
    def of(cls, scenario: Scenario, slot: Slot, path_s: float = 0, most_bytes: int = 0) -> "Schedule":
        """`path_s` bounds the delay through the network, and `most_bytes` the commands of one period."""
        step_s, table = scenario.time.step, getattr(scenario.control, slot.label)
        if not isinstance(table, LoopSlot):
            return cls(step_s=step_s, period=1, period_s=step_s)
        tables = {name: getattr(scenario.control, name) for name in LOOP_SLOTS}
        leads = {name: tables["routing"].lead if each.lead is None else each.lead for name, each in tables.items()}
        transit_s = scenario.uplink.delay + (path_s if scenario.uplink.route == "network" else 0)
        lead_s, period = leads[slot.label] or 0, round((table.period or step_s) / step_s)
        if lead_s == "auto":
            automatic = {name: tables[name] for name, lead in leads.items() if lead == "auto"}
            lead_s = transit_s + _waits_s(scenario, automatic, most_bytes)
        latency_s = None if table.latency == "measured" else table.latency
        transit_s += _queue_s(scenario, period * step_s, most_bytes)
        fallback = scenario.control.routing.fallback != "none"
        return cls(
            step_s=step_s,
            period=period,
            period_s=period * step_s,
            lead_s=float(round_to_tick(lead_s)),
            observation_delay_s=table.observation_delay,
            latency_s=latency_s,
            transit_s=transit_s,
            fallback=fallback,
        )

    def in_force_s(self, solve_s: float) -> float:
        """From an observation until its commands can be in force, if the policy takes this long."""
        return max(self.lead_s, (solve_s if self.latency_s is None else self.latency_s) + self.transit_s)

    @lru_cache(64)  # noqa: B019
    def hold_s(self, solve_s: float) -> float:
        """From the time that a decision is planned for until the next one can be in force."""
        return float(round_to_tick(self.period_s + self.in_force_s(solve_s) - self.lead_s))

    def first_leads_s(self) -> tuple[float, ...]:
        """Returns the leads of the first turn's decisions, which load the fleet with all it needs until the second."""
        earlier_s = round_to_tick(np.arange(math.ceil(self.lead_s / self.period_s)) * self.period_s)
        return *earlier_s[earlier_s < self.lead_s].tolist(), self.lead_s


def _waits_s(scenario: Scenario, tables: Mapping[str, LoopSlot], most_bytes: int) -> float:
    """For the slowest of these controllers, the queue and retransmissions.

    The slots share one lead, so that their commands act together.
    """
    uplink, periods_s = scenario.uplink, [each.period or scenario.time.step for each in tables.values()]
    latencies_s = [
        period_s if each.latency == "measured" else each.latency
        for each, period_s in zip(tables.values(), periods_s, strict=True)
    ]
    queue_s = _queue_s(scenario, max(periods_s), most_bytes)
    retries = next((each for each in range(uplink.retries) if uplink.loss ** (each + 1) <= LATE_SHARE), uplink.retries)
    return max(latencies_s) + queue_s + retries * (uplink.timeout_s + queue_s)


def _queue_s(scenario: Scenario, period_s: float, most_bytes: int) -> float:
    """An uplink that keeps up empties its queue within a period."""
    return min(period_s, 8 * most_bytes / (scenario.uplink.rate_bps or math.inf))
