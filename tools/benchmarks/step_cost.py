"""What one step costs in the standard cases: its wall time with recording, and its calls as cProfile counts them.

Give the names of cases, or none for all, and any KEY=VALUE settings. With --json it prints a line of JSON for each.
Times move with the machine and the number of calls does not.

This file imports only public names, and by their full names, so that `against_release` can run it on a release.
"""

import cProfile
import json
import pstats
import resource
import sys
import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from beamloop.scenarios import load
from beamloop.simulator import Simulation, run

Settings = dict[str, Any]

WARM_STEPS = 3
COUNTED_STEPS = 10
AGENT_STEPS = 300

HERE = Path(__file__).parent
PREDICTIVE: Settings = {"control.preset": "predictive", "weather.model": "dynamic"}
POLAR_SHELL = {"altitude_km": 1200, "inclination_deg": 87.9, "planes": 12, "per_plane": 49, "spread_deg": 180}
EIGHT_SITES: Settings = {
    "constellation.operator": "oneweb",
    "constellation.shells": [POLAR_SHELL],
    "constellation.user_link.min_elevation_deg": 37,
    "users.file": str(HERE / "sites.csv"),
    "users.per_location": 1,
    "stations.file": str(HERE / "teleports.csv"),
    "record.detail": "summary",
    "time.duration": "2h",
}
FINE_STEPS: Settings = {
    "time.step": 1,
    "time.duration": 200,
    "control.routing.period": 10,
    "control.spectrum.period": 10,
    "control.gateways.period": 10,
}
LARGEST: Settings = {
    "control.preset": "predictive",
    "constellation.shells": [
        {"altitude_km": 525 + 10 * index, "inclination_deg": inclination_deg, "planes": 60, "per_plane": 100}
        for index, inclination_deg in enumerate((33, 43, 53, 70, 97.6))
    ],
    "users.locations": 100_000,
    "time.duration": 130,
}
CASES: dict[str, tuple[str, Settings]] = {
    "sites": ("starlink-ops", PREDICTIVE | EIGHT_SITES),
    "agent": ("demo", {"users.locations": 30, "control.spectrum.policy": "dynamic", "time.duration": "1h"}),
    "baseline": ("starlink-ops", {"weather.model": "statistical"}),
    "predictive": ("starlink-ops", PREDICTIVE),
    "fine": ("starlink-ops", PREDICTIVE | FINE_STEPS),
    "degraded": ("degraded", {"time.duration": 500}),
    "largest": ("starlink-ops", LARGEST),
}


class Cost(NamedTuple):
    case: str
    step_ms: float
    calls: int
    peak_gb: float
    """Of this process so far."""


def cost_of(case: str, changes: Settings) -> Cost:
    name, settings = CASES[case]
    settings = settings | changes
    calls = calls_in_a_step(case, settings)
    step_s = _agent_step_s(name, settings) if case == "agent" else _replayed_step_s(name, settings)
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(case=case, step_ms=1000 * step_s, calls=calls, peak_gb=peak_bytes / 1e9)


def calls_in_a_step(case: str, changes: Settings) -> int:
    name, settings = CASES[case]
    if case == "agent":
        return _mean_calls(_random_agent(name, settings | changes, seed=1))
    with (
        tempfile.TemporaryDirectory() as folder,
        Simulation(load(name, settings | changes), Path(folder, "run.h5")) as simulation,
    ):
        return _mean_calls(simulation.step)


def _mean_calls(step: Callable[[], object]) -> int:
    for _ in range(WARM_STEPS):
        step()
    with cProfile.Profile() as profile:
        for _ in range(COUNTED_STEPS):
            step()
    calls: int = pstats.Stats(profile).total_calls  # type: ignore[attr-defined]
    return round(calls / COUNTED_STEPS)


def _replayed_step_s(name: str, settings: Settings) -> float:
    with tempfile.TemporaryDirectory() as folder:
        summary = run(load(name, settings), Path(folder, "run.h5")).summary
    return float(summary["loop_s"] / summary["steps"])


def _random_agent(name: str, settings: Settings, seed: int) -> Callable[[], object]:
    """Returns what plays the next step of a learning environment. Its actions are drawn beforehand."""
    from beamloop.tools.rl import HandoverEnv  # only this case needs the extra `rl`

    env = HandoverEnv(name, settings)
    env.action_space.seed(1)
    actions = iter([env.action_space.sample() for _ in range(AGENT_STEPS)])
    env.reset(seed=seed)
    return lambda: env.step(next(actions))


def _agent_step_s(name: str, settings: Settings) -> float:
    step = _random_agent(name, settings, seed=2)
    began_s = time.perf_counter()
    for _ in range(AGENT_STEPS):
        step()
    return (time.perf_counter() - began_s) / AGENT_STEPS


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def main(arguments: list[str]) -> None:
    warnings.simplefilter("ignore")
    pairs = [each.split("=", 1) for each in arguments if "=" in each]
    changes = {key: _value(text) for key, text in pairs}
    cases = [each for each in arguments if "=" not in each and each != "--json"]
    if unknown := [each for each in cases if each not in CASES]:
        raise SystemExit(f"There is no case {unknown[0]}. The cases are {', '.join(CASES)}.")
    if "--json" not in arguments:
        print("| case | ms a step | steps a second | calls a step |\n|---|---|---|---|")
    for case in cases or CASES:
        cost = cost_of(case, changes)
        row = f"| `{case}` | {cost.step_ms:,.1f} | {1000 / cost.step_ms:,.3g} | {cost.calls:,} |"
        print(json.dumps(cost._asdict()) if "--json" in arguments else row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
