"""From a step's verdict to the rows that it adds to the run file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...models.geometry.earth import LIGHT_KM_S
from ...models.network.failures import Failures
from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints, lengths
from ...models.traffic import share_of
from ...scenarios.schema import Scenario
from ..control.controller import Schedule, Turn
from ..control.uplink import Tally
from ..storage.codes import Cause, Kind, Slot, Status
from ..storage.file_format import Rows
from .recovery import RecoveryLog
from .service import Columns, ServiceLog
from .verdict import Verdict

SATURATED = 0.9


class Ledger:
    def __init__(self, scenario: Scenario, sky: Sky, failures: Failures) -> None:
        self._time, self._full = scenario.time, scenario.record.detail == "full"
        self._report_steps = Schedule.of(scenario.control, scenario.time.step, Slot.ROUTING).period
        self.size_bytes: dict[Kind, int] = {
            kind: getattr(scenario.telemetry, f"{kind.name.lower()}_bytes") for kind in Kind
        }
        self._peak_gateways = np.zeros(len(sky.stations), np.int64)
        self._service = ServiceLog(len(sky.beams), scenario.record.ping_pong_within)
        self._recovery = RecoveryLog(failures)

    def rows(self, step: int, verdict: Verdict, unreached_mbps: float, tally: Tally, turns: Sequence[Turn]) -> Rows:
        reporting = verdict.pointing.beams[(verdict.status == Status.UP) & (step % self._report_steps == 0)]
        messages = tally.sent + Counter({Kind.LINK_REPORT: len(reporting)})
        kinds = sorted(messages)
        sent_bytes = Counter({kind: count * self.size_bytes[kind] for kind, count in messages.items()})
        telemetry = {"kind": kinds, "messages": [messages[k] for k in kinds], "bytes": [sent_bytes[k] for k in kinds]}
        feeders = verdict.feeders._asdict() | verdict.feeder_budgets._asdict()
        feeders["flow_mbps"] = verdict.traffic.feeder_mbps
        handovers, end_s = self._service.handovers(verdict), (step + 1) * self._time.step
        kpis = _traffic(verdict, unreached_mbps) | self._ground(verdict) | _control(verdict, handovers, turns)
        return {
            "time_s": [verdict.sky.time_s],
            **_one_row("kpi", kpis | _commands(tally) | self._rates(sent_bytes, tally, reporting)),
            **_table("feeders", step, feeders),
            **_table("handovers", step, handovers),
            **_table("gaps", step, self._service.gaps(verdict, end_s if step == self._time.steps - 1 else None)),
            **_table("recoveries", step, self._recovery.recoveries(verdict)),
            **_table("telemetry", step, telemetry),
            **_table("control", step, {name: [getattr(turn, name) for turn in turns] for name in Turn._fields}),
            **(_detail(verdict) if self._full else {}),
        }

    def _rates(self, sent_bytes: Counter[Kind], tally: Tally, reporting: Ints) -> dict[str, float]:
        sizes = {
            "telemetry_up_bps": sent_bytes.total() - sent_bytes[Kind.LINK_REPORT],
            "telemetry_down_bps": sent_bytes[Kind.LINK_REPORT],
            "busiest_satellite_up_bps": tally.busiest_bytes,
            "busiest_satellite_down_bps": np.bincount(reporting).max(initial=0) * self.size_bytes[Kind.LINK_REPORT],
        }
        return {name: 8 * size / self._time.step for name, size in sizes.items()}

    def _ground(self, verdict: Verdict) -> dict[str, float]:
        in_use = np.bincount(verdict.feeders.station, minlength=len(self._peak_gateways))
        self._peak_gateways = np.maximum(self._peak_gateways, in_use)
        (beam_mbps, feeder_mbps, isl_mbps), sky = verdict.traffic, verdict.sky
        tail, head = sky.isls.where(isl_mbps > 0)
        between = (isl_mbps[isl_mbps > 0] * lengths(sky.position_km[tail] - sky.position_km[head])).sum()
        up = (feeder_mbps * verdict.feeder_budgets.range_km).sum()
        down = np.nansum(beam_mbps * verdict.downlinks.range_km)
        busy = share_of(feeder_mbps, verdict.feeder_budgets.capacity_mbps)
        delivered_mbps = beam_mbps.sum() or np.nan
        return {
            "gateways": in_use.sum(),
            "gateways_total": self._peak_gateways.sum(),
            "gateway_utilization": busy.sum() / (in_use.sum() or np.nan),
            "saturated_isls": (isl_mbps > SATURATED * sky.world.isls.capacity_mbps).sum(),
            "mean_hops": isl_mbps.sum() / delivered_mbps,
            "isl_latency_ms": between / delivered_mbps / LIGHT_KM_S * 1000,
            "latency_ms": (up + between + down) / delivered_mbps / LIGHT_KM_S * 1000,
        }


def _traffic(verdict: Verdict, unreached_mbps: float) -> dict[str, float]:
    links, up = verdict.downlinks, verdict.status == Status.UP
    return {
        "demand_gbps": (verdict.demand_mbps.sum() + unreached_mbps) / 1000,
        "user_link_gbps": verdict.offered_mbps.sum() / 1000,
        "delivered_gbps": verdict.traffic.beam_mbps.sum() / 1000,
        "power_kw": links.power_w.sum() / 1000,
        "spectrum_ghz": links.bandwidth_mhz[up].sum() / 1000,
        "active_satellites": int(np.count_nonzero(np.bincount(verdict.pointing.beams[up]))),
        "beams_with_satellite": (verdict.pointing.beams != NONE).sum(),
        "outage_fraction": 1 - up.mean(),
        "stale_fraction": (verdict.status == Status.STALE).mean(),
    }


def _control(verdict: Verdict, handovers: Columns, turns: Sequence[Turn]) -> dict[str, float]:
    return {
        "handovers": len(verdict.handovers.beam),
        **{f"handovers_{cause.label}": (verdict.handovers.cause == cause).sum() for cause in Cause},
        "ping_pongs": handovers["ping_pong"].sum(),
        "feeder_handovers": verdict.feeder_handovers,
        "violations": sum(turn.violations for turn in turns),
        "deadline_misses": sum(turn.deadline_missed for turn in turns),
    }


def _commands(tally: Tally) -> dict[str, float]:
    return {
        "cluster_changes": tally.issued[Kind.CLUSTER_CHANGE],
        "commands_issued": tally.issued.total(),
        **{f"commands_{fate}": getattr(tally, fate) for fate in ("delivered", "lost", "superseded", "pending")},
        "retransmissions": tally.retransmissions,
        "queue_depth": tally.queued,
        "command_age_s": tally.age_s.mean() if len(tally.age_s) else np.nan,
        "command_age_max_s": tally.age_s.max() if len(tally.age_s) else np.nan,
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
