"""Tiny runs that between them call every kernel. They are small enough to be played as plain Python too."""

from contextlib import suppress
from typing import Any

from ..scenarios import load
from ..simulator import run
from .siting.accounts import site_all

HandoverEnv: Any = None
with suppress(ModuleNotFoundError):  # the extra `rl` is optional
    from .rl import HandoverEnv

LOW = {"altitude_km": 1500, "inclination_deg": 60, "planes": 8, "per_plane": 12}
HIGH = {"altitude_km": 8000, "inclination_deg": 45, "planes": 4, "per_plane": 6}
TINY: dict[str, Any] = {
    "constellation.shells": [LOW],
    "users.locations": 8,
    "users.region": ["IE"],
    "stations.count": 3,
    "time.duration": 20,
    "control.siting.policy": "random",
    "control.rehearsal_periods": 2,
}
BRIEF_SEARCH = {"control.gateways.options.effort": 0.01}
CHANGES: list[dict[str, Any]] = [
    {},
    {"control.preset": "coordinated", "control.spectrum.options.sweeps": 1} | BRIEF_SEARCH,
    {"control.grouping.policy": "hybrid", "control.grouping.options.sweeps": 1, "constellation.shells": [HIGH]},
    {
        "control.routing.policy": "conditional",
        "control.spectrum.policy": "dynamic",
        "control.spectrum.options.hopping": False,
    },
    {"control.routing.policy": "load-balanced", "constellation.isl": "nearest"},
    {"control.routing.policy": "sticky", "control.routing.options.hysteresis_deg": 5},
    {"control.routing.policy": "starlink-like", "control.siting.policy": "coverage", "constellation.shells": [HIGH]},
]


def exercise_kernels() -> None:
    tiny = TINY | {"stations.file": load("atlantic").stations.file}
    for changes in CHANGES:
        run(load("demo", tiny | changes))
    run(load("degraded", tiny | BRIEF_SEARCH | {"failures": [{"satellite": 0, "at": 5}], "weather.model": "dynamic"}))
    run(load("atlantic", BRIEF_SEARCH | {"constellation.shells": [LOW], "time.duration": 20}))
    site_all("hops", "demo", tiny | {"control.siting.policy": "hops", "control.siting.options.slots": 1}, [])
    if HandoverEnv:
        HandoverEnv("demo", tiny).reset(seed=1)
