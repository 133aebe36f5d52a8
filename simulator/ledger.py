"""From a step's verdict to the rows that it adds to the run file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..models.arrays import NONE, lengths
from ..models.earth import LIGHT_KM_S
from ..models.traffic import share_of
from ..scenarios.schema import Scenario
from .codes import Kind, Status
from .control import Turn
from .planning import Plan
from .referee import Verdict

SATURATED = 0.9

Rows = dict[str, Any]
"""For each dataset that grows, what to append along its first axis."""


class Ledger:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._step_s, self._full = scenario.time.step, scenario.record.detail == "full"
        self._size_bytes = {kind: getattr(scenario.telemetry, f"{kind.name.lower()}_bytes") for kind in Kind}
        self._unreached_mbps = plan.sky.world.users.demand_mbps[plan.beam == NONE].sum()
        self._peak_gateways = np.zeros(len(plan.sky.stations), np.int64)

    def rows(self, step: int, verdict: Verdict, messages: Counter[Kind], turns: Sequence[Turn]) -> Rows:
        kinds = sorted(+messages)
        sent_bytes = Counter({kind: messages[kind] * self._size_bytes[kind] for kind in kinds})
        kpis = self._traffic(verdict) | self._ground(verdict) | self._control(verdict, messages, sent_bytes, turns)
        telemetry = {"kind": kinds, "messages": [messages[k] for k in kinds], "bytes": [sent_bytes[k] for k in kinds]}
        feeders = (
            verdict.feeders._asdict() | verdict.feeder_budgets._asdict() | {"flow_mbps": verdict.traffic.feeder_mbps}
        )
        return {
            "time_s": [verdict.sky.time_s],
            **_one_row("kpi", kpis),
            **_table("feeders", step, feeders),
            **_table("handovers", step, verdict.handovers._asdict()),
            **_table("telemetry", step, telemetry),
            **_table("control", step, {name: [getattr(turn, name) for turn in turns] for name in Turn._fields}),
            **(_detail(verdict) if self._full else {}),
        }

    def _traffic(self, verdict: Verdict) -> dict[str, float]:
        links, up = verdict.downlinks, verdict.status == Status.UP
        return {
            "demand_gbps": (verdict.demand_mbps.sum() + self._unreached_mbps) / 1000,
            "user_link_gbps": verdict.offered_mbps.sum() / 1000,
            "delivered_gbps": verdict.traffic.beam_mbps.sum() / 1000,
            "power_kw": links.power_w.sum() / 1000,
            "spectrum_ghz": links.bandwidth_mhz[up].sum() / 1000,
            "active_satellites": len(np.unique(verdict.pointing.beams[up])),
            "beams_with_satellite": (verdict.pointing.beams != NONE).sum(),
            "outage_fraction": 1 - up.mean(),
        }

    def _ground(self, verdict: Verdict) -> dict[str, float]:
        in_use = np.bincount(verdict.feeders.station, minlength=len(self._peak_gateways))
        self._peak_gateways = np.maximum(self._peak_gateways, in_use)
        (beam_mbps, feeder_mbps, isl_mbps), sky = verdict.traffic, verdict.sky
        tail, head = sky.isls.where(isl_mbps > 0)
        between = (isl_mbps[isl_mbps > 0] * lengths(sky.position_km[tail] - sky.position_km[head])).sum()
        up_and_down = (feeder_mbps * verdict.feeder_budgets.range_km).sum() + np.nansum(
            beam_mbps * verdict.downlinks.range_km
        )
        delivered_mbps = beam_mbps.sum() or np.nan
        return {
            "gateways": in_use.sum(),
            "gateways_total": self._peak_gateways.sum(),
            "gateway_utilization": share_of(feeder_mbps, verdict.feeder_budgets.capacity_mbps).sum()
            / (in_use.sum() or np.nan),
            "saturated_isls": (isl_mbps > SATURATED * sky.world.isls.capacity_mbps).sum(),
            "mean_hops": isl_mbps.sum() / delivered_mbps,
            "isl_latency_ms": between / delivered_mbps / LIGHT_KM_S * 1000,
            "latency_ms": (between + up_and_down) / delivered_mbps / LIGHT_KM_S * 1000,
        }

    def _control(
        self, verdict: Verdict, messages: Counter[Kind], sent_bytes: Counter[Kind], turns: Sequence[Turn]
    ) -> dict[str, float]:
        return {
            "handovers": len(verdict.handovers.beam),
            "feeder_handovers": verdict.feeder_handovers,
            "cluster_changes": messages[Kind.CLUSTER_CHANGE],
            "telemetry_up_bps": 8 * (sent_bytes.total() - sent_bytes[Kind.LINK_REPORT]) / self._step_s,
            "telemetry_down_bps": 8 * sent_bytes[Kind.LINK_REPORT] / self._step_s,
            "violations": sum(turn.violations for turn in turns),
            "deadline_misses": sum(turn.deadline_missed for turn in turns),
        }


def _detail(verdict: Verdict) -> Rows:
    beams = verdict.channels._asdict() | verdict.downlinks._asdict()
    del beams["transmits"]
    beams |= {"satellite": verdict.pointing.beams, "status": verdict.status}
    beams |= {"demand_mbps": verdict.demand_mbps, "delivered_mbps": verdict.traffic.beam_mbps}
    satellites = {"position_km": verdict.sky.position_km, "alive": verdict.sky.alive}
    return _one_row("beams", beams) | _one_row("satellites", satellites)


def _one_row(group: str, values: Mapping[str, Any]) -> Rows:
    return {f"{group}/{name}": np.asarray(value)[None] for name, value in values.items()}


def _table(group: str, step: int, columns: Mapping[str, Any]) -> Rows:
    steps = np.full(len(next(iter(columns.values()))), step)
    return {f"{group}/{name}": values for name, values in {"step": steps, **columns}.items()}
