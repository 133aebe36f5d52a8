"""Puts the data, the styles and the scripts into one file."""

import json
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...models.support.errors import InputError
from ...scenarios.catalogue import CANDIDATE_STATIONS
from ...scenarios.population import bundled_population
from ...scenarios.readers.places import PLACE
from ...scenarios.readers.positions import coordinates
from ...scenarios.readers.tables import Source, read_table
from ...simulator.storage.reader import run_file
from ...simulator.storage.summary import summarise
from ...simulator.storage.summary_table import table_rows
from ..exports.destinations import check_replaceable
from ..studies.comparison import RUNS
from ..studies.variants import label_of
from .charts import charts_of
from .frames import frames_of, packed

HERE = Path(__file__).parent
MOST_DETAILED = 6
MAP_BYTES = 9_000_000


def write_report(inputs: Sequence[Path], output: Path, beams: str | None = None) -> None:
    """Inputs are run files, folders from `compare` or `design`, and stations from `site`."""
    check_replaceable(output)
    if output.resolve() in map(Path.resolve, inputs):
        raise InputError(f"{output} is one of the inputs; name another file")
    sitings = [path for path in inputs if path.is_file() and not h5py.is_hdf5(path) and path.suffix.lower() != ".h5"]
    runs = [each for path in inputs if path not in sitings for each in _runs_in(path)]
    first_of_variant: dict[str, Path] = {}
    for label, _, path in runs:
        first_of_variant.setdefault(label, path)
    detailed = list(first_of_variant.values())[:MOST_DETAILED]
    land = bundled_population().land
    data = {
        "land": packed(np.packbits(land.reshape(720, 5, 1440, 5).mean(axis=(1, 3)) > 0.4), np.uint8),
        "runs": [
            _run(label, seed, path, MAP_BYTES // len(detailed) if path in detailed else 0, beams)
            for label, seed, path in runs
        ],
        "sitings": [_siting(path) for path in sitings],
        "candidates": _siting(CANDIDATE_STATIONS) if sitings else None,
    }
    plotly = Path(str(getattr(find_spec("plotly"), "origin", ""))).parent / "package_data" / "plotly.min.js"
    parts = {
        "STYLE": (HERE / "page.css").read_text("utf-8"),
        "DATA": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        "SCRIPT": "\n".join((HERE / name).read_text("utf-8") for name in ("map.js", "charts.js", "page.js")),
        "PLOTLY": plotly.read_text("utf-8"),
    }
    pieces = (HERE / "page.html").read_text("utf-8").split("@@")
    output.write_text("".join(parts.get(piece, piece) for piece in pieces), "utf-8")


def _runs_in(path: Path) -> Iterator[tuple[str, int | None, Path]]:
    if not path.is_dir():
        near = ".." not in path.parts and not path.is_absolute()
        yield str(path).removesuffix(".h5") if near else f"{path.parent.name}/{path.stem}", None, path
    elif (path / RUNS).is_file():
        yield from (
            (label_of(each["settings"]), each["seed"], path / each["file"])
            for each in json.loads((path / RUNS).read_text("utf-8"))
        )
    elif files := sorted(path.glob("*.h5")):
        yield from ((each.stem, None, each) for each in files)
    else:
        raise InputError(f"{path}: this folder holds no runs")


def _run(label: str, seed: int | None, path: Path, map_bytes: int, beams: str | None) -> dict[str, Any]:
    with run_file(path, detail=map_bytes > 0) as file:
        summary = summarise(file)
        about = {"label": label, "seed": seed, "start": file.attrs["start"], "complete": bool(file.attrs["complete"])}
        figures = about | {"summary": summary, "table": list(table_rows(summary))}
        if not map_bytes:
            return figures
        return figures | {
            "scenario": file.attrs["scenario"],
            "map": frames_of(file, map_bytes),
            "charts": charts_of(file, beams),
        }


def _siting(path: Path) -> dict[str, Any]:
    table = read_table(Source(path), {**PLACE, "load": ("load",)}, ("lat", "lon"))
    lat_deg, lon_deg = coordinates(table)
    load = table.numbers("load", -1e-6, default=0).tolist()
    return {
        "label": path.name,
        "name": table.texts("name"),
        "lat": lat_deg.tolist(),
        "lon": lon_deg.tolist(),
        "load": load,
    }
