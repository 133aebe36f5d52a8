"""Which of a file's element sets fly, and warnings about those that probably should not."""

import re
import warnings
from collections import Counter
from collections.abc import Container, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..models.geometry.earth import EQUATOR_KM
from ..models.geometry.orbits import ElementSet
from ..models.support.arrays import Bools
from ..models.support.errors import InputError, InputWarning, some_of
from .catalogue import operators
from .schema import Only

TYPES = {
    "debris": re.compile(r"\b(DEB|DEBRIS|COOLANT|SHROUD|WESTFORD NEEDLES)\b"),
    "rocket-body": re.compile(r"\bR/B\b|\b(AKM|PKM|ROCKET BODY)\b"),
}
"""How the public catalogue names what is no payload. The first that fits counts: "SL-8 R/B DEB" is debris."""

FLEETS = {
    "spacex": "STARLINK",
    "oneweb": "ONEWEB",
    "amazon": "KUIPER",
    "telesat": "TELESAT|LIGHTSPEED|TELSTAR|ANIK|NIMIQ",
    "viasat": "VIASAT",
    "ses-o3b": "O3B|SES|ASTRA|AMC|NSS",
    "intelsat": "INTELSAT|GALAXY",
    "casc": "GUOWANG|HULIANWANG",
    "Iridium": "IRIDIUM",
    "Globalstar": "GLOBALSTAR",
    "Orbcomm": "ORBCOMM",
    "Qianfan": "QIANFAN",
}
"""How each operator's names begin. Those in lower case are in the catalogue of operators."""


def select(path: Path, elements: list[ElementSet], only: Only, start: datetime) -> list[ElementSet]:
    """Those that meet every key. An object that repeats has the altitude of its set nearest the start."""
    masks: dict[str, Any] = {}
    if only.name:
        named = {each: _named(elements, each) for each in only.name}
        masks["name"] = np.any(list(named.values()), axis=0)
        _warn_of_absent(path, "name", only.name, {each for each, mask in named.items() if mask.any()})
    if only.number:
        numbers, wanted = [element.number.split()[0] for element in elements], [str(each) for each in only.number]
        masks["number"] = np.isin(numbers, wanted)
        _warn_of_absent(path, "number", wanted, set(numbers))
    if only.type:
        masks["type"] = np.isin([type_of(element.name) for element in elements], only.type)
    if only.altitude_km:
        by_age = sorted(elements, key=lambda element: abs(element.epoch - start), reverse=True)
        height_km = {each.number: each.model.a * each.model.radiusearthkm - EQUATOR_KM for each in by_age}
        low_km, high_km = only.altitude_km
        masks["altitude_km"] = np.array([low_km <= height_km[element.number] <= high_km for element in elements])
    if kept := [element for index, element in enumerate(elements) if all(mask[index] for mask in masks.values())]:
        return kept
    counts = ", ".join(f"{key} matches {mask.sum():,}" for key, mask in masks.items())
    raise InputError(
        f"{path}: constellation.only selects none of the {len(elements):,} element sets ({counts}); "
        f"they have names such as {some_of(element.name for element in elements)}"
    )


def type_of(name: str) -> str:
    return next((kind for kind, pattern in TYPES.items() if pattern.search(name.upper())), "payload")


def warn_of_strangers(path: Path, names: Sequence[str], operator: str, only: Only | None) -> None:
    """Of what is no working satellite, unless its type was asked for, and of other operators' satellites."""
    junk = [name for name in names if type_of(name) != "payload"]
    if junk and not (only and only.type):
        _warn(
            f"{path}: {len(junk):,} of {len(names):,} element sets are debris or rocket bodies ({some_of(junk)}), "
            'and will serve users; leave them out with constellation.only = { type = "payload" }'
        )
    owner = re.compile("|".join(rf"((?:{starts})(?![A-Z]))" for starts in FLEETS.values()))
    found = (owner.match(name.upper()) for name in names if type_of(name) == "payload")
    others = Counter(list(FLEETS)[each.lastindex - 1] for each in found if each and each.lastindex)
    del others[operator]
    if others:
        likeliest, whose = others.most_common()[0][0], ", ".join(f"{n:,} to {name}" for name, n in others.most_common())
        cure = (
            f'set constellation.operator = "{likeliest}"'
            if likeliest in operators()
            else "set constellation.payload, user_link and feeder_link to match"
        )
        _warn(
            f"{path}: the names of {others.total():,} of {len(names):,} element sets point to another operator "
            f"({whose}), but all fly with the radios of {operator}; {cure}, or leave them out with constellation.only"
        )


def _named(elements: list[ElementSet], pattern: str) -> Bools:
    """Only * and ? are special, since real names have brackets."""
    parts = (re.escape(part).replace(r"\?", ".") for part in pattern.strip().split("*"))
    first, *rest = parts
    # Each part but the last takes its first place, so that a pattern with many stars cannot take long.
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    compiled = re.compile(first + middle + (f".*{rest[-1]}" if rest else ""), re.IGNORECASE)
    return np.array([bool(compiled.fullmatch(element.name)) for element in elements])


def _warn_of_absent(path: Path, key: str, wanted: Sequence[str], found: Container[str]) -> None:
    """If all are absent, nothing is selected, and that is an error."""
    absent = [f'"{each}"' for each in wanted if each not in found]
    if 0 < len(absent) < len(wanted):
        _warn(f"{path}: no element set has the {key} {some_of(absent)}, which constellation.only asks for")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
