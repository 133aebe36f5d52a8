"""A replay's state as bytes, and the check that it is resumed on the same input."""

import inspect
import io
import json
import pickle
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from hashlib import file_digest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...controllers.registry import BUNDLED
from ...models.support.errors import InputError, some_of
from ...models.world import World
from ...scenarios import Scenario
from ...scenarios.loading import input_files
from ..control.controller import Controller
from ..loop import State
from ..planning.plan import Layout
from .codes import Slot

Policies = dict[Slot, tuple[dict[str, Any], np.random.Generator]]
"""Each policy's attributes, and its stream."""


class Checkpoint(NamedTuple):
    layout: Layout
    state: State
    policies: Policies
    figures: dict[str, float]


def policies_of(controllers: Iterable[Controller]) -> Policies:
    return {each.slot: (vars(each.policy), each.rng) for each in controllers}


def restore(controllers: Mapping[Slot, Controller], policies: Policies) -> None:
    for slot, (attributes, rng) in policies.items():
        vars(controllers[slot].policy).update(attributes)
        controllers[slot].rng = rng


def dump(saved: object, world: World) -> bytes:
    """The world is left out, since it is built again."""
    names, data = {id(world): "world", id(world.satellites): "satellites"}, io.BytesIO()

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> str | None:
            return names.get(id(obj))

    Pickler(data, protocol=4).dump(saved)
    return data.getvalue()


def undump(data: bytes, world: World) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return world if name == "world" else world.satellites

    return Unpickler(io.BytesIO(data)).load()


def input_digests(scenario: Scenario, controllers: Iterable[Controller]) -> str:
    """As JSON: the SHA-256 of each of the user's data and policy files."""
    paths = list(input_files(scenario).values())
    for controller in controllers:
        if controller.name not in BUNDLED[controller.slot.label]:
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
