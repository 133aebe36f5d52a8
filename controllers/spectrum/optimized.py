"""A fixed spectrum plan, improved by search.

It starts from water-filling and moves beams to other channels while that gains, keeping apart every pair of beams in
conflict. The problem and the neighbourhood search are those of Pachler (2024), Eq. 5.20 and Algorithm 5. The fast
method, by annealing, is beamloop's own.
"""

from dataclasses import replace
from typing import Literal

from ...models.radio.spectrum import Channels
from ...models.support.settings import Count
from ..observation import Observation
from ..policies import SpectrumPolicy
from .annealing import anneal
from .assignment import Assignment, Worth
from .water_filling import needed_mhz, reuse_slots, water_fill


class OptimizedSpectrum(SpectrumPolicy):
    """A fixed plan, improved from water-filling by neighbourhood search: Pachler (2024), Eq. 5.20.

    `objective` is the most "throughput"; or the most "beams", on the least spectrum; or "power", which is the thesis's:
    the most beams, then the least power that carries their demand, for which a beam wants more spectrum.
    The "fast" method re-seats one beam and those it displaces, `sweeps` times over for each beam. "neighbourhood" is
    Algorithm 5, with a MILP for `neighbours` beams at a time until `patience` in a row gain nothing. "exact" is one
    MILP for all.
    """

    fixed = True

    def __init__(
        self,
        objective: Literal["throughput", "beams", "power"] = "throughput",
        method: Literal["fast", "neighbourhood", "exact"] = "fast",
        sweeps: Count = 200,
        neighbours: Count = 20,
        patience: Count = 15,
    ) -> None:
        self.objective, self.method = objective, method
        self.sweeps, self.neighbours, self.patience = sweeps, neighbours, patience

    def decide(self, obs: Observation) -> Channels:
        assert obs.conflicts is not None
        spectrum, needed, slots = obs.world.spectrum, needed_mhz(obs), reuse_slots(obs)
        worth = Worth.of_throughput(needed) if self.objective == "throughput" else Worth.of_beams(needed, spectrum)
        problem = Assignment(spectrum, obs.conflicts, worth, slots)
        start = water_fill(spectrum, obs.conflicts, needed, slots)
        if self.objective == "power":
            # A search that is hot enough to trade beams cannot tell one power from another, so beams are settled first.
            if self.method != "neighbourhood":
                start = anneal(problem, start, self.sweeps, obs.rng)
            problem = replace(problem, worth=Worth.of_power(needed, obs.world.nominal_mbps_per_mhz))
        if self.method == "neighbourhood":
            return problem.by_neighbourhoods(start, obs, self.neighbours, self.patience)
        found = anneal(problem, start, self.sweeps, obs.rng)
        return found if self.method == "fast" else problem.exact(found, obs.solver)
