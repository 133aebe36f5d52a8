"""From the facts of a step to the rows that it adds to the run file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...models.network.failures import Failures
from ...models.sky import Sky
from ...models.support.arrays import Ints
from ...scenarios.schema import Scenario
from ..control.message_queue import message_bytes
from ..storage.datasets import StepRows
from .facts import StepFacts
from .figures import KPI_DTYPE
from .gaps import GapAccount
from .ground import GroundAccount
from .handovers import HandoverAccount
from .recoveries import RecoveryAccount
from .samples import feeder_rows, isl_flow_rows, samples_of
from .service import ServiceAccount
from .telemetry import enter_decisions, enter_telemetry


class Accounts:
    def __init__(self, scenario: Scenario, sky: Sky, beam: Ints, failures: Failures) -> None:
        """`beam` is each location's."""
        self._last_step = scenario.time.steps - 1
        self._full = scenario.record.detail == "full"
        self._size_bytes = message_bytes(scenario)
        self._service = ServiceAccount(beam, len(sky.beams))
        self._gaps = GapAccount(len(sky.beams))
        self._handovers = HandoverAccount(scenario, sky, beam)
        self._ground = GroundAccount(len(sky.stations))
        self._recoveries = RecoveryAccount(failures)

    def enter(self, facts: StepFacts) -> StepRows | None:
        """A step of the warm-up gives no rows."""
        kpis: Any = np.zeros(1, KPI_DTYPE)
        handovers = self._handovers.enter(facts, kpis)
        if facts.step < 0:
            return None
        location_mbps = self._service.enter(facts, handovers, kpis)
        self._ground.enter(facts, kpis)
        by_type, by_station = enter_telemetry(facts, self._size_bytes, kpis[0])
        tables = {
            "kpi": kpis,
            "feeders": feeder_rows(facts),
            "handovers": handovers,
            "gaps": self._gaps.enter(facts, is_last=facts.step == self._last_step),
            "recoveries": self._recoveries.enter(facts),
            "telemetry": by_type,
            "station_load": by_station,
            "control": enter_decisions(facts, kpis),
        }
        time_s = facts.network.sample.sky.time_s
        if not self._full:
            return StepRows(time_s=time_s, tables=tables, samples={})
        tables["isl_flows"] = isl_flow_rows(facts)
        return StepRows(time_s=time_s, tables=tables, samples=samples_of(facts, location_mbps))

    def totals(self) -> dict[str, NDArray[Any]]:
        """Returns the datasets that cover all the steps so far."""
        return self._service.totals()
