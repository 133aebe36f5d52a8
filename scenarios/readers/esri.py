"""An ESRI ASCII grid, a block of rows at a time."""

import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.errors import InputError
from .blocks import WINDOWS_NAN, Gatherer
from .files import check_size, head_of
from .notices import warn
from .text import encoding_of

KEYS = "ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"
READ_CHARACTERS = 4_000_000
MOST_PER_VALUE = 64
"""Characters. Beyond these, text counts against the limit on a file's size."""


def is_esri(head: bytes) -> bool:
    return b"ncols" in head.replace(b"\0", b"").lower()


def read_esri(path: Path, file: IO[bytes]) -> Gatherer:
    encoding = encoding_of(head_of(file))
    with io.TextIOWrapper(file, encoding if encoding.startswith("utf") else "utf-8", "replace") as text:
        return _gathered(path, _pieces(path, text))


def _gathered(path: Path, pieces: Iterator[list[str]]) -> Gatherer:
    header, first = _header(path, next(pieces, []))
    gatherer = _gatherer(path, header)
    (rows, columns), count, held = gatherer.shape, 0, np.empty(0)
    for words in chain([first], pieces):
        held = np.concatenate([held, _values(path, words, count)])
        row, count = count // columns, count + len(words)
        if count > rows * columns:
            raise InputError(f"{path}: has more values than its {rows:,} rows of {columns:,}")
        whole = len(held) // columns * columns
        gatherer.add(row, 0, held[:whole].reshape(-1, columns))
        held = held[whole:]
    if count < rows * columns:
        raise InputError(f"{path}: has {count:,} values for {rows:,} rows of {columns:,}; it may be truncated")
    return gatherer


def _pieces(path: Path, text: IO[str]) -> Iterator[list[str]]:
    """The file's words, some at a time."""
    rest, surplus = "", 0
    while piece := text.read(READ_CHARACTERS):
        words = (rest + piece).replace(",", ".").split()
        rest = words.pop() if words and not piece[-1].isspace() and len(words[-1]) <= MOST_PER_VALUE else ""
        check_size(path, surplus := surplus + len(piece) - MOST_PER_VALUE * len(words))
        yield words
    yield [rest.rstrip("\x1a")] if rest.rstrip("\x1a") else []


def _header(path: Path, words: list[str]) -> tuple[dict[str, float], list[str]]:
    """And the words that follow it."""
    header: dict[str, float] = {}
    at = 0
    while at + 1 < len(words) and words[at][0].isalpha() and (key := words[at].lower()) not in ("nan", "inf"):
        try:
            value = float(WINDOWS_NAN.sub("nan", words[at + 1]))
        except ValueError:
            raise InputError(f'{path}: its header has {key} "{words[at + 1][:30]}", which should be a number') from None
        if str(header.setdefault(key.replace("centre", "center"), value)) != str(value):
            raise InputError(f"{path}: its header gives two values of {key}")
        at += 2
    if "nodata" in header:
        header.setdefault("nodata_value", header.pop("nodata"))
    if unknown := [key for key in header if key not in KEYS]:
        warn(path, f"{', '.join(unknown[:5])} in its header is not read")
    return header, words[at:]


def _gatherer(path: Path, header: dict[str, float]) -> Gatherer:
    try:
        width_deg, height_deg = (header["cellsize"] if "cellsize" in header else header[key] for key in ("dx", "dy"))
        west_deg = header["xllcorner"] if "xllcorner" in header else header["xllcenter"] - width_deg / 2
        south_deg = header["yllcorner"] if "yllcorner" in header else header["yllcenter"] - height_deg / 2
        rows, columns = header["nrows"], header["ncols"]
    except KeyError as error:
        key = {"dx": "cellsize", "xllcenter": "xllcorner", "yllcenter": "yllcorner"}.get(error.args[0], error.args[0])
        raise InputError(f"{path}: the header of this ESRI ASCII grid has no {key}") from None
    if not all(each >= 1 and each.is_integer() for each in (rows, columns)):
        raise InputError(f"{path}: nrows and ncols should be whole numbers above 0")
    corner_deg, no_data = (south_deg + rows * height_deg, west_deg), header.get("nodata_value", np.nan)
    return Gatherer(path, (int(rows), int(columns)), corner_deg, (height_deg, width_deg), no_data)


def _values(path: Path, words: list[str], before: int) -> Floats:
    try:
        return np.fromiter(map(float, words), float, len(words))
    except ValueError:
        pass
    values = np.empty(len(words))
    for at, word in enumerate(words):
        try:
            values[at] = float(WINDOWS_NAN.sub("nan", word))
        except ValueError:
            raise InputError(f'{path}: value {before + at + 1:,} is "{word[:30]}", which should be a number') from None
    return values
