"""From `--vary KEY=A,B` to every combination of the values."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from ...models.support.errors import InputError
from ...scenarios.loading import parse_value, split_setting


def combinations_of(vary: Sequence[str], lists: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Of the values in each KEY=A,B, and in `lists`."""
    return product_of(choices_of(vary) | dict(lists))


def choices_of(vary: Sequence[str]) -> dict[str, list[Any]]:
    """The values in each KEY=A,B."""
    choices = {key: _values(text) for key, text in map(split_setting, vary)}
    if len(choices) < len(vary):
        raise InputError("two --vary have one key; list all its values in one")
    return choices


def product_of(choices: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def _values(text: str) -> list[Any]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth, quote = [""], 0, ""
    for letter in text:
        quote = "" if letter == quote else quote or (letter if letter in "\"'" else "")
        depth += 0 if quote else (letter in "[{") - (letter in "]}")
        if letter == "," and not (depth or quote):
            parts.append("")
        else:
            parts[-1] += letter
    return [parse_value(part.strip()) for part in parts]


def label_of(settings: Mapping[str, Any]) -> str:
    return ", ".join(value if isinstance(value, str) else json.dumps(value, default=str) for value in settings.values())
