"""What a run is of: its scenario, its input files and beamloop's version. A run is resumed only if none has changed."""

import inspect
import json
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from hashlib import file_digest
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..controllers.outside.policies import OutsidePolicy
from ..controllers.registry import BUNDLED
from ..models.support.errors import InputError, some_of
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.loading import input_files
from ..scenarios.schema import resolved_toml
from .control.controller import Controller


def identity(scenario: Scenario, world: World, controllers: Collection[Controller]) -> dict[str, str]:
    """As root attributes of the run file."""
    return {
        "scenario": resolved_toml(scenario, world.start, {each.slot.label: each.name for each in controllers}),
        "inputs": _input_digests(scenario, controllers),
        "beamloop_version": version("beamloop"),
    }


def _input_digests(scenario: Scenario, controllers: Collection[Controller]) -> str:
    """As JSON: the SHA-256 of each of the user's data and policy files."""
    paths = list(input_files(scenario).values())
    for controller in controllers:
        if isinstance(controller.policy, OutsidePolicy):
            paths += controller.policy.files()
        elif controller.name not in BUNDLED[controller.slot.label]:
            with suppress(TypeError, OSError):  # a class typed at a prompt has no file
                paths.append(Path(inspect.getfile(type(controller.policy))))
    digests = {}
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            digests[str(path)] = file_digest(file, "sha256").hexdigest()
    return json.dumps(digests)


def refuse_if_changed(path: Path, stored: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Compares the root attributes that the run began with and those that it would have now."""
    if stored["beamloop_version"] != now["beamloop_version"]:
        raise InputError(f"{path} was begun by beamloop {stored['beamloop_version']}; resume with that, or --overwrite")
    for what, name, parse in ("the scenario", "scenario", tomllib.loads), ("the input", "inputs", json.loads):
        if changed := list(_differences(parse(stored[name]), parse(now[name]))):
            raise InputError(
                f"cannot resume {path}: {what} has changed ({some_of(changed)}); undo that, or --overwrite"
            )


def _differences(one: Any, other: Any, key: str = "") -> Iterator[str]:
    if isinstance(one, dict) and isinstance(other, dict):
        for name in one | other:
            yield from _differences(one.get(name), other.get(name), f"{key}.{name}" if key else name)
    elif one != other:
        yield key
