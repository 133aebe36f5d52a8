"""From a TOML file and overrides to a checked scenario."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ..models.support.errors import InputError, suggest
from .catalogue import bundled_scenarios, operators
from .error_messages import explain
from .input_warnings import warn_of_unlikely_keys
from .readers.nested import check_depth, too_deep
from .readers.text import read_text
from .schema import LOOP_SLOTS, OUTSIDE, REGION_FILES, Scenario

DEFAULT_OPERATOR = "spacex"
FILE_KEYS = (
    "constellation.elements",
    "constellation.isl_file",
    "users.file",
    "users.population",
    "users.region",
    "stations.file",
    "ground.file",
    "weather.file",
    "demand.file",
)
POLICY_KEYS = tuple(f"control.{slot}.policy" for slot in ("siting", "grouping", *LOOP_SLOTS))

Tables = dict[str, Any]


def load(scenario: Scenario | str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Take a TOML file, a bundled name or a `Scenario`, then apply overrides such as `{"time.duration": "10min"}`.

    Paths are relative to the file, and in overrides to the working directory. If a `Scenario` gets another operator,
    the new operator's values replace the old one's, and those that you set yourself stay. Raises `InputError`.
    """
    overrides, earlier = dict(overrides or {}), scenario if isinstance(scenario, Scenario) else None
    source = "the scenario" if earlier else str(scenario)
    written = scenario.model_dump(exclude_unset=True) if isinstance(scenario, Scenario) else _read(scenario)
    given = [*_dotted_keys(written), *_dotted_keys(overrides)]
    # The operator's values go in before the overrides, so that an override can reach into its shells.
    tables = _merged({"constellation": _operator(source, written, overrides)}, written)
    for key, value in overrides.items():
        _set(tables, key, value)
    for slot in (f"control.{each}" for each in LOOP_SLOTS):  # another command does not inherit the file's folder
        policy, folder = ((_get(written, key), _get(tables, key)) for key in (f"{slot}.policy", f"{slot}.folder"))
        if str(policy[0]).startswith(OUTSIDE) and policy[0] != policy[1] and folder[0] == folder[1]:
            _set(tables, f"{slot}.folder", None)
    try:
        checked = Scenario.model_validate(_anchored(tables, Path.cwd()))
    except ValidationError as error:
        raise InputError(explain(error, source, overrides)) from None
    if "constellation" not in written and not any(key.startswith("constellation") for key in overrides):
        raise InputError(f'{source}: no constellation; add [constellation] with, say, operator = "spacex"')
    _mark_as_unset(checked.constellation, "constellation", given)
    warn_of_unlikely_keys(checked, overrides, earlier)
    return checked


def value_of(scenario: Scenario, key: str) -> Any:
    """None also for a key of a table that the scenario does not have."""
    return reduce(lambda table, name: table and getattr(table, name), key.split("."), scenario)


def changed(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """With these keys set just as they are given: paths are not made absolute."""
    tables = scenario.model_dump()
    for key, value in values.items():
        _set(tables, key, value)
    return Scenario.model_validate(tables)


def input_files(scenario: Scenario) -> dict[str, Path]:
    """The data files that a scenario reads, by key."""
    return {key: path for key in FILE_KEYS if isinstance(path := value_of(scenario, key), Path)}


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from the command line's KEY=VALUE."""
    return {key: parse_value(value) for key, value in map(split_setting, settings)}


def split_setting(setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{setting}: write it as KEY=VALUE, such as time.duration=10min")
    return key.strip(), value.strip()


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, else a string."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _read(scenario: str | PathLike[str]) -> Tables:
    if not isinstance(scenario, str | PathLike):
        raise InputError(f'{scenario!r} is no scenario; give a Scenario, a TOML file or a bundled name such as "demo"')
    path = _locate(scenario)
    text = read_text(path, "a scenario in TOML")
    try:
        written = tomllib.loads(text)
    except RecursionError:
        raise too_deep(path) from None
    except ValueError as error:  # also of a number with thousands of digits
        hint = "; write paths with / or in 'single quotes'" if "\\" in text else ""
        raise InputError(f"{scenario}: not valid TOML: {error}{hint}") from None
    check_depth(path, written)
    return _anchored(written, path.parent)


def _locate(scenario: str | PathLike[str]) -> Path:
    bundled = bundled_scenarios()
    if Path(scenario).is_file():
        return Path(scenario)
    if str(scenario) in bundled:
        return bundled[str(scenario)]
    raise InputError(
        f"{scenario}: no such file, and no bundled scenario of that name; {suggest(str(scenario), bundled)}"
    )


def _operator(source: str, written: Tables, overrides: Tables) -> Tables:
    choices = (
        overrides.get("constellation.operator"),
        *(_get(each, "constellation.operator") for each in (overrides, written)),
    )
    name = str(next((choice for choice in choices if choice is not None), DEFAULT_OPERATOR))
    catalogue = operators()
    if name not in catalogue:
        raise InputError(f'{source}: constellation.operator = "{name}" is unknown; {suggest(name, catalogue)}')
    return catalogue[name] | {"operator": name}


def _mark_as_unset(table: BaseModel, key: str, given: Sequence[str]) -> None:
    """The values that only the operator gave count as unset, so that a later `load` can tell them from the user's."""
    for name in list(table.model_fields_set):
        value, own = getattr(table, name), f"{key}.{name}"
        if isinstance(value, BaseModel):
            _mark_as_unset(value, own, given)
        elif not any(f"{each}.".startswith(f"{own}.") or own.startswith(f"{each}.") for each in given):
            table.model_fields_set.remove(name)


def _dotted_keys(tables: Tables) -> Iterator[str]:
    for key, value in tables.items():
        yield from (f"{key}.{rest}" for rest in _dotted_keys(value)) if isinstance(value, dict) else [key]


def _merged(base: Any, changes: Any) -> Any:
    """Tables merge key by key, and anything else is replaced."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return deepcopy(changes) if isinstance(changes, dict | list) else changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _get(tables: Any, key: str) -> Any:
    for part in key.split("."):
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def _set(tables: Tables, key: str, value: Any) -> None:
    """A number among the key's parts is a place in a list."""
    node: Any = tables
    parts = key.split(".")
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        if isinstance(node, list) and not (part.isdecimal() and int(part) < len(node)):
            raise InputError(f"cannot set {key}: {above} is a list of {len(node)}, counted from 0")
        if not isinstance(node, list | dict):
            raise InputError(f"cannot set {key}: {above} is a value, not a table")
        index: Any = int(part) if isinstance(node, list) else part
        held = node[index] if isinstance(node, list) else node.get(index, {})
        held = {} if held is None else list(held) if isinstance(held, tuple) else held
        node[index] = _merged(held, value) if depth == len(parts) - 1 else held
        node = node[index]


def _anchored(tables: Tables, folder: Path) -> Tables:
    for key in FILE_KEYS:
        if _is_a_path(key, value := _get(tables, key)):
            _set(tables, key, _absolute(folder, str(value)))
    for key in POLICY_KEYS:
        (file, _, name), own_folder = str(_get(tables, key)).rpartition(":"), key.replace("policy", "folder")
        if f"{file}:".startswith(OUTSIDE):
            if key.split(".")[1] in LOOP_SLOTS:
                _set(tables, own_folder, _absolute(folder, str(_get(tables, own_folder) or ".")))
        elif file.endswith(".py"):
            _set(tables, key, f"{_absolute(folder, file)}:{name}")
    return tables


def _is_a_path(key: str, value: Any) -> bool:
    if isinstance(value, str) and key == "users.region":
        return value.lower().endswith(REGION_FILES)
    return isinstance(value, str | PathLike) and (key, value) != ("users.population", "land")


def _absolute(folder: Path, path: str) -> str:
    if "\0" in path:
        raise InputError(f"{path!r} is no path, since it holds a NUL character")
    return str((folder / Path(path.replace("\\", "/")).expanduser()).resolve())
