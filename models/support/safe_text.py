"""Names from users' files, made safe to show: they are text, whatever they look like."""

import re

FORMULA_MARKS = "=", "+", "-", "@", "\t", "\r"
CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def for_terminal(text: str) -> str:
    return CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def for_spreadsheet(name: str) -> str:
    """An apostrophe stops a spreadsheet from taking it for a formula."""
    return f"'{name}" if name.lstrip("'").startswith(FORMULA_MARKS) else name


def from_spreadsheet(cell: str) -> str:
    return cell.removeprefix("'") if cell.lstrip("'").startswith(FORMULA_MARKS) else cell
