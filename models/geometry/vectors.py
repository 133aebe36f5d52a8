"""Vectors of three numbers, for kernels. They are tuples, so they live in registers."""

import math

from ..support.arrays import Floats
from ..support.kernels import inline_kernel

Vector = tuple[float, float, float]


@inline_kernel
def vector(vectors: Floats, row: int) -> Vector:
    """Returns one row of an array of shape [row, 3]."""
    return vectors[row, 0], vectors[row, 1], vectors[row, 2]


@inline_kernel
def store(vectors: Floats, row: int, value: Vector) -> None:
    vectors[row, 0], vectors[row, 1], vectors[row, 2] = value


@inline_kernel
def dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inline_kernel
def minus(one: Vector, other: Vector) -> Vector:
    return one[0] - other[0], one[1] - other[1], one[2] - other[2]


@inline_kernel
def length(value: Vector) -> float:
    return math.sqrt(value[0] * value[0] + value[1] * value[1] + value[2] * value[2])


@inline_kernel
def unit(value: Vector) -> Vector:
    scale = 1 / length(value)
    return value[0] * scale, value[1] * scale, value[2] * scale


@inline_kernel
def look(ground_km: Vector, up: Vector, position_km: Vector) -> tuple[float, float]:
    """Returns the sine of a position's elevation from a place on the ground, and its range in km."""
    x = position_km[0] - ground_km[0]
    y = position_km[1] - ground_km[1]
    z = position_km[2] - ground_km[2]
    range_km = math.sqrt(x * x + y * y + z * z)
    sine = (x * up[0] + y * up[1] + z * up[2]) / range_km
    return (1.0 if sine > 1 else sine), range_km
