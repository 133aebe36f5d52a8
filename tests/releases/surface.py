"""Records everything that the installed beamloop promises to keep.

At each release, add what its manual newly describes to the lists below. Then, with that release installed, run

    python tests/releases/surface.py tests/releases/VERSION/surface.json

A record is never made again. It holds nested facts, so that whatever is added later leaves every fact true.
"""

import contextlib
import importlib
import importlib.util
import inspect
import json
import sys
import tempfile
import typing
from operator import attrgetter
from pathlib import Path
from typing import Literal, get_args, get_origin

import h5py
import numpy as np
import pyarrow.parquet
import typer.main
from pydantic import BaseModel
from typer.testing import CliRunner

from beamloop import controllers
from beamloop.controllers.registry import BUNDLED
from beamloop.scenarios import InputError, Scenario, load
from beamloop.simulator import Simulation, run
from beamloop.tools import available
from beamloop.tools.cli import app

PACKAGES = "scenarios", "simulator", "controllers", "tools", "tools.rl"
NOT_MADE_BY_USERS = "Observation", "Survey", "Scenario", "Run"
TABLES = "kpi", "handovers", "telemetry", "feeders", "links", "users", "gaps", "isls", "station_load"
ISL_PATTERNS = "none", "1", "2A", "2B", "2C", "4A", "4B", "4C", "6A", "6B", "6C", "nearest"
BENCHMARKS = (
    "against_release",
    "against_script",
    "aircraft",
    "environment",
    "inputs",
    "ranking",
    "gateways",
    "grouping",
    "kills",
    "long_run",
    "mapping",
    "policies",
    "scale",
    "siting",
    "speed",
)
PROGRAMS = "thesis.__main__", *(f"benchmarks.{name}" for name in BENCHMARKS)

VISIBLE = (
    "satellite elevation_deg range_km remaining_s attenuation_db count pick column lasting rows arc_separation_deg"
)
WORLD = "users candidates spectrum feeder_antennas station_count"
ATTRIBUTES = {
    "survey": "world rng solver",
    "survey.world": WORLD,
    "obs": "time_s period_s hold_s visible station_visible serving routed channels feeders demand_mbps offered_mbps "
    "position_km alive beams stations world conflicts rng ahead rate_mbps_per_mhz lasts routed_mbps_per_mhz "
    "shared_channels spare_commands reachable_s reported user_antennas slot rehearsal solver",
    "obs.reported": "delivered_mbps cnir_db status age_s",
    "obs.visible": VISIBLE,
    "obs.station_visible": VISIBLE,
    "obs.beams": "lat_deg lon_deg position_km present",
    "obs.stations": "lat_deg lon_deg name antennas position_km fibre_ms",
    "obs.channels": "first_channel channels polarization reuse",
    "obs.feeders": "station satellite",
    "obs.conflicts": "same_satellite interfering",
    "obs.world": f"{WORLD} start satellites max_range_km expected_mbps_per_mhz nominal_mbps_per_mhz band_centres_ghz "
    "antenna_patterns",
    "obs.world.users": "lat_deg lon_deg demand_mbps",
    "obs.world.candidates": "lat_deg lon_deg name antennas",
    "obs.world.spectrum": "frequency_ghz bandwidth_mhz band polarizations reuse total_mhz occupy",
    "run": "path complete summary table",
    "simulation": "done last result summary step submit fork",
    "simulation.last": "time_s demand_mbps delivered_mbps status handed_over",
}
"""What the manual says that each object has."""

OVERRIDES = {
    "constellation.shells": [{"altitude_km": 1200, "inclination_deg": 53, "planes": 8, "per_plane": 10}],
    "time": {"duration": "8min", "step": "2min"},
    "users.file": "users.csv",
    "stations.count": 3,
    "control.rehearsal_periods": 2,
    "failures": [{"satellite": 3, "at": 120, "duration": 120}],
}


def surface():
    """Does one small run in the working directory."""
    public = dict(public_names())
    seen = small_run()
    with h5py.File(seen["run"].path) as file:
        stored = {"/": stored_facts(file)}
        file.visititems(lambda name, each: stored.update({name: stored_facts(each)}))
    commands = typer.main.get_command(app)
    return {
        "names": {name: name_facts(value) for name, value in public.items()},
        "attributes": dict(attributes(seen)),
        "commands": {name: command_facts(each) for name, each in ({"": commands} | commands.commands).items()},
        "programs": present(name for name in PROGRAMS if importlib.util.find_spec(f"beamloop.tools.{name}")),
        "scenario keys": dict(keys_of(Scenario)),
        "ISL patterns": present(filter(is_isl_pattern, ISL_PATTERNS)),
        "bundled": {kind: present(names) for kind, names in available().items()},
        "policy options": {
            f"{slot} {name}": {
                key: choices(each.annotation) for key, each in inspect.signature(kind).parameters.items()
            }
            for slot, kinds in BUNDLED.items()
            for name, kind in kinds.items()
        },
        "summary keys": present(seen["run"].summary),
        "run file": {name: facts for name, facts in stored.items() if facts},
        "export tables": {table: exported_columns(seen["run"].path, table) for table in TABLES},
    }


def losses(then, now, path=""):
    """Each fact of an earlier record that no longer holds, and each new parameter that old callers do not give."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return [] if then == now else [f"{path} was {then} and is {now}"]
    found = []
    for key, fact in then.items():
        found += losses(fact, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"]
    if path.endswith("/parameters"):
        found += [f"{path}/{key} is new and required" for key in now if key not in then and "default" not in now[key]]
    return found


def present(names):
    return {name: {} for name in names}


def public_names():
    for package in PACKAGES:
        module = importlib.import_module(f"beamloop.{package}")
        yield from ((f"{package}.{name}", getattr(module, name)) for name in module.__all__)


def name_facts(value):
    if not callable(value):
        return {"value": repr(value)}
    if typing.get_origin(value):  # an alias for annotations
        return {}
    if not inspect.isclass(value):
        return signature_facts(value)
    if issubclass(value, Exception):
        return {"bases": present(base.__name__ for base in value.__mro__[1:] if base.__module__ == "builtins")}
    if value.__name__ in NOT_MADE_BY_USERS:
        return {}
    if issubclass(value, tuple):
        return {"fields": list(value._fields), **signature_facts(value)}
    methods = {name: getattr(value, name) for name in ("decide", "prepare", "conflicts") if hasattr(value, name)}
    return signature_facts(value) | {
        **{name: signature_facts(method) for name, method in methods.items()},
        **({"must define": sorted(value.__abstractmethods__)} if inspect.isabstract(value) else {}),
        **({"fixed": value.fixed} if hasattr(value, "fixed") else {}),
    }


def signature_facts(function):
    """A parameter's kind is recorded as what callers may do: give it at a position, or by keyword."""
    parameters = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        facts = parameters[each.name] = {}
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD, each.VAR_POSITIONAL):
            facts["position"] = position
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD, each.VAR_KEYWORD):
            facts["keyword"] = True
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts["default"] = "empty"
        elif each.default is not each.empty:
            facts["default"] = repr(each.default)
    return {"parameters": parameters}


def command_facts(command):
    parameters, arguments = {}, [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        facts = {} if each.required else {"default": str(each.default)}
        if each.multiple or each.nargs == -1:
            facts["many"] = True
        if each in arguments:
            parameters[f"argument {arguments.index(each) + 1}"] = facts
        else:
            parameters |= dict.fromkeys(each.opts, facts | {"takes a value": not each.is_flag})
    return {"parameters": parameters}


def small_run():
    """The run, what its policies were shown, and a simulation after its first step."""
    seen = {}

    class Siting(controllers.SitingPolicy):
        def decide(self, obs):
            seen["survey"] = obs
            return np.arange(obs.world.station_count)

    class Spectrum(controllers.SpectrumPolicy):
        fixed = True

        def decide(self, obs):
            seen["obs"], zero = obs, np.zeros_like(obs.routed)
            return controllers.Channels(np.arange(len(zero)), zero + 1, zero, zero)

    Path("users.csv").write_text("name,lat,lon\nTurin,45,8\nLima,-12,-77\nPune,19,74\n")
    result = run(load("starlink-ops", OVERRIDES), "run.h5", siting=Siting(), spectrum=Spectrum())
    simulation = Simulation(load("starlink-ops", OVERRIDES))
    simulation.step()
    return seen | {"run": result, "simulation": simulation}


def attributes(seen):
    for owner, names in ATTRIBUTES.items():
        for name in names.split():
            root, _, rest = f"{owner}.{name}".partition(".")
            with contextlib.suppress(AttributeError):
                value = attrgetter(rest)(seen[root])
                facts = signature_facts(value) if inspect.ismethod(value) else {}
                yield f"{owner}.{name}", array_facts(value) if isinstance(value, np.ndarray) else facts


def array_facts(array):
    return {"rank": array.ndim, "kind": array.dtype.kind}


def stored_facts(item):
    """Of a group or a dataset. The dimensions that hold no values are left out."""
    if isinstance(item, h5py.Group):
        return {"attributes": present(item.attrs)} if item.attrs else {}
    if item.is_scale and item.name != "/time_s":
        return {}
    units = {"units": item.attrs["units"]} if "units" in item.attrs else {}
    codes = {"codes": {label: code for code, label in enumerate(item.attrs["names"])}} if "names" in item.attrs else {}
    return array_facts(item) | units | codes


def exported_columns(path, table):
    if CliRunner().invoke(app, ["export", str(path), table, "-o", "table.parquet"]).exit_code:
        return None
    return {field.name: kind_of(field.type) for field in pyarrow.parquet.read_schema("table.parquet")}


def kind_of(arrow_type):
    """The type without its width."""
    return "float" if pyarrow.types.is_floating(arrow_type) else str(arrow_type).rstrip("0123456789")


def keys_of(annotation, prefix=""):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + name, choices(field.annotation)
            yield from keys_of(field.annotation, f"{prefix}{name}.")
    for argument in get_args(annotation):
        yield from keys_of(argument, prefix)


def choices(annotation):
    """The words that a key or an option may be set to."""
    if get_origin(annotation) is Literal:
        return present(map(str, get_args(annotation)))
    return {word: {} for argument in get_args(annotation) for word in choices(argument)}


def is_isl_pattern(pattern):
    with contextlib.suppress(InputError):
        return load("demo", {"constellation.isl": pattern}).constellation.isl == pattern
    return False


def as_text(record):
    """JSON with a line for each name."""

    def section(entries):
        return ",\n".join(f"    {json.dumps(name)}: {json.dumps(facts)}" for name, facts in entries.items())

    return (
        "{\n" + ",\n".join(f'  "{title}": {{\n{section(entries)}\n  }}' for title, entries in record.items()) + "\n}\n"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = as_text(surface())
    with Path(sys.argv[1]).open("x", encoding="utf-8") as output:
        output.write(text)
