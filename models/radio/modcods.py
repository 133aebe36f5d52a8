"""The modulation and coding schemes of DVB-S2 and DVB-S2X (ETSI EN 302 307, normal frames)."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ..support.arrays import NONE, Floats, from_db
from ..support.immutable import Record
from ..support.tables import Row, Table

EXPECTED_FROM_DB, EXPECTED_UNTIL_DB = -10.0, 40.0


class Step(Row):
    """One step of the staircase that adaptive coding climbs."""

    modcod: int
    least_cnir: float
    """The C/(N+I) that it needs, as a ratio and with the margin."""
    mbps_per_mhz: float


@dataclass(frozen=True, eq=False)
class Modcods(Record):
    """In order of the Es/N0 that they need."""

    name: Sequence[str]
    bits_per_symbol: Floats
    esn0_db: Floats

    def steps(self, margin_db: float, roll_off: float) -> Table[Step]:
        """Returns the schemes that carry more than all that need less, after a first step that stands for none."""
        most_bits = np.maximum.accumulate(self.bits_per_symbol)
        _, best = np.unique(most_bits, return_index=True)
        return Step.table(
            1 + len(best),
            modcod=np.append(NONE, best),
            least_cnir=np.append(0, from_db(self.esn0_db[best] + margin_db)),
            mbps_per_mhz=np.append(0, self.bits_per_symbol[best] / (1 + roll_off)),
        )


def smoothed_rates(steps: Table[Step], ci_db: float) -> Floats:
    """Returns the Mbps per MHz at this C/I, averaged over each whole dB of C/N from `EXPECTED_FROM_DB` up."""
    cnr_db = np.arange(EXPECTED_FROM_DB, EXPECTED_UNTIL_DB) + np.linspace(-0.5, 0.5, 9)[:, None]
    cnir = 1 / (from_db(-cnr_db) + from_db(-ci_db))
    rates = steps["mbps_per_mhz"][np.searchsorted(steps["least_cnir"], cnir, side="right") - 1]
    return np.asarray(rates.mean(axis=0))


@cache
def dvb_s2x() -> Modcods:
    lines = (Path(__file__).parent / "modcods.csv").read_text().splitlines()
    name, bits, esn0_db = zip(*sorted(csv.reader(lines[1:]), key=lambda row: float(row[2])), strict=True)
    return Modcods(name, np.array(bits, float), np.array(esn0_db, float))
