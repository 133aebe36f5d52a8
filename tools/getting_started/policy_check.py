"""Tries a policy against the contract, on a small scenario with awkward corners."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...controllers.registry import BASES, BUNDLED, find_class
from ...models.support.errors import InputError, InputWarning, ProcessFailure, suggest
from ...scenarios import load
from ...scenarios.schema import OUTSIDE
from ...simulator import run
from ...simulator.control.validation import BadDecision
from ...simulator.storage.codes import Slot
from ...simulator.storage.differences import datasets, differences
from ..console import users_traceback

TRIAL = {
    "time.duration": "5min",
    "users.locations": 200,
    "stations.count": 12,
    "control.rehearsal_periods": 10,
    # Thin enough that some beams see no satellite at times, and others only one.
    "constellation.shells": [{"altitude_km": 550, "inclination_deg": 53, "planes": 22, "per_plane": 20}],
}
RULES = {
    "siting": "return at most obs.world.station_count different indices into obs.world.candidates",
    "grouping": "keep each location within obs.world.footprint_km of its beam's centre, or give it beam -1",
    "routing": "give each beam a satellite from its own row of obs.visible.satellite, or -1",
    "spectrum": "keep channels within one band of obs.world.spectrum, polarization and reuse below its counts, and any "
    "time_share from 0 to 1",
    "gateways": "take links once from obs.station_visible, within obs.stations.antennas and world.feeder_antennas",
}


class Finding(NamedTuple):
    slot: str
    check: str
    passed: bool
    detail: str

    def __str__(self) -> str:
        return f"{'ok  ' if self.passed else 'MEND'}  {self.slot} {self.check}: {self.detail}"


def check_policy(name: str, overrides: Mapping[str, Any], slot: str | None = None) -> list[Finding]:
    if slot is not None and slot not in BASES:
        raise InputError(f'there is no slot "{slot}"; {suggest(slot, BASES)}')
    slots = [slot] if slot else _slots(name)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return [finding for each in slots for finding in _try(each, name, overrides, Path(folder))]


def _slots(name: str) -> list[str]:
    if name.startswith(OUTSIDE):
        return ["routing"]
    if ":" in name:
        kind = find_class(name)
        slots = [slot for slot, base in BASES.items() if issubclass(kind, base)]
        cure = f"subclass one of beamloop.controllers' {', '.join(base.__name__ for base in BASES.values())}"
    else:
        slots = [slot for slot, names in BUNDLED.items() if name in names]
        bundled = [each for names in BUNDLED.values() for each in names]
        cures = {".py": f'name the class too, as "{name}:MyPolicy"', ".toml": "`beamloop run` checks a scenario"}
        cure = cures.get(Path(name).suffix) or suggest(name, bundled)
    if not slots:
        raise InputError(f"{name} is not a policy; {cure}")
    return slots


def _try(slot: str, name: str, overrides: Mapping[str, Any], folder: Path) -> Iterator[Finding]:
    scenario = load("demo", {**TRIAL, **overrides, f"control.{slot}.policy": name})
    paths = [folder / f"{slot}{attempt}.h5" for attempt in (1, 2)]
    try:
        for path in paths:
            run(scenario, path)
    except BadDecision as error:
        yield Finding(slot, "shapes", False, str(error))
        return
    except ProcessFailure as error:
        yield Finding(slot, "runs", False, str(error))
        return
    except InputError:
        raise
    except Exception as error:
        hint = "Observations are read-only: change a .copy().\n" if "read-only" in str(error) else ""
        yield Finding(slot, "runs", False, f"it raised an exception\n{users_traceback(error)}{hint}".rstrip())
        return
    first, second = datasets(paths[0]), datasets(paths[1])
    own = second["control/slot"] == Slot[slot.upper()]
    yield Finding(slot, "shapes", True, f"{own.sum()} decisions were well formed")

    violations = second["control/violations"][own]
    step = second["control/step"][own][violations.argmax()]
    dropped = f"{violations.sum():,} choices were dropped, most at step {step}; {RULES[slot]}"
    yield Finding(slot, "legality", not violations.any(), dropped if violations.any() else "no violations")

    same = not differences(first, second)
    cure = "two runs differed; draw from obs.rng, stop searches on counts and not the clock, and keep state on self"
    yield Finding(slot, "repeatability", same, "two runs were identical" if same else cure)

    slowest_s = second["control/solve_s"][own].max()
    period_s = getattr(getattr(scenario.control, slot), "period", np.inf)
    in_time = bool(slowest_s <= (period_s or scenario.time.step))
    timing = f"the slowest decision took {slowest_s * 1000:,.1f} ms for {len(second['beams/lat_deg'])} beams"
    yield Finding(
        slot, "speed", in_time, timing if in_time else f"{timing}, more than its period; work on whole arrays"
    )
