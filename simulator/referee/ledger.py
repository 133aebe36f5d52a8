"""From a step's outcome to the rows that it adds to the run file.

The arrays of each beam, satellite and feeder link are samples of the step's first instant. `kpi` covers the whole step.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...models.geometry.sites import Sites
from ...models.network.failures import Failures
from ...models.sky import Sky
from ...models.support.arrays import NONE, Floats, Ints
from ...scenarios.schema import Scenario
from ..bridge import share_of
from ..control.controller import Turn
from ..control.message_queue import Tally
from ..storage.codes import HandoverCause, MessageType, Status, Unmet
from ..storage.file_format import Rows
from .causes import main_cause
from .gaps import GapLog
from .outcome import Outcome
from .recovery import RecoveryLog
from .telemetry import telemetry_of
from .users import UserLog
from .valuation import latencies_ms

SATURATED = 0.9


def message_bytes(scenario: Scenario) -> Ints:
    """[kind]"""
    return np.array([getattr(scenario.telemetry, f"{kind.name.lower()}_bytes") for kind in MessageType])


class Ledger:
    def __init__(self, scenario: Scenario, sky: Sky, beam: Ints, failures: Failures) -> None:
        """`beam` is each location's."""
        self._steps, self._full = scenario.time.steps, scenario.record.detail == "full"
        self._size_bytes = message_bytes(scenario)
        terminals = np.bincount(beam[beam != NONE], minlength=len(sky.beams)) * sky.world.users.per_location
        self._handover_bytes = terminals * scenario.telemetry.handover_bytes
        self._peak_gateways = np.zeros((2, len(sky.stations)), np.int64)
        """[2, station]: the most that have been linked at once, and the most that have carried traffic."""
        self._users = UserLog(beam, len(sky.beams))
        self._gaps, self._recovery = GapLog(len(sky.beams)), RecoveryLog(failures)

    def rows(
        self, step: int, outcome: Outcome, location_mbps: Floats, commands: Tally, reports: Tally, turns: Sequence[Turn]
    ) -> Rows:
        """`location_mbps` is each location's demand."""
        sample, unreached_mbps = outcome.sample, self._users.enter(outcome, location_mbps)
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
            **(_detail(step, outcome) if self._full else {}),
            **(_one_row("service", {"delivered_mbps": self._users.latest_mbps}) if self._full else {}),
        }

    def totals(self) -> Rows:
        """The datasets that cover all the steps so far."""
        return self._users.totals()

    def _ground(self, outcome: Outcome) -> dict[str, float]:
        """Counts are those of the step's longest piece."""
        length_s = np.array([piece.end_s - piece.start_s for piece in outcome.pieces])
        main = outcome.verdicts[length_s.argmax()]
        for verdict in outcome.sample, *outcome.verdicts:
            station = verdict.feeders.station
            for peak, counted in zip(
                self._peak_gateways, (station, station[verdict.traffic.feeder_mbps > 0]), strict=True
            ):
                np.maximum(peak, np.bincount(counted, minlength=len(peak)), out=peak)
        loads = [share_of(each.traffic.feeder_mbps, each.feeder_budgets.capacity_mbps) for each in outcome.verdicts]
        busy, links = length_s @ [(each.sum(), len(each)) for each in loads]
        return {
            "active_satellites": int(np.count_nonzero(np.bincount(main.satellite[main.status == Status.UP]))),
            "beams_with_satellite": (main.satellite != NONE).sum(),
            "gateways": len(main.feeders.station),
            "gateways_total": self._peak_gateways[0].sum(),
            "gateways_carrying": self._peak_gateways[1].sum(),
            "gateway_utilization": busy / (links or np.nan),
            "saturated_isls": (main.traffic.isl_mbps > SATURATED * main.sky.world.isls.capacity_mbps).sum(),
        }

    def _switching(self, outcome: Outcome) -> dict[str, float]:
        switching, handovers = outcome.switching, outcome.switching.handovers
        return {
            "handovers": len(handovers.beam),
            **{f"handovers_{cause.label}": (handovers.cause == cause).sum() for cause in HandoverCause},
            "ping_pongs": handovers.ping_pong.sum(),
            "handover_burst": switching.burst,
            "signalling_bps": 8 * self._handover_bytes[handovers.beam].sum() / outcome.length_s,
            "retunes": switching.retunes,
            "feeder_handovers": switching.feeder_handovers,
        }


def _service(outcome: Outcome, unreached_mbps: float) -> dict[str, float]:
    service, demand_mbps = outcome.service, outcome.sample.demand_mbps
    share, present = service.length_s / outcome.length_s, int(outcome.sample.sky.beams.present.sum())
    traffic_mbps, unmet_mbps = share * service.delivered_mbps, outcome.unmet_mbps.sum(axis=0)
    unmet_mbps[Unmet.NO_BEAM] = unreached_mbps
    return {
        "demand_gbps": (demand_mbps.sum() + unreached_mbps) / 1000,
        "user_link_gbps": (share * service.offered_mbps).sum() / 1000,
        "delivered_gbps": traffic_mbps.sum() / 1000,
        **{cause.key: unmet_mbps[cause] / 1000 for cause in Unmet},
        **{
            name: (traffic_mbps * values).sum() / (traffic_mbps.sum() or np.nan)
            for name, values in zip(("latency_ms", "isl_latency_ms", "mean_hops"), service.path.T, strict=True)
        },
        "power_kw": (share * service.power_w).sum() / 1000,
        "spectrum_ghz": (share * service.bandwidth_mhz).sum() / 1000,
        "on_satellite_s": service.length_s[service.satellite != NONE].sum(),
        "outage_fraction": share[(service.status != Status.UP) & (demand_mbps[service.beam] > 0)].sum()
        / max(1, present),
        "stale_fraction": share[service.status == Status.STALE].sum() / max(1, present),
        "beams_present": present,
    }


def _control(turns: Sequence[Turn]) -> dict[str, float]:
    ages_s = [turn.report_age_s for turn in turns if not np.isnan(turn.report_age_s)]
    return {
        "violations": sum(turn.violations for turn in turns),
        "deadline_misses": sum(turn.deadline_missed for turn in turns),
        "report_age_s": sum(ages_s) / len(ages_s) if ages_s else np.nan,
    }


def _detail(step: int, outcome: Outcome) -> Rows:
    verdict = outcome.sample
    origins, carrying = verdict.traffic.origins, verdict.traffic.isl_mbps > 0
    beams = verdict.channels._asdict() | verdict.downlinks._asdict()
    del beams["transmits"]
    beams |= {"satellite": verdict.satellite, "status": verdict.status}
    beams |= {"demand_mbps": verdict.demand_mbps, "delivered_mbps": verdict.traffic.beam_mbps}
    beams |= {
        "latency_ms": latencies_ms(origins, verdict.downlinks)[0],
        "hops": origins.hops,
        "station": origins.station,
    }
    beams["main_cause"] = main_cause(outcome.unmet_mbps)
    satellites = {"position_km": verdict.sky.position_km, "alive": verdict.sky.alive}
    isls = verdict.sky.isls.where(carrying)._asdict() | {"flow_mbps": verdict.traffic.isl_mbps[carrying]}
    samples = _one_row("beams", beams) | _one_row("satellites", satellites) | _moving(verdict.sky.beams)
    return samples | _table("isl_flows", step, isls)


def _moving(beams: Sites) -> Rows:
    places = {"lat_deg": beams.lat_deg, "lon_deg": beams.lon_deg, "altitude_km": beams.height_km}
    known = {name: np.where(beams.present, values, np.nan)[beams.moving] for name, values in places.items()}
    return _one_row("moving", known) if len(beams.moving) else {}


def _one_row(group: str, values: Mapping[str, Any]) -> Rows:
    return {f"{group}/{name}": np.asarray(value)[None] for name, value in values.items()}


def _table(group: str, step: int, columns: Mapping[str, Any]) -> Rows:
    steps = np.full(len(next(iter(columns.values()))), step)
    return {f"{group}/{name}": values for name, values in {"step": steps, **columns}.items()}
