"""A fleet's radio hardware, as arrays that kernels can read.

The settings of `hardware` are spread into one value for each satellite, and the patterns of `antennas` are
tabulated for each kind of link.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, from_db
from ..support.immutable import Immutable, lazy
from ..support.kernels import inner_kernel, lean_kernel
from ..support.tables import Row, Table
from .antennas import cone_rad, dish_gain_dbi, finely, ground_gain_dbi, scan_table, table_gain, table_index, tabulate
from .hardware import FeederLink, LinkRules, Payload, UserLink
from .modcods import Step, dvb_s2x, smoothed_rates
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


class Isolation(NamedTuple):
    """When two links of one kind are too close to share a frequency."""

    patterns: Patterns
    least_gain: float
    """They are too close if the two antennas' gains, as shares of their peaks, multiply to this or more."""
    ground_cosine: float
    satellite_cosine: float
    """With `ground_cosine`, the cones outside which that antenna alone isolates enough."""

    @classmethod
    def of(cls, patterns: Patterns, isolation_db: float) -> "Isolation":
        least_gain = float(from_db(-isolation_db))
        return cls(
            patterns=patterns,
            least_gain=least_gain,
            ground_cosine=math.cos(cone_rad(patterns.ground[0], least_gain)),
            satellite_cosine=math.cos(cone_rad(patterns.satellite.max(axis=0), least_gain)),
        )


class SatelliteRadio(Row):
    eirp_w_hz: float
    limit_w_mhz: float
    """The radio power of a user link at full power."""
    feeder_w_hz_k: float
    """A gateway's EIRP density times this satellite's G/T, after losses."""
    reuse: int
    feeder_antennas: int
    shared_antennas: bool


class Channel(Row):
    frequency_ghz: float
    low_mhz: float
    high_mhz: float
    """With `low_mhz`, its span when the bands are laid end to end."""
    band: int


class FeederBand(Row):
    frequency_ghz: float
    width_mhz: float
    """In all its polarisations."""


class LinkTerms(NamedTuple):
    """What all the links have in common. Gains and losses are ratios."""

    satellite_exponent: float
    terminal_exponent: float
    terminal_gain_1ghz: float
    """After the losses at both ends. A dish's gain grows with the square of the frequency."""
    receiver_k: float
    distortion: float
    feeder_distortion: float
    """With `distortion`, the I/C that a link has with no other link."""
    polarizations: int
    reuse: int
    supply_limited: bool


class RadioTables(NamedTuple):
    """What the kernels of the link budgets read."""

    terms: LinkTerms
    satellites: Table[SatelliteRadio]
    channels: Table[Channel]
    feeder_bands: Table[FeederBand]
    steps: Table[Step]
    expected_mbps_per_mhz: Floats
    """As `smoothed_rates` gives them."""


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
        self.shares_antennas = bool(self.shared_antennas.any())
        self.every_reuse_slot: Ints = np.full(len(tier), self.spectrum.reuse)
        """[satellite]: as `reuse` would be if no satellite had fewer antennas than another."""

    @lazy
    def tables(self) -> RadioTables:
        payload, terminal, gateway, rules = self.payload, self.user_link, self.feeder_link, self.rules
        terminal_dbi = dish_gain_dbi(terminal.dish_m, 1.0, terminal.efficiency)
        terms = LinkTerms(
            satellite_exponent=float(payload.scan_exponent),
            terminal_exponent=float(terminal.scan_exponent),
            terminal_gain_1ghz=float(from_db(terminal_dbi - terminal.loss_db - payload.loss_db)),
            receiver_k=float(terminal.noise_temperature_k),
            distortion=float(from_db(-rules.constant_ci_db)),
            feeder_distortion=float(from_db(-rules.constant_feeder_ci_db)),
            polarizations=self.spectrum.polarizations,
            reuse=self.spectrum.reuse,
            supply_limited=rules.supply_limited,
        )
        satellites = SatelliteRadio.table(
            len(self.altitude_km),
            eirp_w_hz=from_db(self.eirp_dbw_hz),
            limit_w_mhz=1e6 * from_db(self.eirp_dbw_hz - self.gain_dbi),
            feeder_w_hz_k=from_db(gateway.eirp_dbw_hz + self.feeder_gt_db_k - payload.feeder_loss_db),
            reuse=self.reuse,
            feeder_antennas=self.feeder_antennas,
            shared_antennas=self.shared_antennas,
        )
        edges_mhz = np.append(0, np.cumsum(self.spectrum.bandwidth_mhz))
        channels = Channel.table(
            len(self.spectrum),
            frequency_ghz=self.spectrum.frequency_ghz,
            low_mhz=edges_mhz[:-1],
            high_mhz=edges_mhz[1:],
            band=self.spectrum.band,
        )
        feeder_bands = FeederBand.table(
            len(gateway.bands_ghz),
            frequency_ghz=gateway.frequencies_ghz,
            width_mhz=1000 * np.ptp(gateway.bands_ghz, axis=1) * payload.polarizations,
        )
        steps = dvb_s2x().steps(rules.margin_db, rules.roll_off)
        return RadioTables(
            terms=terms,
            satellites=satellites,
            channels=channels,
            feeder_bands=feeder_bands,
            steps=steps,
            expected_mbps_per_mhz=smoothed_rates(steps, rules.fixed_ci_db),
        )

    @lazy
    def user_isolation(self) -> Isolation:
        return Isolation.of(self.user_patterns, self.rules.isolation_db)

    @lazy
    def feeder_isolation(self) -> Isolation:
        return Isolation.of(self.feeder_patterns, self.rules.isolation_db)

    @lazy
    def gateway_envelope(self) -> Floats:
        """The most gain that a gateway has in any band, at or beyond each angle of its table."""
        return np.maximum.accumulate(self.feeder_patterns.ground.max(axis=0)[::-1])[::-1].copy()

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
