"""`beamloop site`: runs a siting policy alone, for one setting or along a trade-off."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..controllers import Survey
from ..controllers.siting.result import Siting
from ..models.errors import InputError
from ..models.names import for_spreadsheet
from ..scenarios import load
from ..scenarios.building import build_world
from ..simulator.codes import Slot
from ..simulator.control import make_controllers
from ..simulator.planning import WHEN, legal_stations
from ..simulator.running import check_destination
from ..simulator.table import rounded
from .siting_checks import faults_of
from .studies.comparing import combinations_of, label_of

Account = dict[str, Any]
COLUMNS = "name", "lat", "lon", "antennas"
FIGURES = {
    "objective": "objective",
    "bound": "bound",
    "uncovered_share": "share uncovered",
    "hops_by_search": "hops by graph search",
    "served_share": "share served",
    "latency_ms": "latency, ms",
    "worst_delay_ms": "worst delay, ms",
    "solve_s": "time, s",
}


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
    return (
        key == "stations.count" or key.endswith("_weight") or (key.endswith(".weights") and isinstance(value[0], list))
    )


def site(method: str, name: str, overrides: Mapping[str, Any]) -> Account:
    scenario = load(name, {**overrides, "control.siting.policy": method})
    if load(name, {"constellation.operator": scenario.constellation.operator}).control.policy("siting") != method:
        # The scenario's own options are for another method.
        scenario = load(name, {"control.siting": None, "control.siting.policy": method, **overrides})
    world, siting = build_world(scenario), make_controllers(scenario, {})[Slot.SITING]
    with siting.answerable(WHEN):
        decision, solve_s = siting.ask(Survey(world, siting.rng, siting.solver))
        chosen, violations = legal_stations(world, decision)
    _, objective, bound, details = decision if isinstance(decision, Siting) else (chosen, None, None, {})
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
    return account | {
        "faults": [f"{violations} choices were illegal"] * bool(violations) + faults_of(world, siting.policy, account)
    }


def paths_for(output: Path, count: int) -> list[Path]:
    return [output] if count == 1 else [output.with_stem(f"{output.stem}-{point}") for point in range(1, count + 1)]


def write_stations(path: Path, account: Account, overwrite: bool) -> None:
    text, load_of = io.StringIO(), account.get("load")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*COLUMNS, *(["load"] if load_of else [])])
    writer.writerows(
        [
            *(for_spreadsheet(each[key]) if key == "name" else each[key] for key in COLUMNS),
            *([f"{load_of[at]:.6g}"] if load_of else []),
        ]
        for at, each in enumerate(account["stations"])
    )
    check_destination(path, replace=overwrite or (path.is_file() and path.read_bytes() == text.getvalue().encode()))
    if not account["stations"]:
        raise InputError(f"{path} was not written: under these weights it is best to build no station")
    path.write_text(text.getvalue(), "utf-8", newline="")


def siting_table(accounts: Sequence[Account]) -> str:
    shown = [key for key in FIGURES if any(each.get(key) is not None for each in accounts)]
    rows = [["", "stations", *(FIGURES[key] for key in shown)]]
    rows += [
        [
            label_of(each["settings"]),
            str(len(each["stations"])),
            *("" if each.get(key) is None else rounded(each[key], 5) for key in shown),
        ]
        for each in accounts
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    if len(accounts) == 1:
        account, loads = accounts[0], accounts[0].get("load") or []
        lines += [
            "",
            *(
                f"  {each['name']:<44}{each['lat']:8.2f}{each['lon']:9.2f}"
                + (f"   load {rounded(loads[at])}" if loads else "")
                for at, each in enumerate(account["stations"])
            ),
        ]
        if histogram := account.get("hop_histogram"):
            lines += [
                "",
                *(f"  {hops:>2} hops {share:6.1%} {'#' * round(100 * share)}" for hops, share in enumerate(histogram)),
            ]
    return "\n".join([*lines, *(f"FAULT: {fault}" for each in accounts for fault in each["faults"])])
