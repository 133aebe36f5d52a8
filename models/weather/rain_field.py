"""Two Gaussian fields over the Earth that say where it rains, and how hard.

Their correlations in space are those of ITU-R P.618-13, section 2.2.4.1 (site diversity). The intensity's correlation
in time is exp(-2e-4 t / s) (ITU-R P.1853-1). Each field is a sum of random plane waves through space, so it is a plain
function of seed, place and time: it depends neither on the step nor on which sites are asked for.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtri, ndtr

from ..support.arrays import Floats, lengths
from ..support.kernels import kernel

DECAY_PER_S = 2e-4
WIND_KM_S = 0.006
"""Everything drifts in one direction. At this speed the intensity's decay over 30 km is just its decay in time."""
CELL_WAVES, FRONT_WAVES = 128, 32
FINEST_DRIFT_KM = 4.0
"""Finer detail of a rain area's edge drifts more slowly than the wind, so that the rain does not flicker on and off."""
EDGE_WEIGHT = 0.1
"""How far the depth within a rain area limits the intensity. With 0, heavy rain could start at once. A larger weight
gives a gentler start, and makes neighbours fade together more often than P.618 says: this one by up to a sixth."""


class Correlation(NamedTuple):
    """At a distance d it is `cell_share` exp(-d / `cell_km`) + (1 - `cell_share`) exp(-(d / `front_km`)^2)."""

    cell_share: float
    cell_km: float
    front_km: float


OCCURRENCE = Correlation(0.7, 60.0, 700.0)
INTENSITY = Correlation(0.94, 30.0, 500.0)


class Waves(NamedTuple):
    """A standard normal field. Each array has one row for each wave."""

    number_rad_km: Floats
    rate_rad_s: Floats
    phase_rad: Floats
    amplitude: Floats

    @classmethod
    def drawn(cls, rng: np.random.Generator, correlation: Correlation, wind_km_s: Floats) -> "Waves":
        # An exponential correlation has Cauchy wave numbers, and a Gaussian one has Gaussian ones. Their lengths are
        # drawn one from each quantile, so that every seed comes close to the correlation.
        cells, fronts = ((np.arange(count) + rng.random(count)) / count for count in (CELL_WAVES, FRONT_WAVES))
        length = np.append(
            np.sqrt(3 * fdtri(3, 1, cells)) / correlation.cell_km, np.sqrt(2 * chdtri(3, fronts)) / correlation.front_km
        )
        number = length[:, None] * _directions(rng, len(length))
        shares = correlation.cell_share / CELL_WAVES, (1 - correlation.cell_share) / FRONT_WAVES
        amplitude = np.sqrt(2 * np.repeat(shares, [CELL_WAVES, FRONT_WAVES]))
        return cls(number, number @ wind_km_s, rng.uniform(0, 2 * np.pi, len(length)), amplitude)

    def phases_rad(self, position_km: Floats, time_s: float) -> Floats:
        """[site, wave], within one turn, and so in single precision, whose cosines are much quicker."""
        return _phases_rad(position_km.copy(), self.number_rad_km.T.copy(), self.phase_rad - self.rate_rad_s * time_s)


class RainField:
    def __init__(self, rng: np.random.Generator, position_km: Floats, rain_percent: Floats) -> None:
        """`rain_percent` is each site's share of rainy time."""
        wind_km_s = WIND_KM_S * _directions(rng, 1)[0]
        occurrence, self._intensity = (Waves.drawn(rng, each, wind_km_s) for each in (OCCURRENCE, INTENSITY))
        self._intensity.rate_rad_s[CELL_WAVES:] = DECAY_PER_S * rng.standard_cauchy(FRONT_WAVES)
        self._rate_rad_s = occurrence.rate_rad_s / np.maximum(1, FINEST_DRIFT_KM * lengths(occurrence.number_rad_km))
        self._occurrence = occurrence
        self._settle(position_km, rain_percent)

    def _settle(self, position_km: Floats, rain_percent: Floats) -> None:
        self._position_km, self._rain_percent = position_km, rain_percent
        phase_rad, amplitude = (
            self._occurrence.phases_rad(position_km, 0),
            self._occurrence.amplitude.astype(np.float32),
        )
        self._waves = np.hstack([amplitude * wave(phase_rad) for wave in (np.cos, np.sin)])

    def over(self, position_km: Floats, rain_percent: Floats) -> "RainField":
        """The same weather, at other sites."""
        other = copy(self)
        other._settle(position_km, rain_percent)
        return other

    def occurrence(self, time_s: float) -> Floats:
        """[site]: standard normal. It rains where this is high, and gas and cloud follow it too."""
        turn = self._rate_rad_s * time_s
        level: Floats = np.einsum("sw,w->s", self._waves, np.append(np.cos(turn), np.sin(turn)).astype(np.float32))
        return level.astype(float)

    def intensity(self, position_km: Floats, time_s: float) -> Floats:
        """Standard normal. It is needed only where it rains, so nothing is kept for each site."""
        waves = np.cos(self._intensity.phases_rad(position_km, time_s))
        return np.asarray(np.einsum("sw,w->s", waves, self._intensity.amplitude.astype(np.float32)), float)

    def percent(self, time_s: float) -> Floats:
        """[site]: for how much of the time its weather is worse than now. It rains where that is under its share.

        In rain, a site has two ranks from 0 (worst) to 1: how near it is to the rain's edge, and how light the rain is.
        Raised to these powers, the greater of them is still uniform, and it reaches 1 at the edge.
        """
        percent: Floats = 100 * ndtr(-self.occurrence(time_s))
        wet = np.flatnonzero(percent < self._rain_percent)
        edge, light = percent[wet] / self._rain_percent[wet], ndtr(-self.intensity(self._position_km[wet], time_s))
        percent[wet] = self._rain_percent[wet] * np.maximum(edge ** (1 / EDGE_WEIGHT), light ** (1 / (1 - EDGE_WEIGHT)))
        return percent


@kernel
def _phases_rad(position_km: Floats, number_rad_km: Floats, offset_rad: Floats) -> Floats:
    phase_rad = np.empty((len(position_km), len(offset_rad)), np.float32)
    for site in range(len(position_km)):
        x, y, z = position_km[site, 0], position_km[site, 1], position_km[site, 2]
        for wave in range(len(offset_rad)):
            whole = x * number_rad_km[0, wave] + y * number_rad_km[1, wave] + z * number_rad_km[2, wave]
            whole += offset_rad[wave]
            phase_rad[site, wave] = whole - 2 * np.pi * np.rint(whole * (0.5 / np.pi))
    return phase_rad


def _directions(rng: np.random.Generator, count: int) -> Floats:
    vectors = rng.normal(size=(count, 3))
    return vectors / lengths(vectors)[:, None]
