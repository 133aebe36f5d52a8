from ..observation import Observation
from ..policies import OnBoard, RoutingPolicy


class MaxElevation(RoutingPolicy):
    """Each beam takes its highest satellite. The rule runs on board and needs no commands."""

    def decide(self, obs: Observation) -> OnBoard:
        return OnBoard()
