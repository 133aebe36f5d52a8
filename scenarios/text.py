"""The one way that a user's file becomes text."""

import codecs
import warnings
from pathlib import Path

from ..models.errors import InputError, InputWarning

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path) -> str:
    """Unicode in any of its encodings, or else Windows-1252 with a warning. Lines end in a line feed."""
    data = read_bytes(path)
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise InputError(f"{path}: the text is damaged at byte {error.start}; save it again as UTF-8") from None
        text = data.decode("cp1252", "replace")
        if "\0" not in text:
            message = f"{path}: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8"
            warnings.warn(message, InputWarning, stacklevel=2)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 gives itself away by a zero in every other byte.
    head = data[:200]
    if len(head) > 3 and head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if len(head) > 3 and head[::2].count(0) > len(head) / 3 else "utf-8"
