"""Grids of triangles over the sphere, made by cutting each face of an icosahedron into `frequency` squared.

The triangles are nearly equal everywhere, so they serve as cells for users. Pachler (2024), Algorithm 1, takes its
candidate beams from such grids.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, lengths
from .earth import EQUATOR_KM

GOLDEN = (1 + 5**0.5) / 2
_CORNERS = np.array([np.roll([0, a, b * GOLDEN], turn) for a, b, turn in product((-1, 1), (-1, 1), range(3))])
_FACES = np.array(
    [each for each in combinations(_CORNERS, 3) if np.allclose([lengths(a - b) for a, b in combinations(each, 2)], 2)]
)
"""[face, corner, 3]"""
_FACE_RADIUS = float(lengths(_FACES[0, 0] - _FACES[0].mean(axis=0)) / lengths(_FACES[0].mean(axis=0)))
"""In radians at the middle of a face, where the triangles are largest."""


class Triangles(NamedTuple):
    """Those that hold some points. Places are unit vectors."""

    of_point: Ints
    centre: Floats
    corners: Floats
    """[triangle, 3, 3]"""


def frequency_for(radius_km: float) -> int:
    """The coarsest grid whose every triangle fits in a circle of this radius."""
    return max(1, int(np.ceil(_FACE_RADIUS * EQUATOR_KM / radius_km)))


def triangles_of(points: Floats, frequency: int, rotation: Floats | None = None) -> Triangles:
    faces = _FACES if rotation is None else _FACES @ rotation
    face = np.einsum("pi,fi->pf", points, faces.sum(axis=1)).argmax(axis=1)
    weights = np.maximum(np.einsum("pi,pij->pj", points, np.linalg.inv(faces)[face]), 0)
    whole = np.floor(weights / weights.sum(axis=1, keepdims=True) * frequency * (1 - 1e-12)).astype(np.int64)
    key = np.ravel_multi_index((face, *whole.T), (20, frequency, frequency, frequency))
    _, first, of_point = np.unique(key, return_index=True, return_inverse=True)
    whole = whole[first, None]
    upright = whole.sum(axis=2, keepdims=True) == frequency - 1
    corners = np.einsum("tcj,tji->tci", np.where(upright, whole + np.eye(3), whole + 1 - np.eye(3)), faces[face[first]])
    return Triangles(of_point, _unit(corners.sum(axis=1)), _unit(corners))


def all_centres(frequency: int) -> Floats:
    steps = [each for each in product(range(frequency), repeat=3) if frequency - 2 <= sum(each) < frequency]
    weights = np.array([np.add(each, (frequency - sum(each)) / 3) for each in steps])
    return _unit(np.einsum("tj,fji->fti", weights, _FACES).reshape(-1, 3))


def _unit(vectors: Floats) -> Floats:
    return vectors / lengths(vectors)[..., None]
