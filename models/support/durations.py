"""Lengths of time, as people write them."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

UNIT_S = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400}
PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*(ms|s|min|h|d)\s*")
LONGEST_S = 100 * 366 * 86_400


def seconds(value: Any) -> Any:
    """Text such as "90min" or "1h30min" as seconds. Numbers are seconds already."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, str):
        return value
    sign, text = (-1, value.strip()[1:]) if value.strip().startswith("-") else (1, value.strip())
    if re.fullmatch(r"\d+\.?\d*", text):
        return sign * float(text)
    if not text or PART.sub("", text):
        raise ValueError('should be a number of seconds, or a time such as "10s", "90min" or "6h"')
    return sign * sum(float(number) * UNIT_S[unit] for number, unit in PART.findall(text))


Delay = Annotated[float, BeforeValidator(seconds), Field(ge=0, le=LONGEST_S)]
Duration = Annotated[float, BeforeValidator(seconds), Field(ge=0.001, le=LONGEST_S)]
