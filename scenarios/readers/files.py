"""The one way that a user's file becomes bytes: unpacked, within the limit on size, and of a kind that is read."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ...models.support.errors import InputError, some_of
from ..limits import MOST_BYTES

ZIP_MARK = b"PK\3\4"
PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
NOT_READ = {
    rb"SQLite format 3\0.{52}GP": "a GeoPackage",
    rb"SQLite format 3\0": "an SQLite database or a GeoPackage",
    rb"\x89HDF": "HDF5, such as a run file or NetCDF",
    rb"CDF[\1\2\5]": "NetCDF",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    rb"%PDF-": "a PDF",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[ \0]": "a 7z, RAR or tar archive",
    rb"(?i)\s*<(!doctype html|html)": "a web page",
    rb"version \S+git-lfs": "a Git LFS pointer to a file",
}
"""How each kind of file begins, and its name."""
BESIDE_THE_DATA = re.compile(
    r"(^|/)(\.|__MACOSX|readme|licen[cs]e)|(/|readme\.txt|\.(pdf|md|html?|png|jpe?g|prj|tfw|ovr|aux\.xml|tif\.xml))$",
    re.IGNORECASE,
)
HEAD_BYTES = 4096
MOST_PACKINGS = 2


@contextmanager
def opened(path: Path, formats: str) -> Iterator[IO[bytes]]:
    """What the file holds, unpacked as it is read. `formats` says what to give in place of a kind that is not read."""
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            for _ in range(MOST_PACKINGS):
                file = _unpacked(path, file, stack)
            head = head_of(file)
            if kind := next((kind for mark, kind in NOT_READ.items() if re.match(mark, head, re.DOTALL)), None):
                raise InputError(f"{path}: this is {kind}, which is not read; give {formats}")
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        raise _damaged(path) from None


def head_of(file: IO[bytes]) -> bytes:
    head = file.read(HEAD_BYTES)
    file.seek(0)
    return head


def read_bytes(path: Path, formats: str) -> bytes:
    with opened(path, formats) as file:
        check_size(path, path.stat().st_size)
        return read_whole(path, file)


def read_whole(path: Path, file: IO[bytes]) -> bytes:
    data = file.read(MOST_BYTES + 1)
    check_size(path, len(data))
    return data


def check_size(path: Path, size_bytes: int) -> None:
    if size_bytes > MOST_BYTES:
        raise InputError(
            f"{path}: holds over {MOST_BYTES / 1e6:,.0f} MB, which is past the limit; is it the right file?"
        )


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: the archive is damaged, truncated or encrypted; fetch it again, or unpack it")


def _unpacked(path: Path, file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    head = head_of(file)
    if unpack := next((unpack for mark, unpack in PACKERS.items() if re.match(mark, head)), None):
        return stack.enter_context(unpack(file))  # type: ignore[no-any-return]
    if not head.startswith(ZIP_MARK):
        return file
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        if member := _member(path, archive.namelist()):
            return stack.enter_context(archive.open(member))
    except InputError:
        raise
    except (RuntimeError, ValueError, OverflowError):  # a password, an unknown method, or a damaged directory
        raise _damaged(path) from None
    file.seek(0)
    return file


def _member(path: Path, names: list[str]) -> str | None:
    """The one file of data in a zip archive; or None for a workbook, which is read as a whole."""
    if "[Content_Types].xml" in names:
        return None
    if "content.xml" in names and "mimetype" in names:
        raise InputError(f"{path}: this is an OpenDocument file, which is not read; save it as .xlsx or CSV")
    names = [name for name in names if not BESIDE_THE_DATA.search(name)]
    main = [name for name in names if name.lower().endswith((".kml", ".shp"))] or names
    if len(main) != 1:
        raise InputError(f"{path}: should hold one file of data, but has {some_of(main) or 'none'}; unpack it")
    return main[0]
