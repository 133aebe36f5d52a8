"""Routing that forecasts every pass and every satellite's load, and paces its handovers to the uplink.

A beam takes the satellite, and the length of stay, that cost least for each second: in spectrum, at a price that rises
with the satellite's load, and in the handover itself. Beams choose one at a time, the heaviest first. The method is
beamloop's own.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from beamloop.controllers import Floats, Ints, Observation, RoutingPolicy

from .stay_costs import Records, choose_stays, describe_beams, describe_fleet, describe_satellites

HANDOVER_SHARE = 0.5
"""Of the commands that the uplink can carry. A handover often needs a second one, for its channels."""


class LookAhead(RoutingPolicy):
    """Take the satellite that promises most over the rest of its pass: a good link, free spectrum, a long stay.

    A handover is charged as `handover_cost_s` of an average beam's traffic, and a beam moves early only if that pays.
    `fairness`, from 0 to 1, weighs the most crowded satellites and the worst-served beams more.
    """

    def __init__(
        self, handover_cost_s: NonNegativeFloat = 20.0, fairness: Annotated[float, Field(ge=0, le=1)] = 0.0
    ) -> None:
        self.handover_cost_s = handover_cost_s
        self.fairness = fairness
        self._fleet: Records | None = None
        self._until_s: Floats | None = None
        """[beam]: when it means to leave its satellite."""

    def prepare(self, obs: Observation) -> None:
        self._fleet = describe_fleet(obs)

    def decide(self, obs: Observation) -> Ints:
        if self._fleet is None:
            self._fleet = describe_fleet(obs)
        satellites = describe_satellites(obs, self._fleet)
        beams = describe_beams(obs, satellites)
        allowance = HANDOVER_SHARE * obs.spare_commands
        if self._until_s is not None:
            beams["stay_s"] = self._until_s - obs.time_s
            if allowance < np.inf:
                beams["must_move"][_ahead_of_the_wave(obs, beams, allowance)] = True
        spare_moves = allowance
        if allowance < np.inf:
            spare_moves -= int(np.count_nonzero(beams["must_move"] & (obs.visible.count > 0)))
        satellite = choose_stays(obs, satellites, beams, spare_moves, self.handover_cost_s, self.fairness)
        self._until_s = obs.time_s + beams["stay_s"]
        return satellite


def _ahead_of_the_wave(obs: Observation, beams: "Records", allowance: float) -> Ints:
    """Returns the most urgent beams, as many as must move now so that no later period needs more than its allowance."""
    covered = np.flatnonzero(obs.visible.count)
    left_s = beams["left_s"][covered]
    order = left_s.argsort(kind="stable")
    periods = np.maximum(0, left_s[order] - obs.hold_s) // obs.period_s
    behind = (np.arange(1, order.size + 1) - allowance * periods).max(initial=0)
    return covered[order[: int(min(allowance, behind))]]
