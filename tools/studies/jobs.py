"""A piece of work that carries all its inputs, so that it can be done on a machine that shares no disk with us."""

import site
import sys
import sysconfig
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ...controllers.registry import find_class
from ...models.support.errors import InputError, ProcessFailure
from ...scenarios import Scenario
from ...scenarios.loading import POLICY_KEYS, changed, input_files, value_of
from ...scenarios.schema import OUTSIDE
from ..console import users_traceback


class Parcel(NamedTuple):
    """A scenario whose paths lead into `files`."""

    scenario: Scenario
    files: dict[str, bytes]
    import_roots: list[str]


class Result(NamedTuple):
    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()


def pack(scenario: Scenario) -> Parcel:
    """With the data files, each policy's file, and the modules beside it that it has imported."""
    paths, files, roots = {}, {}, []
    for key, path in input_files(scenario).items():
        paths[key] = f"{key}/{path.name}"
        files[paths[key]] = path.read_bytes()
    for key in POLICY_KEYS:
        where, _, name = (value_of(scenario, key) or "").rpartition(":")
        if where and not f"{where}:".startswith(OUTSIDE) and (root := _own_folder(where, name)):
            roots.append(key)
            files |= {f"{key}/{path.relative_to(root).as_posix()}": path.read_bytes() for path in _modules_under(root)}
            if where.endswith(".py"):
                paths[key] = f"{key}/{Path(where).name}:{name}"
    return Parcel(changed(scenario, paths), files, roots)


def _own_folder(where: str, name: str) -> Path | None:
    """From which a policy is imported; None if it is installed, as it must then be on the workers."""
    find_class(f"{where}:{name}")
    if where.endswith(".py"):
        return Path(where).parent
    path = Path(sys.modules[where].__file__ or "").resolve()
    return None if _installed(path) else path.parents[where.count(".") + (path.name == "__init__.py")]


def _modules_under(root: Path) -> set[Path]:
    paths = (Path(file).resolve() for each in list(sys.modules.values()) if (file := vars(each).get("__file__")))
    return {path for path in paths if path.suffix == ".py" and path.is_relative_to(root) and not _installed(path)}


def _installed(path: Path) -> bool:
    ours = [Path(__file__).parents[2] / name for name in ("models", "scenarios", "controllers", "simulator", "tools")]
    return any(
        path.is_relative_to(folder)
        for folder in (*site.getsitepackages(), sysconfig.get_path("stdlib"), *map(str, ours))
    )


def attempt(action: Callable[..., Any], *arguments: Any) -> Result:
    """Does the job in this process. Its failure and its warnings become part of the result."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = Result(action(*arguments))
        except (Exception, SystemExit) as error:
            plain = isinstance(error, InputError | ProcessFailure)
            result = Result(error=str(error) if plain else users_traceback(error).rstrip())
    return result._replace(warnings=tuple(str(each.message) for each in caught))
