"""Routing that forecasts every pass and every satellite's load, and paces its handovers to the uplink.

A beam takes the satellite, and the length of stay, that cost least for each second: in spectrum, at a price that rises
with the satellite's load, and in the handover itself. Beams choose one at a time, the heaviest first. The method is
beamloop's own.
"""

from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from beamloop.controllers import NONE, Bools, Floats, Ints, Observation, RoutingPolicy

from .stay_costs import choose_stays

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
        self.handover_cost_s, self.fairness = handover_cost_s, fairness
        self._until_s: Floats | None = None

    def decide(self, obs: Observation) -> Ints:
        left_s, column = _useful_s(obs), obs.visible.column(obs.routed)
        allowed = (obs.visible.satellite != NONE) & (left_s >= np.minimum(obs.hold_s, left_s.max(axis=1))[:, None])
        beam, covered = np.arange(len(column)), obs.visible.count > 0
        must_move, allowance = (column == NONE) | ~allowed[beam, column], HANDOVER_SHARE * obs.spare_commands
        stay_s: Floats = np.zeros(len(column))
        if self._until_s is not None:
            stay_s = self._until_s - obs.time_s
            must_move[covered] |= _ahead_of_the_wave(obs, (left_s[beam, column] * ~must_move)[covered], allowance)
        handover_mb = self.handover_cost_s * obs.demand_mbps.mean()
        spare = allowance - (must_move & covered).sum()
        choose_stays(obs, left_s * allowed, must_move, spare, handover_mb, self.fairness, column, stay_s)
        self._until_s = obs.time_s + stay_s
        return obs.visible.pick(column)


def _useful_s(obs: Observation) -> Floats:
    """[beam, k]: how long each satellite in view stays so and can get traffic, for beams that have any such."""
    remaining_s = np.where(obs.visible.satellite == NONE, 0, np.maximum(obs.visible.remaining_s, 1e-6))
    fed_s = np.minimum(remaining_s, obs.reachable_s[obs.visible.satellite])
    return np.where(fed_s.any(axis=1, keepdims=True), fed_s, remaining_s)


def _ahead_of_the_wave(obs: Observation, left_s: Floats, allowance: float) -> Bools:
    """The most urgent beams, as many as must move now so that no later period needs more than its allowance."""
    urgent = np.zeros(len(left_s), bool)
    if np.isfinite(allowance):
        order = np.argsort(left_s, kind="stable")
        periods = np.maximum(0, left_s[order] - obs.hold_s) // obs.period_s
        behind = (np.arange(1, len(order) + 1) - allowance * periods).max(initial=0)
        urgent[order[: int(min(allowance, behind))]] = True
    return urgent
