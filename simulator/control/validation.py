"""Checks that a policy's decision has the right form. Whether it is legal is another matter."""

from typing import Any

import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.errors import InputError


class BadDecision(InputError):
    """A policy returned something that is no decision."""


class MalformedDecision(Exception):
    """Its message goes on from "the policy returned"."""


def integers(value: Any, what: str, length: int | None = None) -> Ints:
    """A copy, so that the policy cannot change it later."""
    is_vector = type(value) is np.ndarray and value.shape == (value.size if length is None else length,)
    array: Ints = value if is_vector else _vector(value, what, length)
    if array.dtype.kind not in "iu" and len(array):
        raise MalformedDecision(f"{array.dtype} values; expected integers for {what} (try .astype(int))")
    return array.astype(np.int64)


def numbers(value: Any, what: str, length: int | None = None, finite: bool = True) -> Floats:
    array = value if type(value) is np.ndarray and value.shape == (length,) else _vector(value, what, length)
    if array.dtype.kind not in "iuf" or not (np.isfinite(array) if finite else ~np.isnan(array)).all():
        raise MalformedDecision(f"values that are not finite numbers for {what}")
    return array.astype(float)


def fields(value: Any, kind: Any) -> tuple[Any, ...]:
    """The parts of a named tuple, or of a plain one in its place."""
    if type(value) is kind:
        return tuple(value)
    if not (isinstance(value, tuple) and 0 <= len(kind._fields) - len(value) <= len(kind._field_defaults)):
        raise MalformedDecision(f"{_described(value)}; expected {kind.__name__}({', '.join(kind._fields)})")
    return tuple(kind(*value))


def _vector(value: Any, what: str, length: int | None) -> np.ndarray[Any, Any]:
    expected = f"expected an array of shape ({'n' if length is None else length},) for {what}"
    try:
        array = np.asarray(value)
    except ValueError:
        raise MalformedDecision(f"a ragged sequence; {expected}") from None
    if array.ndim != 1 or length not in (None, len(array)):
        raise MalformedDecision(f"{_described(array if array.ndim else value)}; {expected}")
    return array


def _described(value: Any) -> str:
    if value is None:
        return "None (is a return statement missing?)"
    return f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
