"""From a step's outcome to the rows that it adds to the run file.

The arrays of each beam, satellite and feeder link are samples of the step's first instant. `kpi` covers the whole step.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...models.geometry.earth import LIGHT_KM_S
from ...models.network.failures import Failures
from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints, lengths
from ...models.traffic import share_of
from ...scenarios.schema import Scenario
from ..control.controller import Turn
from ..control.message_queue import Tally
from ..storage.codes import Cause, Kind, Status
from ..storage.file_format import Rows
from .gaps import GapLog
from .outcome import Outcome
from .recovery import RecoveryLog
from .telemetry import telemetry_of
from .verdict import Verdict

SATURATED = 0.9


def message_bytes(scenario: Scenario) -> Ints:
    """[kind]"""
    return np.array([getattr(scenario.telemetry, f"{kind.name.lower()}_bytes") for kind in Kind])


class Ledger:
    def __init__(self, scenario: Scenario, sky: Sky, beam: Ints, failures: Failures) -> None:
        """`beam` is each location's."""
        self._steps, self._full = scenario.time.steps, scenario.record.detail == "full"
        self._size_bytes = message_bytes(scenario)
        terminals = np.bincount(beam[beam != NONE], minlength=len(sky.beams)) * sky.world.users.per_location
        self._handover_bytes = terminals * scenario.telemetry.handover_bytes
        self._peak_gateways = np.zeros(len(sky.stations), np.int64)
        self._gaps, self._recovery = GapLog(len(sky.beams)), RecoveryLog(failures)

    def rows(
        self, step: int, outcome: Outcome, unreached_mbps: float, commands: Tally, reports: Tally, turns: Sequence[Turn]
    ) -> Rows:
        sample = outcome.sample
        telemetry, by_kind, by_station = telemetry_of(commands, reports, self._size_bytes, outcome.length_s)
        feeders = sample.feeders._asdict() | sample.feeder_budgets._asdict() | {"flow_mbps": sample.traffic.feeder_mbps}
        kpis = _service(outcome, unreached_mbps) | self._ground(outcome) | self._switching(outcome) | _control(turns)
        return {
            "time_s": [sample.sky.time_s],
            **_one_row("kpi", kpis | telemetry),
            **_table("feeders", step, feeders),
            **_table("handovers", step, outcome.switching.handovers._asdict()),
            **_table("gaps", step, self._gaps.enter(outcome, last=step == self._steps - 1)._asdict()),
            **_table("recoveries", step, self._recovery.recoveries(outcome)),
            **_table("telemetry", step, by_kind),
            **_table("station_load", step, by_station),
            **_table("control", step, {name: [getattr(turn, name) for turn in turns] for name in Turn._fields}),
            **(_detail(sample) if self._full else {}),
        }

    def _ground(self, outcome: Outcome) -> dict[str, float]:
        """Counts are those of the step's longest piece, and the rest are means over its pieces."""
        length_s = np.array([piece.end_s - piece.start_s for piece in outcome.pieces])
        main = outcome.verdicts[length_s.argmax()]
        for verdict in outcome.sample, *outcome.verdicts:
            in_use = np.bincount(verdict.feeders.station, minlength=len(self._peak_gateways))
            self._peak_gateways = np.maximum(self._peak_gateways, in_use)
        delivered, hops, between_km, whole_km, busy, links = length_s @ [_loads(each) for each in outcome.verdicts]
        delivered = delivered or np.nan
        return {
            "active_satellites": int(np.count_nonzero(np.bincount(main.satellite[main.status == Status.UP]))),
            "beams_with_satellite": (main.satellite != NONE).sum(),
            "gateways": len(main.feeders.station),
            "gateways_total": self._peak_gateways.sum(),
            "gateway_utilization": busy / (links or np.nan),
            "saturated_isls": (main.traffic.isl_mbps > SATURATED * main.sky.world.isls.capacity_mbps).sum(),
            "mean_hops": hops / delivered,
            "isl_latency_ms": between_km / delivered / LIGHT_KM_S * 1000,
            "latency_ms": whole_km / delivered / LIGHT_KM_S * 1000,
        }

    def _switching(self, outcome: Outcome) -> dict[str, float]:
        switching, handovers = outcome.switching, outcome.switching.handovers
        return {
            "handovers": len(handovers.beam),
            **{f"handovers_{cause.label}": (handovers.cause == cause).sum() for cause in Cause},
            "ping_pongs": handovers.ping_pong.sum(),
            "handover_burst": switching.burst,
            "signalling_bps": 8 * self._handover_bytes[handovers.beam].sum() / outcome.length_s,
            "retunes": switching.retunes,
            "feeder_handovers": switching.feeder_handovers,
        }


def _loads(verdict: Verdict) -> list[float]:
    """The traffic; its hops, km between satellites and km in all; and the feeder links' summed load and their count."""
    (beam_mbps, feeder_mbps, isl_mbps), sky = verdict.traffic, verdict.sky
    tail, head = sky.isls.where(isl_mbps > 0)
    between = (isl_mbps[isl_mbps > 0] * lengths(sky.position_km[tail] - sky.position_km[head])).sum()
    ends = (feeder_mbps * verdict.feeder_budgets.range_km).sum() + np.nansum(beam_mbps * verdict.downlinks.range_km)
    busy = share_of(feeder_mbps, verdict.feeder_budgets.capacity_mbps)
    return [beam_mbps.sum(), isl_mbps.sum(), between, between + ends, busy.sum(), len(busy)]


def _service(outcome: Outcome, unreached_mbps: float) -> dict[str, float]:
    service, demand_mbps = outcome.service, outcome.sample.demand_mbps
    share = service.length_s / outcome.length_s
    return {
        "demand_gbps": (demand_mbps.sum() + unreached_mbps) / 1000,
        "user_link_gbps": (share * service.offered_mbps).sum() / 1000,
        "delivered_gbps": (share * service.delivered_mbps).sum() / 1000,
        "power_kw": (share * service.power_w).sum() / 1000,
        "spectrum_ghz": (share * service.bandwidth_mhz).sum() / 1000,
        "on_satellite_s": service.length_s[service.satellite != NONE].sum(),
        "outage_fraction": share[(service.status != Status.UP) & (demand_mbps[service.beam] > 0)].sum()
        / len(demand_mbps),
        "stale_fraction": share[service.status == Status.STALE].sum() / len(demand_mbps),
    }


def _control(turns: Sequence[Turn]) -> dict[str, float]:
    ages_s = [turn.report_age_s for turn in turns if not np.isnan(turn.report_age_s)]
    return {
        "violations": sum(turn.violations for turn in turns),
        "deadline_misses": sum(turn.deadline_missed for turn in turns),
        "report_age_s": sum(ages_s) / len(ages_s) if ages_s else np.nan,
    }


def _detail(verdict: Verdict) -> Rows:
    beams = verdict.channels._asdict() | verdict.downlinks._asdict()
    del beams["transmits"]
    beams |= {"satellite": verdict.satellite, "status": verdict.status}
    beams |= {"demand_mbps": verdict.demand_mbps, "delivered_mbps": verdict.traffic.beam_mbps}
    satellites = {"position_km": verdict.sky.position_km, "alive": verdict.sky.alive}
    return _one_row("beams", beams) | _one_row("satellites", satellites)


def _one_row(group: str, values: Mapping[str, Any]) -> Rows:
    return {f"{group}/{name}": np.asarray(value)[None] for name, value in values.items()}


def _table(group: str, step: int, columns: Mapping[str, Any]) -> Rows:
    steps = np.full(len(next(iter(columns.values()))), step)
    return {f"{group}/{name}": values for name, values in {"step": steps, **columns}.items()}
