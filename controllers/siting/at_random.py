"""Siting by chance: stations are drawn evenly from the candidates.

It shows how much the other methods gain, and comes from no paper.
"""

from ...models.support.arrays import Ints
from ..observation import Survey
from ..policies import SitingPolicy


class AtRandom(SitingPolicy):
    """Any of the candidates, to compare the other methods with."""

    def decide(self, obs: Survey) -> Ints:
        return obs.rng.choice(len(obs.world.candidates), obs.world.station_count, replace=False)
