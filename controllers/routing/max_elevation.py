"""Routing by highest elevation: each beam takes the satellite that stands highest in its sky.

That is nearly always its shortest link, at the price of frequent handovers. It is the baseline routing of
Pachler (2024).
"""

from beamloop.controllers import Observation, OnBoard, RoutingPolicy


class MaxElevation(RoutingPolicy):
    """Each beam takes its highest satellite. The rule runs on board and needs no commands."""

    def decide(self, obs: Observation) -> OnBoard:
        return OnBoard()
