"""One plain sentence for what is wrong with a scenario."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ..models.support.errors import suggest
from .schema import Scenario


def explain(failure: ValidationError, source: str, overridden: Iterable[str]) -> str:
    # A misspelt key often leaves another missing, and is the better thing to report.
    error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key, value = ".".join(map(str, error["loc"])), error["input"]
    given = [other for other in overridden if f"{other}.".startswith(f"{key}.") or key.startswith(f"{other}.")]
    where = f"{source}, as overridden" if given else source
    reason = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    match error["type"]:
        case "extra_forbidden":
            return f"{where}: unknown key {key}; {_nearest_key(error['loc'])}"
        case "missing":
            return f"{where}: {key} is missing; give it a value"
        case "model_type" | "dict_type":
            reason = "should be a table of keys"
        case "tuple_type":
            reason = "should be a list"
        case "value_error" if key and isinstance(value, dict):
            return f"{where}: {key} {reason}"
        case "too_short":
            reason = "should not be empty"
    return f"{where}: {key} = {json.dumps(value, default=str)} {reason}" if key else f"{where}: {reason}"


def _nearest_key(location: tuple[int | str, ...]) -> str:
    *table, word = (part for part in location if isinstance(part, str))
    keys = list(_keys(Scenario))
    beside = [key[-1] for key in keys if list(key[:-1]) == table]
    elsewhere = [".".join(key) for key in keys if key[-1] == word]
    cure = suggest(word, beside)
    return f'did you mean "{elsewhere[0]}"?' if elsewhere and not cure.startswith("did") else cure


def _keys(annotation: Any) -> Iterator[tuple[str, ...]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (name,)
            yield from ((name, *rest) for rest in _keys(field.annotation))
    for argument in get_args(annotation):
        yield from _keys(argument)
