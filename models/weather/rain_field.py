"""Two Gaussian fields over the Earth that say where it rains, and how hard.

Their correlations in space are those of ITU-R P.618-13, section 2.2.4.1 (site diversity). The intensity's correlation
in time is exp(-2e-4 t / s) (ITU-R P.1853-1). Each field is a sum of random plane waves through space, so it is a plain
function of seed, place and time: it depends neither on the step nor on which sites are asked for.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtri

from ..geometry.vectors import dot, vector
from ..support.arrays import Floats, lengths
from ..support.kernels import inline_kernel, kernel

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

    def at(self, time_s: float) -> "_Instant":
        return _Instant(self.number_rad_km, self.phase_rad - self.rate_rad_s * time_s, self.amplitude)


class _Instant(NamedTuple):
    """The waves at one instant."""

    number_rad_km: Floats
    phase_rad: Floats
    amplitude: Floats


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
        """The occurrence is wanted everywhere at every step, so each site's cosines and sines are kept."""
        self._position_km = position_km.copy()
        self._rain_percent = rain_percent.copy()
        waves = self._occurrence
        phase_rad = waves.phase_rad[:, None] + sum(map(np.outer, waves.number_rad_km.T, position_km.T))
        phase_rad = (phase_rad - 2 * np.pi * np.rint(phase_rad / (2 * np.pi))).astype(np.float32)
        amplitude = waves.amplitude[:, None].astype(np.float32)
        self._cosines = amplitude * np.cos(phase_rad)
        self._sines = amplitude * np.sin(phase_rad)

    def over(self, position_km: Floats, rain_percent: Floats) -> "RainField":
        """The same weather, at other sites."""
        other = copy(self)
        other._settle(position_km, rain_percent)
        return other

    def occurrence(self, time_s: float) -> Floats:
        """[site]: standard normal. It rains where this is high, and gas and cloud follow it too."""
        return _turned_sum(self._cosines, self._sines, self._rate_rad_s * time_s)

    def intensity(self, position_km: Floats, time_s: float) -> Floats:
        """[site]: standard normal. It is needed only where it rains, so nothing is kept for each site."""
        return _levels(self._intensity.at(time_s), *np.array(position_km.T, float, order="C"))

    def percent(self, time_s: float) -> Floats:
        """[site]: for how much of the time its weather is worse than now. It rains where that is under its share."""
        occurrence = self._cosines, self._sines, self._rate_rad_s * time_s
        return _percents(*occurrence, self._intensity.at(time_s), self._position_km, self._rain_percent)


@kernel
def _turned_sum(cosines: Floats, sines: Floats, turn_rad: Floats) -> Floats:
    """Sums the waves, [wave, site], once each has turned so far. Single precision halves the memory that is read."""
    level = np.zeros(cosines.shape[1], np.float32)
    for wave in range(len(turn_rad)):
        cosine = np.float32(math.cos(turn_rad[wave]))
        sine = np.float32(math.sin(turn_rad[wave]))
        for site in range(len(level)):
            level[site] += cosines[wave, site] * cosine + sines[wave, site] * sine
    return level


@inline_kernel
def _cosine(turns: float) -> float:
    """Returns the cosine of so many turns, to within 1e-9. Unlike the library's, this series vectorises."""
    angle_rad = math.pi * (turns - np.rint(turns))  # half of what is left over
    square = angle_rad * angle_rad
    cosine = 1.0
    for power in (14, 12, 10, 8, 6, 4, 2):
        cosine = 1 - cosine * square * (1 / (power * (power - 1)))
    return float(2 * cosine * cosine - 1)


@kernel
def _levels(waves: _Instant, x_km: Floats, y_km: Floats, z_km: Floats) -> Floats:
    level = np.zeros(len(x_km))
    for wave, amplitude in enumerate(waves.amplitude):
        number, phase_rad = vector(waves.number_rad_km, wave), waves.phase_rad[wave]
        for site in range(len(level)):
            turns = (dot((x_km[site], y_km[site], z_km[site]), number) + phase_rad) * (0.5 / math.pi)
            level[site] += amplitude * _cosine(turns)
    return level


@kernel
def _percents(
    cosines: Floats, sines: Floats, turn_rad: Floats, intensity: _Instant, position_km: Floats, rain_percent: Floats
) -> Floats:
    """In rain, a site has two ranks from 0 (worst) to 1: how near it is to the rain's edge, and how light the rain is.

    Raised to these powers, the greater of them is still uniform, and it reaches 1 at the edge.
    """
    occurrence = _turned_sum(cosines, sines, turn_rad)
    percent, wet_site, wet = np.empty(len(occurrence)), np.empty(len(occurrence), np.int64), 0
    x_km, y_km, z_km = np.empty(len(occurrence)), np.empty(len(occurrence)), np.empty(len(occurrence))
    for site in range(len(percent)):
        percent[site] = 50 * math.erfc(occurrence[site] / math.sqrt(2))
        if percent[site] < rain_percent[site]:
            wet_site[wet] = site
            x_km[wet], y_km[wet], z_km[wet] = vector(position_km, site)
            wet += 1
    for place, level in enumerate(_levels(intensity, x_km[:wet], y_km[:wet], z_km[:wet])):
        site = wet_site[place]
        edge = percent[site] / rain_percent[site]
        light = math.erfc(level / math.sqrt(2)) / 2
        percent[site] = rain_percent[site] * max(edge ** (1 / EDGE_WEIGHT), light ** (1 / (1 - EDGE_WEIGHT)))
    return percent


def _directions(rng: np.random.Generator, count: int) -> Floats:
    vectors = rng.normal(size=(count, 3))
    return vectors / lengths(vectors)[:, None]
