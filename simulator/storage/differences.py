"""Whether two runs are the same."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

MEASURED = {"control/solve_s"}


def datasets(path: Path) -> dict[str, Any]:
    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


def differences(one: dict[str, Any], other: dict[str, Any]) -> list[str]:
    """The datasets that are not in both, or differ in any bit. Measured times always do, and are left out."""

    def same(name: str) -> bool:
        in_both = name in one and name in other
        return in_both and np.array_equal(one[name], other[name], equal_nan=one[name].dtype.kind == "f")

    return sorted(name for name in (one.keys() | other.keys()) - MEASURED if not same(name))
