"""The one way that a user's file becomes text."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from pathlib import Path
from typing import IO

from ...models.support.errors import InputError, InputWarning
from ..limits import MOST_BYTES

GZIP_MARK = b"\x1f\x8b"
HDF5_MARK = b"\x89HDF"
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """Unpacked, if it is gzip."""
    try:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            data = _limited(path, file)
        if data.startswith(HDF5_MARK):
            raise InputError(f"{path}: this is HDF5, such as a run file; give a scenario or a data file here")
        return _limited(path, gzip.GzipFile(fileobj=io.BytesIO(data))) if data.startswith(GZIP_MARK) else data
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or truncated; fetch it again") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def check_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MOST_BYTES:
        raise InputError(
            f"{path}: holds over {MOST_BYTES / 1e6:,.0f} MB, which is past the limit; is it the right file?"
        )


def _limited(path: Path, file: IO[bytes] | gzip.GzipFile) -> bytes:
    data = file.read(MOST_BYTES + 1)
    check_size(path, len(data))
    return data


def read_text(path: Path) -> str:
    return decode(path, read_bytes(path))


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """As told or declared, or Unicode in any of its encodings, or else Windows-1252 with a warning."""
    try:
        text = data.decode(encoding or _encoding(data)).removeprefix("\ufeff")
    except LookupError as error:
        raise InputError(f'{path}: {error}; name one such as "cp1251"') from None
    except UnicodeDecodeError as error:
        if encoding or error.encoding != "utf-8":
            raise InputError(f"{path}: the text is damaged at byte {error.start}; save it again as UTF-8") from None
        text = data.decode("cp1252", "replace")
        if "\0" not in text:
            cure = "if names look wrong, save it as UTF-8 or name its encoding"
            warnings.warn(f"{path}: not UTF-8, so read as Windows-1252; {cure}", InputWarning, stacklevel=2)
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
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
