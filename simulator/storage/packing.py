"""A segment: the rows of some finished steps, typed and compressed as the run file will hold them."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .file_format import Rows, growing_type

COMPRESSED, SIZES, SHAPE = "|compressed", "|sizes", "|shape"
"""Suffixes for an array with a value for each step and beam, or step and satellite. Each step is one HDF5 chunk."""
ATTRIBUTE = "@"
"""The prefix of a root attribute."""
TOTAL = "="
"""The prefix of a dataset that covers all the steps so far, and so replaces that of an earlier segment."""


class Segment(dict[str, Any]):
    """Arrays by the name of their dataset."""

    def brief(self) -> "Segment":
        """Without the arrays of each beam and satellite."""
        return Segment({key: values for key, values in self.items() if not is_detail(key)})


def is_detail(key: str) -> bool:
    return "|" in key


def packed(rows: Rows, detail: bool = True) -> Segment:
    """One step's rows."""
    segment = Segment()
    for name, given in rows.items():
        if np.ndim(given) == 1:
            segment[name] = np.array(given, growing_type(name))
        elif detail:
            values = np.array(given, growing_type(name))
            chunk = np.frombuffer(_compressed(values), np.uint8)
            segment[name + COMPRESSED], segment[name + SIZES] = chunk, np.array([len(chunk)])
            segment[name + SHAPE] = np.array(values.shape[1:])
    return segment


def standing(totals: Rows, figures: Mapping[str, Any]) -> Segment:
    """What is true of the run as a whole, after some steps."""
    typed = {TOTAL + name: np.array(values, growing_type(name)) for name, values in totals.items()}
    return Segment(typed | {ATTRIBUTE + name: value for name, value in figures.items()})


def joined(segments: Sequence[Segment]) -> Segment:
    """Their rows alone."""
    return Segment(
        {
            key: last if key.endswith(SHAPE) else np.concatenate([each[key] for each in segments])
            for key, last in segments[-1].items()
            if not key.startswith((ATTRIBUTE, TOTAL))
        }
    )


def _compressed(values: Any) -> bytes:
    """As HDF5's shuffle and gzip filters would do it."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(values.reshape(-1, 1).view(np.uint8).T.tobytes()) + packer.flush()
