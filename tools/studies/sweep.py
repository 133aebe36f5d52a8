"""Runs many scenarios into one folder: each at most once, and each shared plan once."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from ...models.support.errors import InputError
from ...models.support.log import logger
from ...scenarios import Scenario
from ...simulator import open_run
from ...simulator.planning.shared_plan import plan_key, shared_plan
from ...simulator.running import identity_of, run_as
from ...simulator.storage.segments import write_whole
from .jobs import Result
from .workers import Workers, result_of


class Case(NamedTuple):
    settings: Mapping[str, Any]
    """What sets it apart from the others."""
    scenario: Scenario


class Outcome(NamedTuple):
    settings: Mapping[str, Any]
    seed: int
    path: str
    summary: dict[str, Any] | None
    error: str | None


def sweep(cases: Sequence[Case], folder: Path, workers: Workers) -> list[Outcome]:
    """A file is named for everything that its run depends on, so one that is there is done, and none is replaced."""
    identities = [identity_of(case.scenario) for case in cases]
    paths = [folder / _file_name(case, identity) for case, identity in zip(cases, identities, strict=True)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    by_plan = defaultdict(list)
    for index, path in enumerate(paths):
        if not path.exists() and paths.index(path) == index:
            by_plan[plan_key(cases[index].scenario)].append(index)
    logger.info(f"Runs still to do: {sum(map(len, by_plan.values()))} of {len(cases)}. Plans to make: {len(by_plan)}")

    def start(index: int, plan: bytes | None) -> Future[Result]:
        return workers.submit(_run_file, cases[index].scenario, identities[index], plan)

    errors: dict[Path, str] = {}
    running = {
        workers.submit(shared_plan, cases[each[0]].scenario) if each[1:] else start(each[0], None): each
        for each in by_plan.values()
    }
    while running:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            result, indices = result_of(future), running.pop(future)
            if result.error:
                errors |= {paths[index]: result.error for index in indices}
                logger.error(f"{', '.join(paths[index].name for index in indices)} failed: {result.error}")
            elif indices[1:]:
                running |= {start(index, result.value): [index] for index in indices}
            else:
                write_whole(paths[indices[0]], result.value)
                logger.info(f"Wrote {paths[indices[0]]}")
    return [
        Outcome(
            case.settings,
            case.scenario.seed,
            str(path),
            None if path in errors else open_run(path).summary,
            errors.get(path),
        )
        for case, path in zip(cases, paths, strict=True)
    ]


def _run_file(scenario: Scenario, identity: dict[str, str], plan: bytes | None) -> bytes:
    return run_as(scenario, Path("run.h5"), identity, plan).read_bytes()


def _file_name(case: Case, identity: Mapping[str, str]) -> str:
    words = " ".join(str(value).rpartition("/")[2] for value in case.settings.values())
    label = re.sub(r"[^\w.]+", "-", words)[:60].strip("-.")
    digest = sha256(repr(sorted(identity.items())).encode()).hexdigest()[:8]
    return f"{label or 'run'}-seed{case.scenario.seed}-{digest}.h5"
