"""The modulation and coding schemes of DVB-S2 and DVB-S2X (ETSI EN 302 307, normal frames)."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ..support.arrays import NONE, Floats, Ints
from ..support.immutable import Record, lazy


@dataclass(frozen=True, eq=False)
class Modcods(Record):
    """In order of the Es/N0 that they need."""

    name: Sequence[str]
    bits_per_symbol: Floats
    esn0_db: Floats

    @lazy
    def _best_so_far(self) -> Ints:
        record = np.maximum.accumulate(self.bits_per_symbol)
        return np.append(NONE, np.searchsorted(record, record))

    def best(self, esn0_db: Floats) -> Ints:
        """The scheme with the most bits that works at this Es/N0, or -1."""
        return self._best_so_far[np.searchsorted(self.esn0_db, esn0_db, side="right")]


@cache
def dvb_s2x() -> Modcods:
    lines = (Path(__file__).parent / "modcods.csv").read_text().splitlines()
    name, bits, esn0_db = zip(*sorted(csv.reader(lines[1:]), key=lambda row: float(row[2])), strict=True)
    return Modcods(name, np.array(bits, float), np.array(esn0_db, float))
