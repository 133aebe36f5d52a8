"""Puts the data, the styles and the scripts into one file."""

import json
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from ...models.support.errors import InputError
from ...scenarios.catalogue import CANDIDATE_STATIONS
from ...scenarios.population import bundled_population
from ...scenarios.readers.places import PLACE
from ...scenarios.readers.positions import coordinates
from ...scenarios.readers.tables import Source, read_table
from ...simulator.results.reader import open_run, run_file
from ...simulator.results.summary_table import PRINTED, unmet_label
from ...simulator.storage.codes import Unmet
from ..explain.events import STATE
from ..explain.record import RunRecord
from ..exports.destinations import check_replaceable
from ..studies.comparison import RUNS
from ..studies.variants import label_of
from .charts import charts_of
from .frames import frames_of
from .packing import packed_bits
from .service import causes_of, service_of, users_with_met
from .variants import figures_of, sweeps_of

HERE = Path(__file__).parent
SCRIPTS = "data.js", "view.js", "map.js", "charts.js", "tables.js", "user.js", "comparison.js", "page.js"
MOST_DETAILED = 6
MAP_BYTES = 12_000_000


class Listed(NamedTuple):
    label: str
    settings: dict[str, Any]
    path: Path


def write_report(inputs: Sequence[Path], output: Path, beams: str | None = None) -> None:
    """Inputs are run files, folders from `compare` or `design`, and stations from `site`."""
    check_replaceable(output)
    if output.resolve() in map(Path.resolve, inputs):
        raise InputError(f"{output} is one of the inputs; name another file")
    sitings = [path for path in inputs if path.is_file() and not h5py.is_hdf5(path) and path.suffix.lower() != ".h5"]
    variants: dict[tuple[Path, str], list[Listed]] = {}
    for path in (path for path in inputs if path not in sitings):
        for run in _runs_in(path):
            variants.setdefault((path, run.label), []).append(run)
    map_bytes, land = MAP_BYTES // max(1, min(MOST_DETAILED, len(variants))), bundled_population().land
    data = {
        "land": {"rows": len(land), "bits": packed_bits(land)},
        "rows": [[each.key, each.section, each.label] for each in PRINTED],
        "causes": [unmet_label(each) for each in Unmet],
        "states": {int(status): words for status, words in STATE.items()},
        "variants": [
            _variant(runs, map_bytes * (at < MOST_DETAILED), beams) for at, runs in enumerate(variants.values())
        ],
        "sweeps": sweeps_of([runs[0].settings for runs in variants.values()]) if variants else [],
        "sitings": [_siting(path) for path in sitings],
        "candidates": _siting(CANDIDATE_STATIONS) if sitings else None,
    }
    plotly = Path(str(getattr(find_spec("plotly"), "origin", ""))).parent / "package_data" / "plotly.min.js"
    parts = {
        "STYLE": (HERE / "page.css").read_text("utf-8"),
        "DATA": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        "SCRIPT": "\n".join((HERE / name).read_text("utf-8") for name in SCRIPTS),
        "PLOTLY": plotly.read_text("utf-8"),
    }
    pieces = (HERE / "page.html").read_text("utf-8").split("@@")
    output.write_text("".join(parts.get(piece, piece) for piece in pieces), "utf-8")


def _runs_in(path: Path) -> Iterator[Listed]:
    if not path.is_dir():
        near = ".." not in path.parts and not path.is_absolute()
        yield Listed(str(path).removesuffix(".h5") if near else f"{path.parent.name}/{path.stem}", {}, path)
    elif (path / RUNS).is_file():
        for each in json.loads((path / RUNS).read_text("utf-8")):
            yield Listed(label_of(each["settings"]), each["settings"], path / each["file"])
    elif files := sorted(path.glob("*.h5")):
        yield from (Listed(each.stem, {}, each) for each in files)
    else:
        raise InputError(f"{path}: this folder holds no runs")


def _variant(runs: Sequence[Listed], map_bytes: int, beams: str | None) -> dict[str, Any]:
    """Its figures are over all its seeds, and all else is of the first. With no `map_bytes`, it has no tab."""
    (label, settings, path), others = runs[0], [open_run(each.path).summary for each in runs[1:]]
    with run_file(path) as file:
        run, users = RunRecord(file), users_with_met(file)
        found = {
            "label": label,
            "keys": list(settings),
            "seeds": len(runs),
            "figures": figures_of([run.summary, *others]),
            "charts": charts_of(file, users),
        }
        if not map_bytes:
            return found
        about = {name: file.attrs[name] for name in ("start", "scenario")} | {"complete": bool(file.attrs["complete"])}
        own = {
            "summary": run.summary,
            "own_figures": figures_of([run.summary]),
            "exact": run.exact,
            "causes": causes_of(run),
        }
        return found | about | own | service_of(file, users, beams) | {"map": frames_of(file, map_bytes)}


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
