"""Feeds a reader damaged files for a time, and keeps each that gives a traceback, a stray warning or a hang.

    python tests/fuzz.py READER SECONDS [SEED]

It is not part of the suite. It runs under a cap of 4 GB, and writes its findings to build/fuzz.
"""

import faulthandler
import io
import json
import re
import resource
import runpy
import signal
import sys
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from random import Random
from types import SimpleNamespace

import networkx as nx
import numpy as np

import mixed_forms
from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.catalogue import bundled_scenarios
from beamloop.scenarios.elements import median_epoch, read_elements, usable_orbits
from beamloop.scenarios.events import read_events
from beamloop.scenarios.readers.grids import read_grid
from beamloop.scenarios.readers.places import read_stations
from beamloop.scenarios.readers.polygons import read_polygons
from beamloop.scenarios.readers.tables import Source
from beamloop.scenarios.readers.text import read_text
from beamloop.scenarios.readers.times import seconds_into_run
from beamloop.scenarios.readers.topology import read_topology
from support import read_users

ROOT = Path(__file__).parents[1]
CASES = [path.read_bytes() for path in sorted((ROOT / "tests/scenarios/cases").iterdir())]
TRACKS = runpy.run_path(str(ROOT / "tests/scenarios/test_tracks.py"))
HANG_CPU_S = 10
JUNK = [
    *(bytes([each]) for each in b"\0\n\r\t ,;|\"'#%-+.:/\\[]{}<>=*09eNSEWZT\xff"),
    *b"nan inf 1e999 -1e308 1e-400 null true [] {} [[]] [{}] \\u0000 \\ud800 &#0; <a/> 1.#QNAN 0000-00-00".split(),
    *b'lat lon name id time date Min hemisphere lat_min lon_rad "Feature" "type" "columns" 24:00 +99:99'.split(),
    *"° ² ٣ ſ İ \ufeff \u2028".encode().split(),  # noqa: RUF001
    *(b"9" * 20, b"9" * 400, b"9" * 5000, b"\xff" * 4, b"\xff\xff\xff\x7f", b"\0" * 4),
]
TOKEN = re.compile(rb'"[^"\n]*"|[\w.+-]+|\{[^{}]*\}|\[[^\[\]]*\]|<\w+>[^<]*</\w+>')
DEMO = load("demo")


def mutated(rng, data, other):
    if data.startswith(b"PK") and rng.random() < 0.7:
        return _inside_archive(rng, data, other)
    at, end = sorted((start := rng.randint(0, len(data)), min(len(data), start + rng.choice([0, 1, 1, 4, 40]))))
    lines, tokens = data.splitlines(keepends=True) or [b""], list(TOKEN.finditer(data[:20_000]))
    match rng.randrange(12):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + rng.randbytes(end - at) + data[end:]
        case 2:
            return data[:at] + other[(first := rng.randint(0, len(other))) : first + 60] + data[end:]
        case 3:
            return data[:at] + data[at:end] * rng.choice([0, 2, 300, 20_000][: 3 + (rng.random() < 0.05)]) + data[end:]
        case 4:
            lines[rng.randrange(len(lines))] = rng.choice([b"", *lines]) * rng.choice([1, 2])
            return b"".join(lines)
        case 5 | 6 | 7 | 8 if tokens:
            token = rng.choice(tokens)
            return data[: token.start()] + rng.choice([rng.choice(JUNK), rng.choice(tokens)[0]]) + data[token.end() :]
        case 9:
            return data[:at] + (junk := rng.choice(JUNK)[:4]) + data[at + len(junk) :]
    return data[:at] + rng.choice(JUNK) + data[end:]


def _inside_archive(rng, data, other):
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([*parts, *[each for each in parts if re.search("sheet1|Strings|data", each)] * 5])
    except Exception:  # an earlier change has broken it
        return data
    parts[name] = mutated(rng, parts[name], other)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for part in parts.items():
            archive.writestr(*part)
    return file.getvalue()


def some_network(rng):
    graph = nx.gnm_random_graph(rng.randint(2, 6), 6, seed=rng.getrandbits(32))
    for node, data in graph.nodes(data=True):
        data |= {"Latitude": rng.uniform(-90, 90), "Longitude": rng.uniform(-180, 180)} if node != 1 else {}
    for *_, data in graph.edges(data=True):
        data |= rng.choice([{"LinkSpeedRaw": 1e9}, {"LinkLabel": "2.5 Gbps"}])
    return mixed_forms.encoded(rng, "\n".join(rng.choice([nx.generate_gml, nx.generate_graphml])(graph))), None


def some_scenario(rng):
    text = rng.choice([*bundled_scenarios().values()]).read_text("utf-8")
    keys = f"""
        time.start = '{mixed_forms.instant_text(rng, mixed_forms.START)}'
        time.duration = '{rng.choice(["1h30m", "01:30:00", "PT1H", "2 days"])}'
        constellation.user_link.min_elevation_deg = {json.dumps(mixed_forms.angle_text(rng, 90_000, "  "))}
    """
    return mixed_forms.encoded(rng, rng.choice([text, keys])), None


def some_tracks(rng):
    return mixed_forms.encoded(rng, rng.choice([*TRACKS["FORMS"].values(), TRACKS["SHIP"]])), None


def some_polygon(rng):
    rings = [[[rng.uniform(-180, 180), rng.uniform(-90, 90)] for _ in range(rng.randint(3, 6))] for _ in range(2)]
    shape = rng.choice([{"type": "Polygon", "coordinates": rings}, {"type": "MultiPolygon", "coordinates": [rings]}])
    return mixed_forms.encoded(rng, json.dumps({"features": [{"type": "Feature", "geometry": shape}]})), None


def terminals(path):
    assert np.isfinite(read_users(Source(path), 100, 1).tracks.at(100.0)).all()


def region(path):
    read_polygons(path).holds(np.linspace(-90, 90, 50), np.linspace(-180, 180, 50))


def users_and_stations(path):
    users = read_users(Source(path), 100, 1)
    assert (abs(users.lat_deg) <= 90).all()
    assert (abs(users.lon_deg) <= 180).all()
    assert b"\0" not in "".join(read_stations(Source(path), 30, 25).name).encode()


def demand_series(path):
    sites = SimpleNamespace(name=["Clinic", "2"], ids=["1", "x"])
    world = SimpleNamespace(users=sites, candidates=sites, satellites=sites, start=mixed_forms.START)
    scenario = DEMO.model_copy(update={"demand": DEMO.demand.model_copy(update={"file": path})})
    assert np.isfinite(read_events(scenario, world).demand.at(5)[1]).all()


def fleet(path):
    elements = read_elements(path)
    usable_orbits(path, elements, median_epoch(elements), 600).position_km(600)


def people(path):
    lat_deg, lon_deg = read_grid(path).sample(5, np.random.default_rng(0), np.ones((2, 4), bool))
    assert np.isfinite([lat_deg, lon_deg]).all()


def network(path):
    stations, _ = read_topology(path, read_text(path), 30, 25)
    assert b"\0" not in "".join(stations.name).encode()


def scenario_and_flags(path):
    for text in re.findall("'([^']+)'", read_text(path)):
        try:
            seconds_into_run(text, mixed_forms.START)
        except ValueError:
            continue
    load(path)


READERS = {
    "places": (mixed_forms.places, users_and_stations),
    "tracks": (some_tracks, terminals),
    "regions": (some_polygon, region),
    "series": (mixed_forms.series, demand_series),
    "elements": (mixed_forms.element_sets, fleet),
    "grids": (mixed_forms.grid, people),
    "networks": (some_network, network),
    "scenarios": (some_scenario, scenario_and_flags),
}


class Hang(BaseException):
    """No reader may catch it."""


def hang(*_):
    raise Hang


def fuzz(name, duration_s, seed):
    (write, read), rng, counts = READERS[name], Random(seed), Counter()
    (folder := ROOT / "build" / "fuzz").mkdir(parents=True, exist_ok=True)
    path, findings, pool = folder / f"{name}-{seed}.last", set(), [write(rng)[0] for _ in range(20)]
    began, began_cpu = time.monotonic(), time.process_time()
    while time.monotonic() - began < duration_s:
        if rng.random() < 0.05:
            pool[rng.randrange(len(pool))] = write(rng)[0] if rng.random() < 0.85 else rng.choice(CASES)
        data = rng.choice(pool)
        for _ in range(rng.choice([1, 1, 2, 4])):
            data = mutated(rng, data, rng.choice(pool))[:2_000_000]
        if name == "elements" and rng.random() < 0.5:  # without checksums, damage reaches the fields
            data = re.sub(rb"(?m)^([12] .{66})\d", rb"\1", data)
        path.write_bytes(data)
        signal.setitimer(signal.ITIMER_PROF, HANG_CPU_S)
        try:
            read(path)
            counts["read"] += 1
            if len(data) < 5000 and rng.random() < 0.1:
                pool[rng.randrange(len(pool))] = data
        except InputError:
            counts["refused"] += 1
        except (Exception, Hang) as error:
            counts["failed"] += 1
            frame = [
                each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename
            ][-1 - isinstance(error, Hang)]
            if (kind := (type(error).__name__, Path(frame.filename).name, frame.lineno)) not in findings:
                findings.add(kind)
                (kept := folder / f"{name}-{seed}-{len(findings)}").write_bytes(data)
                print(kept.name, *kind, str(error)[:150], flush=True)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    path.unlink()
    times = f"{time.monotonic() - began:.0f} s, {time.process_time() - began_cpu:.0f} s of CPU"
    print(f"{name}, seed {seed}: {counts.total():,} inputs in {times}: {dict(counts)}")
    return bool(findings)


if __name__ == "__main__":
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
    signal.signal(signal.SIGPROF, hang)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", InputWarning)
    sys.exit(fuzz(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 1))
