"""The columns of a run file's tables, each with the type that it is stored in. `kpi` has its own, in `metrics`.

Instants keep full precision, and other quantities take half the room. A column's name ends with its unit.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.tables import Row, Table

Code = Annotated[int, np.int8]
Small = Annotated[int, np.int16]
Whole = Annotated[int, np.int32]
Single = Annotated[float, np.float32]


@dataclass(slots=True)
class StepRows:
    """What one step adds to the run file, by the name of each group."""

    time_s: float
    tables: dict[str, Table[Any]]
    """Rows to append."""
    samples: dict[str, Table[Any]]
    """One row for each beam, satellite or the like. Each column is stored as an array of [step, row]."""


class FeederRow(Row):
    step: Whole
    station: Whole
    satellite: Whole
    elevation_deg: Single
    range_km: Single
    attenuation_db: Single
    capacity_mbps: Single
    flow_mbps: Single


class IslFlowRow(Row):
    step: Whole
    from_satellite: Whole
    to_satellite: Whole
    flow_mbps: Single


class HandoverRow(Row):
    step: Whole
    time_s: float
    """When the beam took up its new satellite."""
    beam: Whole
    from_satellite: Whole
    to_satellite: Whole
    cause: Code
    interruption_s: Single
    stay_s: Single
    ping_pong: bool


class GapRow(Row):
    step: Whole
    beam: Whole
    start_s: float
    duration_s: Single
    status: Code
    """Why it began. It is NOTHING_IN_VIEW too if it began as a wait for a satellite, and coverage was lost in it."""
    ended: bool


class RecoveryRow(Row):
    step: Whole
    failure: Whole
    beams: Whole
    recovery_s: Single


class TelemetryRow(Row):
    step: Whole
    kind: Code
    messages: Whole
    bytes: int


class StationLoadRow(Row):
    step: Whole
    station: Whole
    up_bytes: int
    down_bytes: int


class ControlRow(Row):
    step: Whole
    slot: Code
    solve_s: Single
    violations: Whole
    solver_status: Code
    solver_gap: Single
    deadline_missed: bool
    report_age_s: Single


class UserRow(Row):
    """A location's service over all the steps so far."""

    availability: Single = math.nan
    longest_outage_s: Single
    mean_demand_mbps: Single
    delivered_mbps: Single
    handovers: Whole
    latency_ms: Single = math.nan
    main_cause: Code


class BeamSample(Row):
    satellite: Whole
    status: Code
    demand_mbps: Single
    first_channel: Small
    channels: Small
    polarization: Small
    reuse: Small
    time_share: Single
    bandwidth_mhz: Single
    elevation_deg: Single
    range_km: Single
    attenuation_db: Single
    cnr_db: Single
    cnir_db: Single
    modcod: Small
    power_w: Single
    capacity_mbps: Single
    delivered_mbps: Single
    latency_ms: Single
    hops: Single
    station: Whole
    main_cause: Code


class SatelliteSample(Row):
    position_km: Annotated[Floats, (np.float32, 3)]
    alive: bool


class TerminalSample(Row):
    lat_deg: Single
    lon_deg: Single
    altitude_km: Single


class ServiceSample(Row):
    delivered_mbps: Single


SAMPLES: dict[str, type[Row]] = {
    "beams": BeamSample,
    "satellites": SatelliteSample,
    "moving": TerminalSample,
    "service": ServiceSample,
}
