"""The tables and keys of a scenario. Times are held in seconds."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import tomli_w
from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, ValidationError, WrapValidator, model_validator

from ..models.geometry.earth import LIGHT_KM_S
from ..models.geometry.orbits import Shell
from ..models.network.isl import GRIDS
from ..models.radio.hardware import FeederLink, LinkRules, Payload, UserLink
from ..models.support.durations import Delay, Duration
from ..models.support.errors import suggest
from ..models.support.settings import Count, NotNegative, Positive, Settings, Share, Whole
from .limits import MOST_LOCATIONS, MOST_SATELLITES, MOST_STEPS
from .readers.altitudes import KM_PER_UNIT
from .readers.places import MOST_MBPS
from .readers.tables import Source
from .readers.times import parse_datetime

PRESETS = {
    "baseline": {"grouping": "cliques", "routing": "max-elevation", "spectrum": "water-filling", "gateways": "nearest"},
    "coordinated": {"grouping": "auto", "routing": "clustered", "spectrum": "optimized", "gateways": "optimized"},
    "reactive": {"grouping": "auto", "routing": "max-elevation", "spectrum": "dynamic", "gateways": "optimized"},
    "predictive": {"grouping": "auto", "routing": "look-ahead", "spectrum": "dynamic", "gateways": "optimized"},
}
SHORTEST_TIMEOUT_S = 1.0
OUTSIDE = "exec:"
"""Begins the name of a policy that is another program."""
DEFAULT_SITING = "coverage"
LOOP_SLOTS = ("routing", "spectrum", "gateways")


def one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"is unknown; {suggest(value, choices)}")
        return value

    return AfterValidator(check)


def _in_utc(value: Any) -> datetime | None:
    return None if value is None else parse_datetime(value)


class Time(Settings):
    start: Annotated[datetime | None, BeforeValidator(_in_utc)] = None
    duration: Duration = 1000.0
    step: Duration = 10.0
    warm_up: Delay = 0.0

    @property
    def steps(self) -> int:
        return math.ceil(round(self.duration / self.step, 9))

    @property
    def first_step(self) -> int:
        """The warm-up's steps are counted back from 0."""
        return -math.ceil(round(self.warm_up / self.step, 9))

    @property
    def end_s(self) -> float:
        return self.steps * self.step

    @model_validator(mode="after")
    def _within_the_limit(self) -> Self:
        if (self.warm_up + self.duration) / self.step > MOST_STEPS:
            raise ValueError(f"has over {MOST_STEPS:,} steps, which is past the limit; lengthen its step")
        return self


IslPattern = Annotated[str, BeforeValidator(str), one_of(*GRIDS, "nearest")]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _low_to_high(value: Any, inner: Callable[[Any], Any]) -> Any:
    with suppress(ValidationError):
        if (bounds := inner(value))[0] <= bounds[1]:
            return bounds
    raise ValueError("should be the least and the greatest, such as [400, 600]")


Item = TypeVar("Item")
OneOrMore = Annotated[tuple[Item, ...], Field(min_length=1), BeforeValidator(_listed)]


class Only(Settings):
    """Which element sets fly."""

    name: OneOrMore[str] | None = None
    number: OneOrMore[Whole] | None = None
    type: OneOrMore[Annotated[str, one_of("payload", "rocket-body", "debris")]] | None = None
    altitude_km: Annotated[tuple[NotNegative, NotNegative], WrapValidator(_low_to_high)] | None = None


class Constellation(Settings):
    operator: str
    shells: Annotated[tuple[Shell, ...], Field(min_length=1)]
    elements: Path | None = None
    only: Only | None = None
    isl: IslPattern
    isl_file: Path | None = None
    meo_isl: IslPattern | None = None
    meo_links: Whole = 0
    isl_gbps: Annotated[Positive, Field(le=1e6)] = 20.0
    isl_clearance_km: NotNegative = 80.0
    payload: Payload
    user_link: UserLink
    feeder_link: FeederLink

    @model_validator(mode="after")
    def _within_the_limit(self) -> Self:
        if sum(shell.size for shell in self.shells) > MOST_SATELLITES:
            raise ValueError(f"has over {MOST_SATELLITES:,} satellites, which is past the limit")
        return self


def _as_texts(value: Any) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value])]


class TableFile(Settings):
    """A section that can read a table."""

    file: Path | None = None
    columns: dict[str, Annotated[StrictInt, Field(ge=1)] | str] = Field(default_factory=dict)
    where: dict[str, Annotated[list[str], BeforeValidator(_as_texts), Field(min_length=1)]] = Field(
        default_factory=dict
    )
    sheet: str | None = None
    encoding: str | None = None

    @model_validator(mode="after")
    def _has_its_file(self) -> Self:
        if not self.file and (self.columns or self.where or self.sheet or self.encoding):
            raise ValueError("says how to read a file, but has none; add the key file")
        return self

    @property
    def source(self) -> Source:
        return Source(self.file or Path(), self.columns, self.where, self.sheet, self.encoding)


REGION_FILES = ".json", ".geojson", ".gz", ".zip"


def _region(value: Any) -> tuple[str, ...] | tuple[float, ...] | Path | None:
    if value is None or isinstance(value, Path):
        return value
    if isinstance(value, str) and value.lower().endswith(REGION_FILES):
        return Path(value)
    parts = [each.strip() for each in value.split(",")] if isinstance(value, str) else _listed(value)
    if parts and all(isinstance(each, str) and re.search(r"[^\W\d]", each) for each in parts):
        return tuple(parts)
    with suppress(ValueError, TypeError):
        west, south, east, north = box = tuple(map(float, parts))
        if -90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360 and 0 < abs(east - west) <= 360:
            return box
    raise ValueError('should be countries, such as "KE"; a box [west, south, east, north]; or a .geojson file')


def _at_most_all(shares: dict[str, float]) -> dict[str, float]:
    if sum(shares.values()) > 1 + 1e-9:
        raise ValueError(f"sums to {sum(shares.values()):g}, and should sum to 1 or less")
    return shares


class Users(TableFile):
    locations: Annotated[Count, Field(le=MOST_LOCATIONS)] = 5000
    per_location: Count = 1
    demand_mbps: Annotated[NotNegative, Field(le=MOST_MBPS)] = 100.0
    population: Annotated[Literal["land"] | Path, Field(union_mode="left_to_right")] | None = None
    region: Annotated[tuple[str, ...] | tuple[float, ...] | Path | None, BeforeValidator(_region)] = None
    shares: Annotated[dict[str, Share], AfterValidator(_at_most_all)] | None = None
    moving: bool | None = None
    altitude_unit: Annotated[str, one_of(*KM_PER_UNIT)] | None = None


class Stations(TableFile):
    count: Count | None = None
    antennas: Annotated[Count, Field(le=10_000)] = 30


class Ground(TableFile):
    """Points of presence, and the fibre from each station to the nearest."""

    file: Path
    speed_km_s: Annotated[float, Field(ge=1000, le=LIGHT_KM_S)] = 200_000.0
    detour: Annotated[float, Field(ge=1, le=100)] = 1.5


def _within_p618(availability: float) -> float:
    if not 0.95 <= availability <= 0.99999:
        raise ValueError("should be from 0.95 to 0.99999, the range of the ITU-R P.618 rain model")
    return availability


class Weather(TableFile):
    model: Literal["clear", "statistical", "dynamic"] = "clear"
    availability: Annotated[float, AfterValidator(_within_p618)] = 0.99
    wet_terminal_db: Annotated[NotNegative, Field(le=100)] = 0.0


class Slot(Settings):
    policy: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)


def _time_or(word: str) -> WrapValidator:
    def check(value: Any, inner: Callable[[Any], Any]) -> Any:
        try:
            return inner(value)
        except ValidationError:
            raise ValueError(f'should be a time of 0 or more, such as "2s", or "{word}"') from None

    return WrapValidator(check)


class LoopSlot(Slot):
    period: Duration | None = None
    latency: Annotated[Delay | Literal["measured"], _time_or("measured")] = 0.0
    lead: Annotated[Delay | Literal["auto"] | None, _time_or("auto")] = None
    observation_delay: Delay = 0.0
    timeout: Duration | None = None
    folder: Path | None = None


class RoutingSlot(LoopSlot):
    fallback: Literal["none", "highest"] = "none"


class Limits(Settings):
    gap: Share = 1e-4
    nodes: Annotated[Count, Field(lt=2**31)] | None = None
    time: Duration | None = None


class Control(Settings):
    preset: Annotated[str, one_of(*PRESETS)] = "baseline"
    solver: Literal["highs", "gurobi"] = "highs"
    limits: Limits = Limits()
    rehearsal_periods: Count = 300
    siting: Slot = Slot()
    grouping: Slot = Slot()
    routing: RoutingSlot = RoutingSlot()
    spectrum: LoopSlot = LoopSlot()
    gateways: LoopSlot = LoopSlot()

    def policy(self, slot: str) -> str:
        """The slot's own choice, else the preset's."""
        return str(getattr(self, slot).policy or PRESETS[self.preset].get(slot, DEFAULT_SITING))


class Uplink(Settings):
    delay: Delay = 0.0
    loss: Share = 0.0
    rate_bps: Positive | None = None
    retries: Annotated[Whole, Field(le=1000)] = 3
    timeout: Duration | None = None
    route: Literal["direct", "network"] = "direct"

    @property
    def timeout_s(self) -> float:
        """How long the ground waits before it sends a command again."""
        return self.timeout or max(2 * self.delay, SHORTEST_TIMEOUT_S)


class Reports(Settings):
    period: Duration | None = None
    change_db: Positive | None = None
    delay: Delay = 0.0
    loss: Share = 0.0
    rate_bps: Positive | None = None

    def period_s(self, default_s: float) -> float | None:
        """With `change_db` alone, there are no periodic reports."""
        return self.period or (None if self.change_db else default_s)


class Bursts(Settings):
    every: Duration
    duration: Duration
    factor: NotNegative


class Demand(TableFile):
    daily: tuple[NotNegative, ...] = ()
    bursts: Bursts | None = None


def _name_or_index(value: Any) -> str | int:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise ValueError("should be a name or an index")
    return value if isinstance(value, str) else int(value)


Element = Annotated[str | int, BeforeValidator(_name_or_index)]


class Failure(Settings):
    satellite: Element | None = None
    station: Element | None = None
    isl: tuple[Element, Element] | None = None
    at: Delay = 0.0
    duration: Duration | None = None

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if [self.satellite, self.station, self.isl].count(None) != 2:
            raise ValueError("should have one of the keys satellite, station and isl")
        return self


class Rates(Settings):
    fails_every: Duration
    repair: Duration


class Reliability(Settings):
    satellites: Rates | None = None
    stations: Rates | None = None
    isls: Rates | None = None


class Telemetry(Settings):
    cluster_change_bytes: Whole = 10
    beam_assignment_bytes: Whole = 14
    channel_assignment_bytes: Whole = 16
    feeder_link_bytes: Whole = 12
    link_report_bytes: Whole = 8
    handover_bytes: Whole = 100


class Record(Settings):
    detail: Literal["full", "summary"] = "full"
    ping_pong_within: Duration = 60.0


class Scenario(Settings):
    """A checked scenario, with the operator's values filled in. Make one with `load`."""

    seed: Whole = 1
    time: Time = Time()
    constellation: Constellation
    links: LinkRules = LinkRules()
    users: Users = Users()
    stations: Stations = Stations()
    ground: Ground | None = None
    weather: Weather = Weather()
    control: Control = Control()
    uplink: Uplink = Uplink()
    reports: Reports | None = None
    demand: Demand = Demand()
    failures: tuple[Failure, ...] = ()
    reliability: Reliability = Reliability()
    telemetry: Telemetry = Telemetry()
    record: Record = Record()

    @model_validator(mode="after")
    def _periods_are_whole_steps(self) -> Self:
        for slot in LOOP_SLOTS:
            time_s, step_s = getattr(self.control, slot).period, self.time.step
            if time_s and not math.isclose(time_s, round(time_s / step_s) * step_s):
                raise ValueError(
                    f"control.{slot}.period = {time_s:g} s should be a multiple of time.step = {step_s:g} s"
                )
        return self


def resolved_toml(scenario: Scenario, start: datetime, policies: dict[str, str]) -> str:
    """Every value that a run used, in a form that `load` reads back."""
    tables = scenario.model_dump(mode="json", exclude_none=True, fallback=repr)
    tables["time"]["start"] = start
    if scenario.constellation.elements:
        del tables["constellation"]["shells"]
    for slot, policy in policies.items():
        table = tables["control"][slot]
        table["policy"] = policy
        table["options"] = {key: value for key, value in table["options"].items() if value is not None}
    return tomli_w.dumps(tables)
