"""Numbers and angles, as people type them. A ValueError's message goes on from the text."""

import re

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
PART = r"\d+(?:[.,]\d+)?"
MARKS = (
    "°\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}d",
    "'\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}m",
    '"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}',
)
ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?(?P<degrees>{PART})"
    rf"(?:\s*[{MARKS[0]}:\s]\s*(?:(?P<minutes>{PART})"
    rf"(?:\s*[{MARKS[1]}:\s]\s*(?:(?P<seconds>{PART})\s*(?:[{MARKS[2]}]|''|s(?=\s*[NSEW]))?)?)?)?)?"
    r"\s*(?P<after>[NSEWnsew])?"
)


def plain(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")


def number(text: str, decimal_mark: str | None) -> float:
    """Given the file's decimal mark, the other mark before three digits might be a thousands mark, and is refused."""
    if not NUMBER.fullmatch(text := plain(text)):
        raise ValueError("should be a plain number, such as 12.5")
    if decimal_mark and (grouped := GROUPED.fullmatch(text)) and grouped[1] != decimal_mark:
        whole, fraction = text.split(grouped[1])
        raise ValueError(f"is ambiguous; write {whole}{fraction}, or {whole}.{fraction}0 if it is a decimal")
    return float(text.replace(",", "."))


def angle(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds; `hemispheres` is the positive letter and then the negative."""
    if NUMBER.fullmatch(text := plain(text)):
        return number(text, None)
    if not (found := ANGLE.fullmatch(text)):
        raise ValueError(f"should be an angle, such as -12.5 or 12°30'{hemispheres[1]}")
    letter = ((found["before"] or "") + (found["after"] or "")).upper()
    if letter and (letter not in list(hemispheres) or found["sign"]):
        raise ValueError(
            f"should have a sign or one of {' and '.join(hemispheres)}, but not both; are the columns swapped?"
        )
    parts = [float(found[name].replace(",", ".")) for name in ("degrees", "minutes", "seconds") if found[name]]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("should have minutes and seconds under 60, and a fraction only in its last part")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if found["sign"] == "-" or letter == hemispheres[1] else size
