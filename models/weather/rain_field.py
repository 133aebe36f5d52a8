"""A Gaussian field over the Earth, correlated in space and time, that says how bad each site's weather is.

In space the correlation is 0.94 exp(-d / 30 km) + 0.06 exp(-(d / 500 km)^2) (ITU-R P.618, site diversity), and in
time exp(-2e-4 t / s) (ITU-R P.1853-1). The field is a sum of random plane waves through space, so it is a plain
function of seed, place and time: it depends neither on the step nor on which sites are asked for.
"""

import numpy as np
from scipy.special import ndtr

from ..support.arrays import Floats

DECAY_PER_S = 2e-4
CELL_KM, CELL_SHARE, CELL_WAVES = 30.0, 0.94, 192
FRONT_KM, FRONT_WAVES = 500.0, 32


class RainField:
    def __init__(self, rng: np.random.Generator, position_km: Floats) -> None:
        # An exponential correlation has Cauchy wave numbers, and a Gaussian one has Gaussian ones.
        cells = rng.normal(size=(CELL_WAVES, 3)) / np.abs(rng.normal(size=(CELL_WAVES, 1))) / CELL_KM
        fronts = rng.normal(size=(FRONT_WAVES, 3)) * np.sqrt(2) / FRONT_KM
        # The cells drift together in one direction. At 6 m/s their decay in space is just the decay in time.
        wind = rng.normal(size=3)
        wind_km_s = wind / np.linalg.norm(wind) * CELL_KM * DECAY_PER_S
        self._rate_rad_s = np.append(cells @ wind_km_s, DECAY_PER_S * rng.standard_cauchy(FRONT_WAVES))
        share = np.repeat([CELL_SHARE / CELL_WAVES, (1 - CELL_SHARE) / FRONT_WAVES], [CELL_WAVES, FRONT_WAVES])
        phase = np.einsum("si,wi->sw", position_km, np.vstack([cells, fronts])) + rng.uniform(0, 2 * np.pi, len(share))
        self._waves = np.hstack([(np.sqrt(2 * share) * wave(phase)).astype(np.float32) for wave in (np.cos, np.sin)])

    def level(self, time_s: float) -> Floats:
        """[site]: standard normal."""
        turn = self._rate_rad_s * time_s
        level: Floats = np.einsum("sw,w->s", self._waves, np.append(np.cos(turn), np.sin(turn)).astype(np.float32))
        return level.astype(float)

    def percent(self, time_s: float) -> Floats:
        """[site]: for how much of the time its weather is worse than now."""
        return np.asarray(100 * ndtr(-self.level(time_s)))
