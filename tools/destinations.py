"""Where reports and exports may be written."""

from pathlib import Path

import h5py

from ..models.errors import InputError
from ..simulator.running import check_destination


def check_not_a_run(path: Path) -> None:
    """They can be made again, so they replace each other freely; but never a run."""
    check_destination(path, replace=True)
    if path.exists() and h5py.is_hdf5(path):
        raise InputError(f"{path} is a run file, and would be lost; name another file")
