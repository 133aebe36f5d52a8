"""From a policy's name to an instance."""

import importlib
import inspect
import sys
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ..models.support.errors import InputError, suggest
from .gateways.nearest import Nearest
from .gateways.optimized.policy import OptimizedGateways
from .grouping.cliques import Cliques
from .grouping.hybrid.policy import Auto, Hybrid
from .policies import GatewayPolicy, GroupingPolicy, Policy, RoutingPolicy, SitingPolicy, SpectrumPolicy
from .routing.clustered.policy import Clustered
from .routing.conditional import Conditional
from .routing.direct import Direct
from .routing.load_balanced import LoadBalanced
from .routing.longest_visible import LongestVisible
from .routing.look_ahead import LookAhead
from .routing.max_elevation import MaxElevation
from .routing.starlink_like import StarlinkLike
from .routing.sticky import Sticky
from .siting.at_random import AtRandom
from .siting.coverage import Coverage
from .siting.hops.policy import Hops
from .siting.joint.policy import Joint
from .siting.terrestrial.policy import Terrestrial
from .spectrum.dynamic import Dynamic
from .spectrum.optimized import OptimizedSpectrum
from .spectrum.water_filling import WaterFilling

AnyPolicy = Policy[Any, Any]

BASES: dict[str, Any] = {
    "siting": SitingPolicy,
    "grouping": GroupingPolicy,
    "routing": RoutingPolicy,
    "spectrum": SpectrumPolicy,
    "gateways": GatewayPolicy,
}

BUNDLED: dict[str, dict[str, type[AnyPolicy]]] = {
    "siting": {"coverage": Coverage, "hops": Hops, "joint": Joint, "terrestrial": Terrestrial, "random": AtRandom},
    "grouping": {"cliques": Cliques, "hybrid": Hybrid, "auto": Auto},
    "routing": {
        "max-elevation": MaxElevation,
        "sticky": Sticky,
        "longest-visible": LongestVisible,
        "load-balanced": LoadBalanced,
        "starlink-like": StarlinkLike,
        "conditional": Conditional,
        "clustered": Clustered,
        "direct": Direct,
        "look-ahead": LookAhead,
    },
    "spectrum": {"water-filling": WaterFilling, "optimized": OptimizedSpectrum, "dynamic": Dynamic},
    "gateways": {"nearest": Nearest, "optimized": OptimizedGateways},
}


def make_policy(slot: str, name: str, options: Mapping[str, Any]) -> AnyPolicy:
    """`name` is a bundled one, "file.py:Class" or "package.module:Class"."""
    if ":" not in name and name not in BUNDLED[slot]:
        cure = f'name the class too, as "{name}:MyPolicy"' if name.endswith(".py") else suggest(name, BUNDLED[slot])
        raise InputError(f'control.{slot}.policy = "{name}" is unknown; {cure}')
    kind: Any = find_class(name) if ":" in name else BUNDLED[slot][name]
    if not issubclass(kind, BASES[slot]):
        raise InputError(f"control.{slot}.policy: {name} should subclass beamloop.controllers.{BASES[slot].__name__}")
    if inspect.isabstract(kind):
        raise InputError(f"control.{slot}.policy: {name} needs a method decide(self, obs)")
    policy: AnyPolicy = kind(**_checked_options(slot, kind, options))
    return policy


def find_class(name: str) -> type[Any]:
    where, _, class_name = name.rpartition(":")
    module = _import_file(Path(where)) if where.endswith(".py") else _import_module(where)
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    if class_name not in classes:
        own = [key for key, value in classes.items() if issubclass(value, Policy) and value not in BASES.values()]
        raise InputError(f'{where} has no class "{class_name}"; {suggest(class_name, own) if own else "define it"}')
    return classes[class_name]


def _import_module(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f'"{name}" is neither a module nor a .py file; name a policy as "file.py:Class"')
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise InputError(f'no module named "{name}"; install it, or name its file as "{name}.py:Class"') from None


def _import_file(path: Path) -> ModuleType:
    """Like a script, the file can import its neighbours."""
    if not path.is_file():
        raise InputError(f"{path}: no such policy file; check the path")
    source = path.read_bytes()
    name = f"{path.stem}_{sha256(source).hexdigest()[:12]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        # Last from now on, so that the neighbours hide nothing from beamloop.
        sys.path[:] = [*(each for each in sys.path if each != str(path.parent)), str(path.parent)]
    return module


def _checked_options(slot: str, kind: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options must fit the constructor's signature and, for a bundled policy, its annotations."""
    bundled = kind in BUNDLED[slot].values()
    signature = inspect.signature(kind)
    checked = dict(options)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
    for key, value in options.items():
        if key not in signature.parameters and not takes_any:
            cure = suggest(key, signature.parameters) if signature.parameters else "it takes none"
            raise InputError(f'control.{slot}.options: {kind.__name__} has no option "{key}"; {cure}')
        if bundled:
            adapter = TypeAdapter(signature.parameters[key].annotation, config=ConfigDict(allow_inf_nan=False))
            try:
                checked[key] = adapter.validate_python(value)
            except ValidationError as error:
                reason = error.errors()[0]["msg"].removeprefix("Input ")
                raise InputError(f"control.{slot}.options.{key} = {value!r} {reason}") from None
    try:
        signature.bind(**checked)
    except TypeError as error:
        raise InputError(f"control.{slot}.options: {kind.__name__} is {error}") from None
    return checked
