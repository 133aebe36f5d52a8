"""Arrays, made small for the page. `data.js` unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np

from ...models.support.arrays import Ints

Packed = dict[str, str]
SPARE_BITS = 13
"""Of a single-precision number's 23. What is left keeps three figures."""


def packed(values: Any) -> Packed:
    """In single precision, which holds any index exactly. Each byte of the numbers is compressed with its like."""
    planes = np.ascontiguousarray(values, "<f4").reshape(-1, 1).view(np.uint8).T
    return {"numbers": _text(planes.tobytes())}


def roughly(values: Any) -> Packed:
    """To three figures."""
    bits = np.array(values, "<f4").view("<u4")
    return packed(((bits + (1 << SPARE_BITS - 1)) >> SPARE_BITS << SPARE_BITS).view("<f4"))


def packed_bits(flags: Any) -> Packed:
    return {"bytes": _text(np.packbits(flags).tobytes())}


def evenly(count: int, most: int) -> Ints:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def listed(values: Any) -> list[float | None]:
    """For a short series, as plain JSON."""
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]


def _text(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 3)).decode()
