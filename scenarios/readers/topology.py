"""A ground network from GraphML or GML, as the Internet Topology Zoo publishes them."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from ...models.geometry.earth import up_vectors
from ...models.network.backbone import Backbone
from ...models.support.angles import degrees
from ...models.support.arrays import Floats, lengths
from ...models.support.errors import InputError, some_of
from ...models.world import Stations
from .headings import coordinate_of
from .nested import parse_xml, refuse_entities, too_deep
from .notices import announce, counted, warn
from .positions import POSITION, extent_of
from .rows import as_cell
from .text import tidy

SPEED = re.compile(r"(?<!\d)(\d+(?:\.\d+)?)(?:\s*-\s*\d+(?:\.\d+)?)?\s*([KMGT])b(?:ps|it)", re.IGNORECASE)
"""Of a range of speeds, the lowest counts."""
UNIT_MBPS = {"K": 1e-3, "M": 1, "G": 1e3, "T": 1e6}
SPREADING_ROUNDS = 200


def read_topology(path: Path, text: str, antennas: int, min_elevation_deg: float) -> tuple[Stations, Backbone]:
    """Nodes without coordinates are put amid their neighbours. They have demand and relay, but are no candidates."""
    graph = _parse(path, text)
    index = {node: place for place, node in enumerate(graph)}
    nodes = [data for _, data in graph.nodes(data=True)]
    labels = (
        next((data[key] for key in data if str(key).lower() == "label"), node) for node, data in graph.nodes(data=True)
    )
    names = [tidy(str(label)) for label in labels]
    places = [_place(path, name, data) for name, data in zip(names, nodes, strict=True)]
    lat_deg, lon_deg = np.array(places).reshape(-1, 2).T
    if not len(known := np.flatnonzero(~np.isnan(lat_deg))):
        raise InputError(f"{path}: no node has a Latitude and a Longitude")
    if unknown := [names[node] for node in np.flatnonzero(np.isnan(lat_deg))]:
        message = f"{len(unknown)} nodes have no coordinates, so they lie amid their neighbours and are no candidates"
        warn(path, f"{message}: {some_of(unknown)}")
    edges = [(index[one], index[other], data) for one, other, data in graph.edges(data=True) if one != other]
    ends = np.array([edge[:2] for edge in edges], np.int64).reshape(-1, 2)
    network = Backbone(
        names, _amid(up_vectors(lat_deg, lon_deg), ends), known, ends, np.array([_mbps(edge[2]) for edge in edges])
    )
    size = f"{counted(len(names), 'node')} and {counted(len(ends), 'link')}"
    announce(path, f"{size}; {extent_of(lat_deg[known], lon_deg[known])}")
    sites = [names[node] for node in known], lat_deg[known], lon_deg[known], np.full(len(known), antennas)
    return Stations(*sites, min_elevation_deg), network


def _parse(path: Path, text: str) -> Any:
    refuse_entities(path, text)
    try:
        if text.lstrip().startswith("<"):
            _check_graphml(path, text)
            with warnings.catch_warnings(action="ignore"):  # of ports, and of keys with no type, which are read as text
                return nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text), force_multigraph=True)
        # The Zoo's GML has parallel links without declaring them, and may give them one key.
        plain = re.sub(r"^[ \t]*(multigraph|key)[ \t]+\S+[ \t]*$", "", text, flags=re.MULTILINE)
        return nx.parse_gml(re.sub(r"graph\s*\[", "graph [ multigraph 1", plain, count=1), label="id")
    except InputError:
        raise
    except RecursionError:
        raise too_deep(path) from None
    except (nx.NetworkXError, ParseError, ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{path}: not a readable GraphML or GML file: {error}") from None


def _check_graphml(path: Path, text: str) -> None:
    """The library reads the first graph alone, and lets a node overwrite an earlier one with its id."""
    root = parse_xml(path, text)
    if len(root.findall("graph")) > 1:
        raise InputError(f"{path}: holds several graphs; keep the one that you want")
    if twice := [name for name, count in Counter(node.get("id") for node in root.iter("node")).items() if count > 1]:
        raise InputError(f'{path}: two nodes have the id "{twice[0]}"')


def _place(path: Path, name: str, data: Mapping[str, Any]) -> tuple[float, float]:
    headings = tuple(map(str, data))
    found = [[as_cell(data[headings[at]]) for at in find(headings)] for find in POSITION.values()]
    if not any(
        (meaning := coordinate_of(heading)) and meaning.plain for heading in headings
    ):  # an x and a y are of a drawing
        return np.nan, np.nan
    with suppress(ValueError):
        (lat,), (lon,) = found
        lat_deg, lon_deg = degrees(lat, "NS"), degrees(lon, "EW")
        meanings = [meaning for heading in headings if (meaning := coordinate_of(heading)) and not meaning.owner]
        plain = all(each.part == "degrees" and not each.counts_backward for each in meanings)
        if plain and abs(lat_deg) <= 90 and -180 <= lon_deg <= 360:
            return lat_deg, (lon_deg + 180) % 360 - 180 if lon_deg > 180 else lon_deg
    given = ", ".join(f"{heading} {data[heading]}" for heading in headings if coordinate_of(heading))
    raise InputError(f'{path}: node "{name}" should have one Latitude and one Longitude on the Earth, but has {given}')


def _amid(up: Floats, ends: Any) -> Floats:
    unknown, up = np.isnan(up[:, 0]), np.where(np.isnan(up), np.nanmean(up, axis=0), up)
    for _ in range(SPREADING_ROUNDS * unknown.any()):
        total = up.copy()
        np.add.at(total, ends, up[ends[:, ::-1]])
        up = np.where(unknown[:, None], total / lengths(total)[:, None], up)
    return up


def _mbps(data: Mapping[str, Any]) -> float:
    with suppress(ValueError):
        if 0 < (raw := float(str(data.get("LinkSpeedRaw")))) < np.inf:
            return raw / 1e6
    found = SPEED.search(" ".join(str(data.get(key, "")) for key in ("LinkLabel", "LinkNote", "label")))
    return float(found[1]) * UNIT_MBPS[found[2].upper()] if found else np.nan
