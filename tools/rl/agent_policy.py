"""Runs a trained agent as an ordinary routing policy."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...controllers import Bools, Ints, Observation, RoutingPolicy
from .candidates import USUAL_CANDIDATES, Candidates


class AgentPolicy(RoutingPolicy):
    """Subclass it and write `act`. Set `candidates` to the number that the agent was trained with."""

    candidates = USUAL_CANDIDATES

    @abstractmethod
    def act(self, observation: NDArray[np.float32], mask: Bools) -> Any:
        """Given what the environments show, [beam, candidate, feature], return one candidate for each beam."""

    def decide(self, obs: Observation) -> Ints:
        choices = Candidates.of(obs, self.candidates)
        return choices.chosen(self.act(choices.features, choices.mask))
