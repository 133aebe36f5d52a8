"""Where reports and exports may be written."""

from pathlib import Path

import h5py

from ...models.support.errors import InputError
from ...simulator.storage.segments import check_destination

SOURCES = {".toml": "a scenario", ".py": "a policy"}


def check_replaceable(path: Path) -> None:
    """They can be made again, so they replace each other freely; but never a run, a scenario or a policy."""
    check_destination(path, replace=True)
    if path.exists() and (kind := "a run file" if h5py.is_hdf5(path) else SOURCES.get(path.suffix)):
        raise InputError(f"{path} is {kind}, and would be lost; name another file")
