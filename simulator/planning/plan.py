"""What is decided once, in order: stations, beams, the policies' own preparations, a fixed spectrum plan."""

import warnings
from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...controllers import Conflicts, Grouping, Observation, Survey
from ...controllers.siting.result import Siting
from ...models.geometry.earth import ground_km
from ...models.geometry.sites import Sites
from ...models.radio.conflicts import symmetric
from ...models.sky import Sky
from ...models.support.arrays import NONE, Ints, frozen, lengths, scatter, sum_by
from ...models.support.errors import InputError, InputWarning
from ...models.support.ticks import round_to_tick
from ...models.world import World
from ...scenarios.schema import Scenario, Time
from ..control.belief import Belief
from ..control.commanded import CommandedState
from ..control.controller import Answer, Controller, DecisionRecord
from ..control.validation import MalformedDecision, fields, integers, numbers
from ..storage.codes import Slot
from .rehearsal import rehearse

WHEN = "while planning"
Announce = Callable[[str], None]


class Placement(NamedTuple):
    """What siting and grouping decided."""

    stations: Ints
    """Among the candidates."""
    beam: Ints
    """[location]"""
    beams: Sites
    tied_to: Ints
    """[beam]: a candidate, or -1."""

    def station_of(self, world: World) -> Ints:
        """[candidate]: its station, or -1."""
        return scatter(np.arange(len(self.stations)), self.stations, len(world.candidates), NONE)

    def sky(self, world: World, time: Time) -> Sky:
        """At the start of any warm-up, clear and with nothing broken."""
        tie = np.where(self.tied_to == NONE, NONE, self.station_of(world)[self.tied_to])
        return Sky.at_start(
            world, self.beams, world.candidates.only(self.stations), tie, round_to_tick(time.first_step * time.step)
        )


class Plan(NamedTuple):
    commanded: CommandedState
    """What is loaded before the start."""
    pair_counts: tuple[int, int] | None
    decisions: list[DecisionRecord]
    working: list[Slot]
    """Those that go on to decide in the loop."""


def place(
    world: World, time: Time, controllers: Mapping[Slot, Controller], announce: Announce
) -> tuple[Placement, list[DecisionRecord]]:
    announce("Choosing stations")
    stations, sited = choose_stations(world, time, controllers[Slot.SITING])
    announce("Grouping users into beams")
    users, fixed = world.users, world.for_grouping()
    if len(fixed.users):
        beam, beams, tied_to, grouped = _group(fixed, controllers[Slot.GROUPING])
    else:
        beam, beams, tied_to = users.fixed, world.beams_at(np.empty(0), np.empty(0)), users.fixed
        grouped = controllers[Slot.GROUPING].record(0, 0)
    if users.tracks.size:
        beams, beam = world.with_moving_beams(beams), scatter(beam, users.fixed, len(users), NONE)
        beam[users.moving], tied_to = beams.moving, np.append(tied_to, users.tied_to[users.moving])
    return Placement(stations, frozen(beam), beams, tied_to), [sited, grouped]


def make_plan(
    scenario: Scenario,
    sky: Sky,
    beam: Ints,
    controllers: Mapping[Slot, Controller],
    decisions: list[DecisionRecord],
    announce: Announce,
    external: Container[Slot] = (),
) -> Plan:
    """For nominal demand under a clear sky. The gateway policy is prepared apart, so that runs can share the rest."""
    commanded, routing, spectrum = CommandedState(sky), controllers[Slot.ROUTING], controllers[Slot.SPECTRUM]
    has_spectrum = not scenario.links.supply_limited
    fixed = has_spectrum and Slot.SPECTRUM not in external and spectrum.policy.fixed
    announce("Preparing routing")
    if fixed or Slot.ROUTING not in external:
        prepare(routing, sky, beam, commanded)
    if not has_spectrum:
        return Plan(commanded, None, decisions, [Slot.ROUTING, Slot.GATEWAYS])
    if Slot.SPECTRUM not in external:
        obs = prepare(spectrum, sky, beam, commanded)
    if not fixed:
        return Plan(commanded, None, decisions, [Slot.ROUTING, Slot.SPECTRUM, Slot.GATEWAYS])
    announce("Rehearsing routing")
    conflicts = _declared(routing, len(sky.beams)) or rehearse(
        routing, sky, obs.demand_mbps, scenario.control.rehearsal_periods, scenario.time.end_s
    )
    announce("Planning the spectrum")
    planned = spectrum.decide(replace(obs, conflicts=conflicts), commanded, WHEN)
    return Plan(commanded, conflicts.sizes(), [*decisions, planned], [Slot.ROUTING, Slot.GATEWAYS])


def prepare(controller: Controller, sky: Sky, beam: Ints, commanded: CommandedState) -> Observation:
    demand_mbps = frozen(sum_by(beam + 1, sky.world.users.demand_mbps, len(sky.beams) + 1)[1:])
    obs = controller.observe(Belief(sky, commanded, np.full(len(sky.beams), NONE)), commanded, demand_mbps)
    with controller.policy_errors(WHEN):
        controller.policy.prepare(obs)
    return obs


def choose_stations(world: World, time: Time, siting: Controller) -> tuple[Ints, DecisionRecord]:
    """Those that users are tied to are always built."""
    with siting.policy_errors(WHEN):
        answer = ask_for_stations(world, time, siting)
        chosen, violations = legal_stations(world, answer.decision)
    return np.setdiff1d(np.append(chosen, world.users.tied_to), NONE), siting.record(answer.solve_s, violations)


def ask_for_stations(world: World, time: Time, siting: Controller) -> Answer:
    if world.users.tracks.size and siting.name == "joint":
        raise InputError("joint siting plans a route for each user, so it needs fixed users; use coverage or hops")
    return siting.ask(Survey(world.for_siting(time.end_s), siting.rng, siting.solver))


def legal_stations(world: World, decision: object) -> tuple[Ints, int]:
    """Repeats, strangers and stations past the count are violations."""
    asked = integers(decision.chosen if isinstance(decision, Siting) else decision, "the chosen candidates")
    chosen = [index for index in dict.fromkeys(asked) if 0 <= index < len(world.candidates)][: world.station_count]
    return np.array(sorted(chosen), np.int64), len(asked) - len(chosen)


def _group(world: World, grouping: Controller) -> tuple[Ints, Sites, Ints, DecisionRecord]:
    """A user outside its beam's footprint, or tied otherwise than its first user, is a violation and has no beam."""
    users = world.users
    with grouping.policy_errors(WHEN):
        answer = grouping.ask(Survey(world, grouping.rng, grouping.solver))
        beam, lat_deg, lon_deg, *bounds = fields(answer.decision, Grouping)
        asked, lat_deg = integers(beam, "the beam of each location", len(users)), numbers(lat_deg, "beam latitudes")
        lon_deg = numbers(lon_deg, "beam longitudes", len(lat_deg))
        if not len(lat_deg) or np.abs(lat_deg).max() > 90:
            raise MalformedDecision("no beams, or a latitude beyond 90 degrees")
        low_km, high_km = (
            np.full(len(lat_deg), default)
            if given is None
            else numbers(given, "beam altitudes", len(lat_deg), finite=False)
            for given, default in zip(bounds, (0.0, np.inf), strict=True)
        )
    beams = world.beams_at(lat_deg, lon_deg, np.stack([low_km, high_km], axis=1))
    footprint_km = np.full(len(lat_deg), -1.0)
    for own, satellites in world.bands_of(beams):
        footprint_km[own] = world.contour_km(lat_deg[own], satellites) * (1 + 1e-9)
    nearest = asked.clip(0, len(beams) - 1)
    off_centre_km = lengths(ground_km(users.lat_deg, users.lon_deg) - beams.position_km[nearest])
    beam = np.where((asked == nearest) & (off_centre_km <= footprint_km[nearest]), asked, NONE)
    used, first = np.unique(beam, return_index=True)
    tied_to = scatter(users.tied_to[first[used != NONE]], used[used != NONE], len(beams), NONE)
    beam = np.where(users.tied_to == tied_to[beam], beam, NONE)
    if world.satellites.stray.any():
        radius_km = np.zeros(len(beams))
        np.maximum.at(radius_km, beam[beam != NONE], off_centre_km[beam != NONE])
        beams = world.beams_at(lat_deg, lon_deg, beams.altitudes_km, radius_km)
    if left_out := int((beam == NONE).sum()):
        message = f"{left_out:,} of {len(beam):,} locations have no beam from the grouping policy {grouping.name}"
        warnings.warn(f"{message}, and are never served", InputWarning, stacklevel=2)
    return frozen(beam), beams, tied_to, grouping.record(answer.solve_s, int((beam != asked).sum()))


def _declared(routing: Controller, beams: int) -> Conflicts | None:
    with routing.policy_errors(WHEN):
        if (declared := routing.policy.conflicts()) is None:
            return None
        if any(getattr(pairs, "shape", None) != (beams, beams) for pairs in fields(declared, Conflicts)):
            raise MalformedDecision(f"conflicts that are not two sparse matrices of shape ({beams}, {beams})")
    return Conflicts(*map(symmetric, declared))
