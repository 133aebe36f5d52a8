"""The one parser of lengths of time, for files, keys and flags alike. A ValueError's message goes on from the text."""

import re
from datetime import time, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

UNIT_NAMES = {
    1e-6: "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s microsecond microseconds",
    1e-3: "ms msec msecs millisecond milliseconds",
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    86_400: "d day days",
    604_800: "w wk week weeks",
}
UNIT_S = {name: size_s for size_s, names in UNIT_NAMES.items() for name in names.split()}
AMOUNT = r"(?:[0-9]+(?:\.[0-9]*|,[0-9]{1,2})?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
"""A comma before three digits might mark thousands, so it is no part of an amount."""
PART = re.compile(rf"({AMOUNT}) ?([^\W\d_]+)(?:,? and |, | )?")
CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?")
ISO_8601 = re.compile(rf"P((?:{AMOUNT}[WD])*)(?:T((?:{AMOUNT}[HMS])+))?")
LONGEST_S = 100 * 366 * 86_400
EXPECTED = 'should be a number of seconds, or a time such as "10s", "90min", "1h30m" or "01:30:00"'


def seconds(value: Any) -> Any:
    """Text such as "90min", "1.5 hours", "01:30:00" or "PT1H30M" as seconds. Numbers are seconds already."""
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, str | time):  # TOML takes a bare 01:30:00 for a time of day
        return value
    text = " ".join(str(value).split())
    sign, text = -1 if text.startswith("-") else 1, text[text.startswith(("-", "+")) :]
    if re.fullmatch(AMOUNT, text):
        return sign * _amount(text)
    if iso := ISO_8601.fullmatch(text):
        text = (iso[1] + (iso[2] or "")).lower()
    if not text:
        raise ValueError(EXPECTED)
    total_s, at = 0.0, 0
    while (part := PART.match(text, at)) and part[2].lower() in UNIT_S:
        if part[2] == "M" and not re.search("[HS]", text):
            raise ValueError('is ambiguous, since M may mean months; write minutes as "min"')
        total_s, at = total_s + _amount(part[1]) * UNIT_S[part[2].lower()], part.end()
    if rest := text[at:]:
        if not (clock := CLOCK.fullmatch(rest)) or total_s % 86_400 or (at and sign < 0):
            raise ValueError(EXPECTED)
        if not clock[3]:
            raise ValueError(f'is ambiguous; write "{rest}:00" for hours and minutes, or "0:{rest:0>5}" for minutes')
        total_s += 3600 * float(clock[1]) + 60 * int(clock[2]) + _amount(clock[3])
    return sign * total_s


def _amount(text: str) -> float:
    return float(text.replace(",", "."))


Delay = Annotated[float, BeforeValidator(seconds), Field(ge=0, le=LONGEST_S)]
Duration = Annotated[float, BeforeValidator(seconds), Field(ge=0.001, le=LONGEST_S)]
