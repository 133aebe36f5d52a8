"""The one parser of angles, for files and keys alike. A ValueError's message goes on from the text."""

import re

DECIMAL = re.compile(r"[+-]?(\d+(?:[.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
PART = r"[0-9]+(?:[.,][0-9]+)?"
DEGREE_MARK = "[°\N{MASCULINE ORDINAL INDICATOR}\N{RING ABOVE}]|(?i:degrees?|deg|d)"
MINUTE_MARK = "['\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{ACUTE ACCENT}]"
SECOND_MARK = f'["\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}]|{MINUTE_MARK}{{2}}|(?i:seconds?|sec)'
HEMISPHERE = "(?i:north|south|east|west|[NSEW])"
ANGLE = re.compile(
    rf"(?P<before>{HEMISPHERE})? ?(?P<sign>[+-])?(?P<degrees>{PART})"
    rf"(?: ?(?P<degree_mark>{DEGREE_MARK}|[: -]) ?(?:(?P<minutes>{PART})"
    rf"(?: ?(?P<minute_mark>{MINUTE_MARK}|(?i:minutes?|min|m)|[: -]) ?(?:(?P<seconds>{PART})"
    rf" ?(?P<second_mark>{SECOND_MARK}|[sS](?= ?{HEMISPHERE}))?)?)?)?)?"
    rf" ?(?P<after>{HEMISPHERE})?"
)


def plain(text: str) -> str:
    """With a typesetter's minus signs and spaces as a keyboard's."""
    return " ".join(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").split())


def degrees(text: str, hemispheres: str = "") -> float:
    """Decimal degrees, or degrees, minutes and seconds. `hemispheres` is the positive letter and then the negative."""
    if DECIMAL.fullmatch(text) or DECIMAL.fullmatch(text := plain(text)):
        return float(text.replace(",", "."))
    found = ANGLE.fullmatch(text)
    if not found or not _dashes_separate_parts(found):
        raise ValueError(f"should be an angle, such as -12.5 or 12°30'{hemispheres[1:]}")
    letter = _hemisphere(found, hemispheres)
    if letter and not hemispheres:
        raise ValueError("should have no hemisphere; write a sign")
    if letter and (letter not in list(hemispheres) or found["sign"]):
        raise ValueError(
            f"should have a sign or one of {' and '.join(hemispheres)}, but not both; are the columns swapped?"
        )
    if letter and re.match(r"\d{4}", found["degrees"]):
        raise ValueError("seems to run degrees and minutes together; put a space between them")
    parts = [float(found[name].replace(",", ".")) for name in ("degrees", "minutes", "seconds") if found[name]]
    # Rounding leaves 60.0 seconds in real lists.
    if any(part >= 60 for part in parts[1:2]) or max(parts[2:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        raise ValueError("should have minutes and seconds under 60, and a fraction only in its last part")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if found["sign"] == "-" or (letter and letter == hemispheres[1]) else size


def _dashes_separate_parts(found: re.Match[str]) -> bool:
    """As in 40-30-15 or 40-30N. Otherwise a dash may be a range, or a minus sign out of place."""
    if "-" not in (found["degree_mark"], found["minute_mark"]):
        return True
    if found["seconds"]:
        return found["degree_mark"] == found["minute_mark"] and " -" not in found[0]
    return bool(found["minutes"] and not found["minute_mark"] and (found["before"] or found["after"]))


def _hemisphere(found: re.Match[str], hemispheres: str) -> str:
    """Its letter, if any. Where letters mark the degrees and minutes, a closing s may mark the seconds."""
    before, after = (found["before"] or "")[:1].upper(), found["after"] or ""
    marks = [found["degree_mark"] or "", found["minute_mark"] or ""]
    if after in ("s", "S") and found["minutes"] and not found["second_mark"] and any(map(str.isalpha, marks)):
        same_case = after.islower() == "".join(marks).islower()
        if found["seconds"] and marks[1].isalpha() and same_case and (after == "s" or before or "S" not in hemispheres):
            return before
        if same_case and (found["seconds"] or not marks[1]):
            raise ValueError(f"is ambiguous, since {after} may mean seconds or south; write it like 12°30'15\"S")
    return before + after[:1].upper()
