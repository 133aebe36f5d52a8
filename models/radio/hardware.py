"""The radio hardware and the rules of its links, as the catalogue and the user state them.

These are the tables of a scenario, with their limits and defaults. The catalogue's values come from Pachler (2024),
Tables 3.1 to 3.5.
"""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ..support.arrays import Floats, frozen
from ..support.durations import Delay
from ..support.settings import Count, NotNegative, Positive, Settings, Whole
from .antennas import bessel_gain_dbi, satellite_gain_dbi

FREQUENCY_STEP_GHZ = 0.25


def _in_order(bands: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    edges = [edge for band in bands for edge in band]
    if not bands or any(low >= high for low, high in bands) or any(a > b for a, b in pairwise(edges)):
        raise ValueError("should be [low, high] pairs in rising order without overlap, such as [[10.7, 12.7]]")
    return bands


Frequency = Annotated[float, Field(ge=1, le=100)]
Bands = Annotated[tuple[tuple[Frequency, Frequency], ...], AfterValidator(_in_order)]
Elevation = Annotated[float, Field(ge=0, lt=90)]
Reuse = Annotated[Count, Field(le=100)]
Level = Annotated[float, Field(ge=-200, le=200)]
ScanExponent = Annotated[float, Field(ge=0, le=5)]


class HigherPayload(Settings):
    """What differs on the satellites above an altitude."""

    above_km: Positive
    gain_dbi: Level | None = None
    eirp_dbw_hz: Level | None = None
    feeder_gain_dbi: Level | None = None
    feeder_gt_db_k: Level | None = None
    reuse: Reuse | None = None
    feeder_antennas: Whole | None = None
    shared_antennas: bool | None = None


class Payload(Settings):
    """A satellite's user beams, which transmit, and its feeder antennas, which receive."""

    gain_dbi: Level
    eirp_dbw_hz: Level
    loss_db: NotNegative
    beamwidth_deg: Annotated[float, Field(gt=0, le=60)] = 2.0
    pattern: Literal["s1528", "bessel"] = "s1528"
    side_lobe_db: Annotated[float, Field(ge=15, le=30)] = 20.0
    scan_exponent: ScanExponent = 1.2
    reuse: Reuse
    polarizations: Annotated[Count, Field(le=2)] = 2
    feeder_antennas: Whole
    shared_antennas: bool = False
    feeder_gain_dbi: Level
    feeder_gt_db_k: Level
    feeder_loss_db: NotNegative
    by_altitude: tuple[HigherPayload, ...] = ()

    def pattern_dbi(self, angle_deg: Floats, peak_dbi: float) -> Floats:
        """The gain off boresight of one of its antennas, for users or for feeder links."""
        if self.pattern == "bessel":
            return bessel_gain_dbi(angle_deg, peak_dbi, self.beamwidth_deg)
        return satellite_gain_dbi(angle_deg, peak_dbi, self.beamwidth_deg, self.side_lobe_db)

    def tiers(self) -> list[tuple[float, "Payload"]]:
        """Each altitude in km from which a payload flies, lowest first, and that payload."""
        tiers = [(0.0, self)]
        for higher in sorted(self.by_altitude, key=lambda higher: higher.above_km):
            changes = higher.model_dump(exclude={"above_km"}, exclude_none=True)
            tiers.append((higher.above_km, tiers[-1][1].model_copy(update=changes)))
        return tiers


class UserLink(Settings):
    """The downlink and the user's terminal."""

    bands_ghz: Bands
    channel_mhz: Annotated[float, Field(ge=10)] = 250.0
    min_elevation_deg: Elevation
    keep_out_deg: Annotated[float, Field(ge=0, le=45)] = 0.0
    dish_m: Positive
    efficiency: Annotated[float, Field(gt=0, le=1)] = 0.65
    scan_exponent: ScanExponent = 0.0
    noise_temperature_k: Positive = 200.0
    loss_db: NotNegative = 2.2

    @property
    def frequencies_ghz(self) -> Floats:
        """A grid over the bands for the weather's tables, since a beam's channels may lie anywhere in them."""
        grids = [
            np.linspace(low, high, 1 + int(np.ceil((high - low) / FREQUENCY_STEP_GHZ))) for low, high in self.bands_ghz
        ]
        return frozen(np.unique(np.concatenate(grids)))


class FeederLink(Settings):
    """The uplink and the gateway."""

    bands_ghz: Bands
    min_elevation_deg: Elevation
    dish_m: Positive
    gain_dbi: Level
    eirp_dbw_hz: Level

    @property
    def frequencies_ghz(self) -> Floats:
        """The middle of each band, where a feeder link is worked out."""
        return frozen(np.asarray(np.mean(self.bands_ghz, axis=1)))


class LinkRules(Settings):
    """How every link is judged."""

    interference: Literal["computed", "fixed"] = "computed"
    feeder_interference: Literal["computed", "fixed"] | None = None
    supply_limited: bool = False
    handover_interruption: Delay = 0.0
    retune_interruption: Delay = 0.0
    feeder_interruption: Delay = 0.0
    fixed_ci_db: Level = 17.96
    residual_ci_db: Level = 27.0
    isolation_db: NotNegative = 18.0
    margin_db: NotNegative = 0.5
    roll_off: Annotated[float, Field(ge=0, le=1)] = 0.1

    @property
    def constant_ci_db(self) -> float:
        """The C/I that a user link has with no other beam."""
        return self.fixed_ci_db if self.interference == "fixed" else self.residual_ci_db

    @property
    def computes_feeder_interference(self) -> bool:
        return (self.feeder_interference or self.interference) == "computed"

    @property
    def constant_feeder_ci_db(self) -> float:
        """The C/I that a feeder link has with no other."""
        return self.residual_ci_db if self.computes_feeder_interference else self.fixed_ci_db
