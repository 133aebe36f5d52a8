"""Numbers, as people type them. A ValueError's message goes on from the text."""

import re

from ...models.support.angles import DECIMAL, plain

GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


def number(text: str, decimal_mark: str | None = None) -> float:
    """Given the file's decimal mark, the other mark before three digits might be a thousands mark, and is refused."""
    if not (DECIMAL.fullmatch(text) or DECIMAL.fullmatch(text := plain(text))):
        raise ValueError("should be a plain number, such as 12.5")
    if decimal_mark and (grouped := GROUPED.fullmatch(text)) and grouped[1] != decimal_mark:
        whole, fraction = text.split(grouped[1])
        raise ValueError(f"is ambiguous; write {whole}{fraction}, or {whole}.{fraction}0 if it is a decimal")
    return float(text.replace(",", "."))
