"""Runs many scenarios into one folder: each at most once, and each shared plan once."""

import pickle
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from ...models.support.errors import InputError
from ...models.support.log import logger
from ...scenarios import Scenario
from ...simulator import open_run
from ...simulator.planning.shared_plan import plan_key, shared_plan
from ...simulator.running import identity_of, run_as
from ...simulator.storage.segments import write_whole
from .local_policies import has_local_policy
from .workers import Queue, Workers


class Case(NamedTuple):
    settings: Mapping[str, Any]
    """What sets it apart from the others."""
    scenario: Scenario


class CaseResult(NamedTuple):
    settings: Mapping[str, Any]
    seed: int
    path: str
    summary: dict[str, Any] | None
    error: str | None


def sweep(cases: Sequence[Case], folder: Path, workers: Workers) -> list[CaseResult]:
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

    queue: Queue[list[int]] = Queue(workers)

    def start(index: int, plan: bytes | None) -> None:
        queue.add([index], _run_file, cases[index].scenario, identities[index], plan)

    for indices in by_plan.values():
        if indices[1:]:
            queue.add(indices, _plan_to_share, cases[indices[0]].scenario)
        else:
            start(indices[0], None)
    errors: dict[Path, str] = {}
    for indices, result in queue:
        if result.error:
            errors |= {paths[index]: result.error for index in indices}
            logger.error(f"{', '.join(paths[index].name for index in indices)} failed: {result.error}")
        elif indices[1:]:
            for index in indices:
                start(index, result.value)
        else:
            write_whole(paths[indices[0]], result.value)
            logger.info(f"Wrote {paths[indices[0]]}")
    return [
        CaseResult(
            case.settings,
            case.scenario.seed,
            str(path),
            None if path in errors else open_run(path).summary,
            errors.get(path),
        )
        for case, path in zip(cases, paths, strict=True)
    ]


def _plan_to_share(scenario: Scenario) -> bytes | None:
    """None if a policy cannot be pickled. Each run then makes its own plan, and reports any fault of its own."""
    try:
        return shared_plan(scenario)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None


def _run_file(scenario: Scenario, identity: dict[str, str], plan: bytes | None) -> bytes:
    with TemporaryDirectory(prefix="beamloop-") as folder:
        return run_as(scenario, Path(folder, "run.h5"), identity, plan).read_bytes()


def _file_name(case: Case, identity: Mapping[str, str]) -> str:
    """No file tells what a local policy's class does now, so each of its runs gets a name of its own."""
    words = " ".join(str(value).rpartition("/")[2] for value in case.settings.values())
    label = re.sub(r"[^\w.]+", "-", words)[:60].strip("-.")
    digest = sha256(repr(sorted(identity.items())).encode()).hexdigest()[:8]
    ending = token_hex(8) if has_local_policy(case.scenario) else digest
    return f"{label or 'run'}-seed{case.scenario.seed}-{ending}.h5"
