"""Memory and processor time to read very large inputs, and to refuse those past a limit, under a cap of 4 GB.

Each file is made in a temporary folder, which needs 600 MB. Give the names of some inputs to try only those.
"""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

from ...scenarios.population import bundled_population
from .measure import print_table

CAP_BYTES = 4 * 10**9
TILE = 240
READ = """
import sys
from beamloop.scenarios import InputError, load
from beamloop.scenarios.building import build_world
try:
    print(f"{len(build_world(load('demo', {sys.argv[1]: sys.argv[2]})).users):,} users")
except InputError as error:
    print(str(error).partition(": ")[2])
"""
TLE = (
    b"1 90001U 26001A   26001.00000000  .00001000  00000+0  10000-3 0  9992\n"
    b"2 90001  53.0000  10.0000 0001000  90.0000   0.0000 15.06000000    14\n"
)


def world_grid(path: Path, per_deg: int, filled: bool = True) -> None:
    """The bundled land, made finer, with random numbers of people on it. The sea has the no-data value."""
    land, rng = bundled_population().land, np.random.default_rng(1)
    rows, columns = 180 * per_deg, 360 * per_deg
    people = rng.integers(0, 4, (TILE, TILE)).astype(np.float32) ** 3

    def tiles() -> Iterator[np.ndarray | None]:
        for row, column in np.ndindex(rows // TILE, columns // TILE):
            down, across = ((first * TILE + np.arange(TILE)) * len(land) // rows for first in (row, column))
            is_empty = not filled and row + column > 0
            yield None if is_empty else np.where(land[down][:, across], people, np.float32(-3.4e38))

    tags = [(33550, "d", 3, (1 / per_deg, 1 / per_deg, 0)), (33922, "d", 6, (0, 0, 0, -180, 90, 0))]
    tags += [(34735, "H", 8, (1, 1, 0, 1, 1024, 0, 1, 2))]
    options = {"tile": (TILE, TILE), "compression": "zlib", "compressionargs": {"level": 1}, "extratags": tags}
    tifffile.imwrite(path, tiles(), shape=(rows, columns), dtype="f4", **options)


def repeated(head: bytes, unit: bytes, millions: float, tail: bytes = b"") -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("wb") as file:
            file.writelines([head, *[unit * 10_000] * round(100 * millions), tail])

    return write


def gzip_bomb(path: Path) -> None:
    path.write_bytes(gzip.compress(b"lat,lon\n") + gzip.compress(b"1,2\n" * 10**7) * 250)


def zip_bomb(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("a", "w") as file:
        file.writelines([b"1,2\n" * 10**6] * 150)


INPUTS: dict[str, tuple[str, Callable[[Path], None]]] = {
    "grid-30-arcsec": ("users.population", partial(world_grid, per_deg=120)),
    "grid-15-arcsec": ("users.population", partial(world_grid, per_deg=240, filled=False)),
    "ascii-grid": (
        "users.population",
        repeated(b"ncols 1e6 nrows 1e6 xllcorner 0 yllcorner 0 cellsize 1e-6", b" 1", 9),
    ),
    "file-600-MB": ("users.file", repeated(b"lat,lon\n", b"1,2\n", 150)),
    "gzip-10-GB": ("users.file", gzip_bomb),
    "zip-600-MB": ("users.file", zip_bomb),
    "csv-2.01M-rows": ("users.file", repeated(b"lat,lon\n", b"1,2\n", 2.01)),
    "csv-120M-rows": ("users.file", repeated(b"lat,lon\n", b"1,2\n", 120)),
    "csv-240M-cells": ("users.file", repeated(b"lat,lon\n", b"1,", 240)),
    "json-3M-records": ("users.file", repeated(b"[", b'{"lat":1,"lon":2},', 3, b"{}]")),
    "json-25M-records": ("users.file", repeated(b"[", b'{"lat":1,"lon":2},', 25, b"{}]")),
    "json-deep": ("users.file", repeated(b"", b"[", 5)),
    "xml-3M-records": ("users.file", repeated(b"<a>", b"<b><lat>1</lat><lon>2</lon></b>", 3, b"</a>")),
    "xml-deep": ("users.file", repeated(b"", b"<a>", 4, b"</a>" * 4 * 10**6)),
    "tle-3M-sets": ("constellation.elements", repeated(b"", TLE, 3)),
    "omm-1M-sets": (
        "constellation.elements",
        repeated(
            b"EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR\n",
            b"2026-01-01T00:00:00,15,0,53,0,0,0,0\n",
            1,
        ),
    ),
}


def measured(name: str) -> tuple[str, float, float, float, str]:
    key, write = INPUTS[name]
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / name)
        command = [sys.executable, "-c", READ, key, str(path)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=cap) as child:
            outcome = child.stdout.read().strip() if child.stdout else ""
            _, _, usage = os.wait4(child.pid, 0)
        cpu_s = usage.ru_utime + usage.ru_stime
        return name, path.stat().st_size / 1e6, usage.ru_maxrss * 1024 / 1e9, cpu_s, outcome or "FAILED"


if __name__ == "__main__":
    print_table(["input", "MB", "peak GB", "processor s", "outcome"], map(measured, sys.argv[1:] or INPUTS))
