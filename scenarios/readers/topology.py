"""A ground network from GraphML or GML, as the Internet Topology Zoo publishes them."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from ...models.geometry.earth import up_vectors
from ...models.network.backbone import Backbone
from ...models.support.arrays import Floats, lengths
from ...models.support.errors import InputError, InputWarning, some_of
from ...models.world import Stations
from .nested import refuse_entities, too_deep

SPEED = re.compile(r"(\d+(?:\.\d+)?)(?:\s*-\s*\d+(?:\.\d+)?)?\s*([KMGT])b(?:ps|it)", re.IGNORECASE)
"""Of a range of speeds, the lowest counts."""
UNIT_MBPS = {"K": 1e-3, "M": 1, "G": 1e3, "T": 1e6}
SPREADING_ROUNDS = 200


def read_topology(path: Path, text: str, antennas: int, min_elevation_deg: float) -> tuple[Stations, Backbone]:
    """Nodes without coordinates are put amid their neighbours. They have demand and relay, but are no candidates."""
    graph = _parse(path, text)
    index = {node: place for place, node in enumerate(graph)}
    nodes = [{key.lower(): value for key, value in data.items()} for _, data in graph.nodes(data=True)]
    names = [str(data.get("label", node)) for node, data in zip(graph, nodes, strict=True)]
    places = [_place(path, name, data) for name, data in zip(names, nodes, strict=True)]
    lat_deg, lon_deg = np.array(places).reshape(-1, 2).T
    if not len(known := np.flatnonzero(~np.isnan(lat_deg))):
        raise InputError(f"{path}: no node has a Latitude and a Longitude")
    if unknown := [names[node] for node in np.flatnonzero(np.isnan(lat_deg))]:
        message = (
            f"{path}: {len(unknown)} nodes have no coordinates, so they lie amid their neighbours and are no candidates"
        )
        warnings.warn(f"{message}: {some_of(unknown)}", InputWarning, stacklevel=2)
    edges = [(index[one], index[other], data) for one, other, data in graph.edges(data=True) if one != other]
    ends = np.array([edge[:2] for edge in edges], np.int64).reshape(-1, 2)
    network = Backbone(
        names, _amid(up_vectors(lat_deg, lon_deg), ends), known, ends, np.array([_mbps(edge[2]) for edge in edges])
    )
    sites = [names[node] for node in known], lat_deg[known], lon_deg[known], np.full(len(known), antennas)
    return Stations(*sites, min_elevation_deg), network


def _parse(path: Path, text: str) -> Any:
    refuse_entities(path, text)
    try:
        if text.lstrip().startswith("<"):
            return nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text), force_multigraph=True)
        # The Zoo's GML has parallel links without declaring them, and may give them one key.
        plain = re.sub(r"^\s*(multigraph|key)\s+\S+\s*$", "", text, flags=re.MULTILINE)
        return nx.parse_gml(re.sub(r"graph\s*\[", "graph [ multigraph 1", plain, count=1), label="id")
    except RecursionError:
        raise too_deep(path) from None
    except (nx.NetworkXError, ParseError, ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise InputError(f"{path}: not a readable GraphML or GML file: {error}") from None


def _place(path: Path, name: str, data: Mapping[str, Any]) -> tuple[float, float]:
    lat, lon = data.get("latitude", data.get("lat")), data.get("longitude", data.get("lon"))
    if lat is None and lon is None:
        return np.nan, np.nan
    try:
        if abs(float(lat)) <= 90 and -180 <= float(lon) <= 360:
            return float(lat), (float(lon) + 180) % 360 - 180 if float(lon) > 180 else float(lon)
    except (TypeError, ValueError):
        pass
    raise InputError(f'{path}: node "{name}" has Latitude {lat} and Longitude {lon}, which is no place on Earth')


def _amid(up: Floats, ends: Any) -> Floats:
    unknown, up = np.isnan(up[:, 0]), np.where(np.isnan(up), np.nanmean(up, axis=0), up)
    for _ in range(SPREADING_ROUNDS * unknown.any()):
        total = up.copy()
        np.add.at(total, ends, up[ends[:, ::-1]])
        up = np.where(unknown[:, None], total / lengths(total)[:, None], up)
    return up


def _mbps(data: Mapping[str, Any]) -> float:
    if isinstance(raw := data.get("LinkSpeedRaw"), int | float) and raw > 0:
        return raw / 1e6
    found = SPEED.search(" ".join(str(data.get(key, "")) for key in ("LinkLabel", "LinkNote", "label")))
    return float(found[1]) * UNIT_MBPS[found[2].upper()] if found else np.nan
