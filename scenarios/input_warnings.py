"""Warnings about keys that are legal, but unlikely to do what the user meant."""

import warnings
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any

from ..models.support.errors import InputWarning
from .antenna_warnings import antenna_doubts
from .catalogue import operators
from .schema import Scenario

ONLY_WITH: dict[str, tuple[str, list[str | None]]] = {
    "weather.availability": ("weather.model", ["statistical"]),
    "weather.wet_terminal_db": ("weather.model", ["statistical", "dynamic"]),
    "constellation.isl": ("constellation.isl_file", [None]),
    "constellation.meo_isl": ("constellation.isl_file", [None]),
    "constellation.meo_links": ("constellation.isl_file", [None]),
    "users.locations": ("users.file", [None]),
    "users.population": ("users.file", [None]),
    "users.region": ("users.file", [None]),
    "users.shares": ("users.file", [None]),
}
"""Each key, and the values of which another must have one for it to count."""

LIKELY_MOST = {
    "constellation.payload.eirp_dbw_hz": (15, "a density in dBW/Hz, not the total EIRP"),
    "constellation.feeder_link.eirp_dbw_hz": (15, "a density in dBW/Hz, not the total EIRP"),
    "constellation.user_link.channel_mhz": (100_000, "in MHz"),
    "constellation.user_link.dish_m": (20, "in metres"),
    "constellation.feeder_link.dish_m": (40, "in metres"),
}


def warn_of_unlikely_keys(scenario: Scenario, overrides: Mapping[str, Any], earlier: Scenario | None) -> None:
    """What was already so in the `earlier` scenario, from which this one was made, is not said again."""
    known = [*_idle(earlier, {}), *_unlikely(earlier)] if earlier else []
    for message in (*_idle(scenario, overrides), *_unlikely(scenario)):
        if message not in known:
            warnings.warn(message, InputWarning, stacklevel=3)


def _idle(scenario: Scenario, overrides: Mapping[str, Any]) -> Iterator[str]:
    """An override that switches a key off is taken to mean it."""
    links = {"isl": operators()[scenario.constellation.operator]["isl"], "meo_isl": None, "meo_links": 0}
    plain = Scenario(constellation=scenario.constellation.model_copy(update=links))
    for key, (switch, needed) in ONLY_WITH.items():
        table, name = switch.split(".")
        meant = switch in overrides or name in overrides.get(table, ())
        changed = attrgetter(key)(scenario) != attrgetter(key)(plain)
        if changed and attrgetter(switch)(scenario) not in needed and not meant:
            choices = " or ".join(f'"{each}"' for each in needed)
            when = f"unless {switch} = {choices}" if all(needed) else f"beside {switch}"
            yield f"{key} has no effect {when}"


def _unlikely(scenario: Scenario) -> Iterator[str]:
    for key, (most, meaning) in LIKELY_MOST.items():
        if (value := attrgetter(key)(scenario)) > most:
            yield f"{key} = {value:g} is unusually large; it is {meaning}"
    for key in ("moving", "altitude_unit") * (scenario.users.file is None):
        if getattr(scenario.users, key):
            yield f"users.{key} has no effect without users.file"
    yield from antenna_doubts(scenario.constellation)
