"""Runs a siting policy, for one setting or along a trade-off, and gathers its account."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...controllers.siting.result import Siting
from ...scenarios import load
from ...scenarios.building import build_world
from ...simulator.control.controller import make_controllers
from ...simulator.planning.plan import WHEN, ask_for_stations, legal_stations
from ...simulator.storage.codes import Slot
from ..studies.variants import combinations_of
from .checks import faults_of

Account = dict[str, Any]


def site_all(method: str, scenario: str, overrides: Mapping[str, Any], vary: Sequence[str]) -> list[Account]:
    """A list of counts, or of weights, stands for a --vary."""
    lists = {key: value for key, value in overrides.items() if _is_a_curve(key, value)}
    return [
        {"settings": settings} | site(method, scenario, {**overrides, **settings})
        for settings in combinations_of(vary, lists)
    ]


def _is_a_curve(key: str, value: Any) -> bool:
    if not (isinstance(value, list) and value):
        return False
    if key.endswith(".weights"):
        return isinstance(value[0], list)
    return key == "stations.count" or key.endswith("_weight")


def site(method: str, name: str, overrides: Mapping[str, Any]) -> Account:
    scenario = load(name, {**overrides, "control.siting.policy": method})
    if load(name, {"constellation.operator": scenario.constellation.operator}).control.policy("siting") != method:
        # The scenario's own options are for another method.
        scenario = load(name, {"control.siting": None, "control.siting.policy": method, **overrides})
    world = build_world(scenario)
    siting = make_controllers(scenario, world, {})[Slot.SITING]
    with siting.policy_errors(WHEN):
        answer = ask_for_stations(world, scenario.time, siting)
        decision, solve_s = answer.decision, answer.solve_s
        chosen, violations = legal_stations(world, decision)
    _, objective, prove, details = decision if isinstance(decision, Siting) else (chosen, None, lambda: None, {})
    began, bound = time.perf_counter(), prove()
    solve_s += time.perf_counter() - began
    sites = world.candidates
    stations = [
        {
            "name": sites.name[at],
            "lat": float(sites.lat_deg[at]),
            "lon": float(sites.lon_deg[at]),
            "antennas": int(sites.antennas[at]),
            "candidate": int(at),
        }
        for at in chosen
    ]
    account = {
        "stations": stations,
        "objective": objective,
        "bound": bound if bound is None or np.isfinite(bound) else None,
        "solve_s": solve_s,
        **details,
    }
    illegal = [f"{violations} choices were illegal"] if violations else []
    return account | {"faults": illegal + faults_of(world.for_siting(scenario.time.end_s), siting.policy, account)}
