"""A fleet's radio hardware, as arrays that kernels can read.

The settings of `hardware` are spread into one value for each satellite, and the patterns of `antennas` are
tabulated for each kind of link.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.immutable import Immutable, lazy
from ..support.kernels import inner_kernel, lean_kernel
from .antennas import dish_gain_dbi, finely, ground_gain_dbi, scan_table, table_gain, table_index, tabulate
from .hardware import FeederLink, LinkRules, Payload, UserLink
from .spectrum import Spectrum

Direction = Floats | tuple[float, float, float]


class Patterns(NamedTuple):
    """The two ends of a kind of link, as `antennas.tabulate` gives them."""

    satellite: Floats
    """[tier, point]"""
    tier: Ints
    """[satellite]"""
    ground: Floats
    """[band, point]"""


class FineTables(NamedTuple):
    """The user links' patterns, as `antennas.finely` gives them, and what `scan_table` gives for each end."""

    transmit: Floats
    tier: Ints
    receive: Floats
    satellite_scan: Floats
    terminal_scan: Floats


@lean_kernel
def terminal_gain(patterns: Patterns, aim: Direction, direction: Direction) -> float:
    """The gain of a terminal that points along `aim`, towards `direction`, as a share of its peak in the lowest band.

    Both are unit vectors. This is a kernel, so that a policy's own kernels can call it.
    """
    return table_gain(patterns.ground[0], _chord_index(aim, direction))


@lean_kernel
def satellite_gain(patterns: Patterns, satellite: int, aim: Direction, direction: Direction) -> float:
    """The gain of a satellite's beam that points along `aim`, towards `direction`, as a share of its peak.

    Both are unit vectors, and only the angle between them matters, so both may be reversed. This is a kernel too.
    """
    return table_gain(patterns.satellite[patterns.tier[satellite]], _chord_index(aim, direction))


@inner_kernel
def _chord_index(aim: Direction, direction: Direction) -> float:
    return table_index(direction[0] - aim[0], direction[1] - aim[1], direction[2] - aim[2])


class Radio(Immutable):
    """The settings, with those that differ by altitude spread into one value for each satellite."""

    def __init__(
        self, payload: Payload, user_link: UserLink, feeder_link: FeederLink, rules: LinkRules, altitude_km: Floats
    ) -> None:
        self.payload, self.user_link, self.feeder_link, self.rules = payload, user_link, feeder_link, rules
        self.altitude_km = np.array(altitude_km, float)
        self.spectrum = Spectrum.of(user_link, payload)
        floors_km, tiers = zip(*payload.tiers(), strict=True)
        tier = np.searchsorted(floors_km[1:], altitude_km)

        def spread(name: str) -> Any:
            return np.array([getattr(each, name) for each in tiers])[tier]

        self.gain_dbi: Floats = spread("gain_dbi")
        self.eirp_dbw_hz: Floats = spread("eirp_dbw_hz")
        self.feeder_gt_db_k: Floats = spread("feeder_gt_db_k")
        self.reuse: Ints = spread("reuse")
        self.feeder_antennas: Ints = spread("feeder_antennas")
        self.shared_antennas: Bools = spread("shared_antennas")

        user_ghz = np.mean(user_link.bands_ghz, axis=1)
        user_dbi = dish_gain_dbi(user_link.dish_m, user_ghz, user_link.efficiency)
        self.user_patterns = Patterns(
            _satellite_tables(payload, [each.gain_dbi for each in tiers]),
            tier,
            _ground_tables(user_link.dish_m, user_ghz, user_dbi),
        )
        feeder_ghz = feeder_link.frequencies_ghz
        self.feeder_patterns = Patterns(
            _satellite_tables(payload, [each.feeder_gain_dbi for each in tiers]),
            tier,
            _ground_tables(feeder_link.dish_m, feeder_ghz, np.full(len(feeder_ghz), feeder_link.gain_dbi)),
        )

    @lazy
    def fine_tables(self) -> FineTables:
        transmit, tier, receive = self.user_patterns
        scans = (scan_table(end.scan_exponent) for end in (self.payload, self.user_link))
        return FineTables(finely(transmit), tier, finely(receive), *scans)


def _satellite_tables(payload: Payload, peaks_dbi: Sequence[float]) -> Floats:
    return np.array([tabulate(partial(payload.pattern_dbi, peak_dbi=peak)) for peak in peaks_dbi])


def _ground_tables(dish_m: float, frequencies_ghz: Floats, peaks_dbi: Floats) -> Floats:
    bands = zip(frequencies_ghz, peaks_dbi, strict=True)
    return np.array([tabulate(partial(ground_gain_dbi, peak_dbi=p, dish_m=dish_m, frequency_ghz=f)) for f, p in bands])
