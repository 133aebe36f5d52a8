"""Find the pairs of beams that a routing policy brings together: Pachler (2024), Algorithm 4."""

import math
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, count, islice

import numpy as np

from ...models.radio.conflicts import Conflicts, listed_pairs, sharing_pairs
from ...models.sky import Sky
from ...models.support.arrays import NONE, Floats, Ints
from ...models.support.errors import InputWarning
from ...models.support.log import logger
from ...models.support.ticks import round_to_tick
from ..control.belief import Belief
from ..control.commanded import CommandedState
from ..control.controller import Controller

SHORTEST_PERIOD_S = 10.0
"""Looks closer together than this show little that is new, and would waste the budget."""
ROUND_PERIODS = 20
SETTLED_GROWTH = 0.002


def rehearse(routing: Controller, sky: Sky, demand_mbps: Floats, most_periods: int, end_s: float) -> Conflicts:
    """Play a copy of the policy from the start, until a round adds next to nothing or the budget is spent.

    Beams that move may meet new ones at any time, so then the whole run is played, until `end_s`.
    """
    with closing(_understudy(routing)) as understudy:
        if sky.beams.tracks.size:
            most_periods = math.ceil((end_s - sky.time_s) / understudy.schedule.period_s) + 1
        return _conflicts_in(islice(_play(understudy, sky, demand_mbps), most_periods), sky)


def _conflicts_in(periods: Iterator[tuple[Ints, Ints, Ints]], sky: Sky) -> Conflicts:
    found = Conflicts.none(len(sky.beams))
    while played := list(islice(periods, ROUND_PERIODS)):
        first, last, close = zip(*played, strict=True)
        history = [*first, *(end for start, end in zip(first, last, strict=True) if (start != end).any())]
        before = sum(found.sizes())
        found = Conflicts(
            found.same_satellite + sharing_pairs(history, len(sky.alive)),
            found.interfering + listed_pairs(np.concatenate(close), len(sky.beams)),
        )
        if before and not sky.beams.tracks.size and sum(found.sizes()) <= before * (1 + SETTLED_GROWTH):
            break
    return found


def _understudy(routing: Controller) -> Controller:
    cure = 'or choose a spectrum policy that is not fixed, and needs no rehearsal: control.spectrum.policy = "dynamic"'
    copy = routing.copied("for its rehearsal", cure)
    period = copy.schedule.period * math.ceil(SHORTEST_PERIOD_S / copy.schedule.period_s)
    copy.schedule = copy.schedule._replace(period=period, period_s=period * copy.schedule.step_s)
    return copy


def _play(routing: Controller, sky: Sky, demand_mbps: Floats) -> Iterator[tuple[Ints, Ints, Ints]]:
    """For each period: the beams' satellites at its start and at its end, and the pairs that interfere."""
    commanded, start_s, schedule = CommandedState(sky), sky.time_s, routing.schedule
    missed = False
    serving: Ints = np.full(len(sky.beams), NONE)
    later_s = (schedule.lead_s + period * schedule.period_s for period in count(1))
    for next_s in chain(schedule.first_leads_s()[1:], later_s):
        try:
            obs = replace(
                routing.observe(Belief(sky, commanded, serving.copy()), commanded, demand_mbps), rehearsal=True
            )
            with routing.policy_errors("in its rehearsal"):
                ordered = routing.order(obs, routing.ask_in_loop(obs), commanded, timed=False)
        except Exception as error:
            if sky.time_s == start_s:
                raise
            # The run itself will meet the fault if it goes on that long, and then keeps its finished steps.
            message = f"the rehearsal of {routing.name} ended early, at {sky.time_s:g} s: {error!r}"
            warnings.warn(message, InputWarning, stacklevel=2)
            return
        if ordered.deadline_missed and not missed:
            missed = True
            logger.warning(
                f"in the rehearsal of {routing.name}, the solver reached its limit with no solution, so the spectrum "
                "plan may overlook some conflicts; raise control.limits"
            )
        first, later = commanded.routed(sky)[1], sky.at(round_to_tick(start_s + next_s))
        serving = commanded.routed(later)[1]  # a rule on board moves on from a satellite that sets
        yield first, np.where(serving == NONE, first, serving), sky.interfering_beams(first)
        sky = later
