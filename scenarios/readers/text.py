"""The one way that a user's file becomes text."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ...models.support.errors import InputError
from .files import read_bytes
from .notices import warn

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
PADDING = re.compile(r"(?<=[^\0\n])\0{1,255}(?=[,;\t|\"\r\n])")
"""Databases pad their names with NUL."""
LINE = re.compile(r"[^\n]*\n|[^\n]+")
NOT_TEXT = re.compile("[\0\ufeff\u200b\ud800-\udfff]")


def read_text(path: Path, formats: str = "a text file") -> str:
    return decode(path, read_bytes(path, formats))


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """As told or declared, or Unicode in any of its encodings, or else Windows-1252 with a warning."""
    guessed = False
    try:
        text = data.decode(encoding or encoding_of(data)).removeprefix("\ufeff")
    except LookupError as error:
        raise InputError(f'{path}: {error}; name one such as "cp1251"') from None
    except UnicodeDecodeError as error:
        if encoding or error.encoding != "utf-8":
            raise InputError(f"{path}: the text is damaged at byte {error.start}; save it again as UTF-8") from None
        text, guessed = data.decode("cp1252", "replace"), True
    if "\0" in text and ("\0" in PADDING.sub("", text[:10_000] + "\n") or "\0" in (text := PADDING.sub("", text))):
        raise InputError(f"{path}: not a text file")
    if guessed:
        warn(path, "not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8 or name its encoding")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def lines_of(text: str) -> Iterator[str]:
    """One at a time, so that a file past a limit is refused before it fills the memory."""
    return (line[0] for line in LINE.finditer(text))


def tidy(text: str) -> str:
    """A name or a cell without padding or invisible marks, and with each accented letter in one form."""
    if text.isascii() and "\0" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", NOT_TEXT.sub("", text)).strip()


def encoding_of(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    if declared := re.match(rb"""<\?xml[^>]*encoding=["']((?:iso|windows|cp)[\w-]+)""", data, re.IGNORECASE):
        return declared[1].decode()
    # Unmarked UTF-16 gives itself away by a zero in every other byte.
    head = data[:200]
    if len(head) > 3 and head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if len(head) > 3 and head[::2].count(0) > len(head) / 3 else "utf-8"
