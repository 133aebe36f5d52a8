"""What is decided once, in order: stations, beams, the policies' own preparations, a fixed spectrum plan."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..controllers import Conflicts, Grouping, Survey
from ..models.arrays import NONE, Ints, frozen, lengths, scatter, sum_by
from ..models.conflicts import symmetric
from ..models.earth import ground_km
from ..models.failures import NOTHING_BROKEN
from ..models.sky import Sky
from ..models.world import World
from ..scenarios import Scenario
from ..scenarios.events import Events
from .codes import Slot
from .control import Controller, Turn
from .environment import Environment
from .fleet import Fleet
from .rehearsal import rehearse
from .shapes import MalformedDecision, fields, integers, numbers

WHEN = "while planning"
Announce = Callable[[str], None]


class Layout(NamedTuple):
    """What siting and grouping decided."""

    stations: Ints
    """Among the candidates."""
    grouping: Grouping
    tied_to: Ints
    """[beam]: a candidate, or -1."""


class Setting(NamedTuple):
    """The world with its stations and beams, and all that will happen to it."""

    layout: Layout
    sky: Sky
    """At the start."""
    environment: Environment

    @property
    def beam(self) -> Ints:
        return self.layout.grouping.beam


class Plan(NamedTuple):
    fleet: Fleet
    """What is loaded before the start."""
    pair_counts: tuple[int, int] | None
    turns: list[Turn]
    controllers: list[Controller]
    """Those that go on to decide in the loop."""


def lay_out(world: World, controllers: Mapping[Slot, Controller], announce: Announce) -> tuple[Layout, list[Turn]]:
    announce("Choosing stations")
    stations, sited = choose_stations(world, controllers[Slot.SITING])
    announce("Grouping users into beams")
    grouping, tied_to, grouped = _group(world, controllers[Slot.GROUPING])
    return Layout(stations, grouping, tied_to), [sited, grouped]


def set_up(scenario: Scenario, world: World, events: Events, layout: Layout) -> Setting:
    station = scatter(np.arange(len(layout.stations)), layout.stations, len(world.candidates), NONE)
    beams, tie = world.beams_at(*layout.grouping[1:]), np.where(layout.tied_to == NONE, NONE, station[layout.tied_to])
    sky = Sky.at_start(world, beams, world.candidates.only(layout.stations), tie)
    environment = Environment(scenario, events, sky, layout.grouping.beam, station)
    return Setting(layout, environment.advance(sky, 0.0), environment)


def make_plan(
    scenario: Scenario, setting: Setting, controllers: Mapping[Slot, Controller], turns: list[Turn], announce: Announce
) -> Plan:
    """Plans are made for the users' nominal demand, with nothing broken."""
    sky = replace(setting.sky, broken=NOTHING_BROKEN)
    demand_mbps = frozen(sum_by(setting.beam + 1, sky.world.users.demand_mbps, len(sky.beams) + 1)[1:])
    fleet, unserved = Fleet(sky), np.full(len(sky.beams), NONE)
    routing, spectrum = controllers[Slot.ROUTING], controllers[Slot.SPECTRUM]
    working = [routing, *([] if scenario.links.supply_limited else [spectrum]), controllers[Slot.GATEWAYS]]
    for controller in working:
        announce(f"Preparing {controller.slot.label}")
        with controller.answerable(WHEN):
            controller.policy.prepare(controller.observe(sky, fleet, unserved, demand_mbps))
    if not (spectrum in working and spectrum.policy.fixed):
        return Plan(fleet, None, turns, working)
    announce("Rehearsing routing")
    conflicts = _declared(routing, len(sky.beams)) or rehearse(
        routing, sky, demand_mbps, scenario.control.rehearsal_periods
    )
    announce("Planning the spectrum")
    obs = replace(spectrum.observe(sky, fleet, unserved, demand_mbps), conflicts=conflicts)
    _, turn, _ = spectrum.decide(obs, fleet, WHEN)
    working.remove(spectrum)
    return Plan(fleet, conflicts.sizes(), [*turns, turn], working)


def choose_stations(world: World, siting: Controller) -> tuple[Ints, Turn]:
    """Repeats, strangers and stations past the count are violations. Those that users are tied to are always built."""
    with siting.answerable(WHEN):
        decision, solve_s = siting.ask(Survey(world, siting.rng, siting.solver))
        asked = integers(decision, "the chosen candidates")
    chosen = [index for index in dict.fromkeys(asked) if 0 <= index < len(world.candidates)][: world.station_count]
    return np.setdiff1d([*chosen, *np.unique(world.users.tied_to)], NONE), siting.turn(
        solve_s, len(asked) - len(chosen)
    )


def _group(world: World, grouping: Controller) -> tuple[Grouping, Ints, Turn]:
    """A user outside its beam's footprint, or tied otherwise than its first user, is a violation and has no beam."""
    users = world.users
    with grouping.answerable(WHEN):
        decision, solve_s = grouping.ask(Survey(world, grouping.rng, grouping.solver))
        beam, lat_deg, lon_deg = fields(decision, Grouping)
        asked, lat_deg = integers(beam, "the beam of each location", len(users)), numbers(lat_deg, "beam latitudes")
        lon_deg = numbers(lon_deg, "beam longitudes", len(lat_deg))
        if not len(lat_deg) or np.abs(lat_deg).max() > 90:
            raise MalformedDecision("no beams, or a latitude beyond 90 degrees")
    beams = world.beams_at(lat_deg, lon_deg)
    offset_km = lengths(ground_km(users.lat_deg, users.lon_deg) - beams.position_km.take(asked, axis=0, mode="clip"))
    beam = np.where((asked >= 0) & (asked < len(beams)) & (offset_km <= world.footprint_km), asked, NONE)
    used, first = np.unique(beam, return_index=True)
    tied_to = scatter(users.tied_to[first[used != NONE]], used[used != NONE], len(beams), NONE)
    beam = np.where(users.tied_to == tied_to[beam], beam, NONE)
    return Grouping(frozen(beam), lat_deg, lon_deg), tied_to, grouping.turn(solve_s, int((beam != asked).sum()))


def _declared(routing: Controller, beams: int) -> Conflicts | None:
    with routing.answerable(WHEN):
        if (declared := routing.policy.conflicts()) is None:
            return None
        if any(getattr(pairs, "shape", None) != (beams, beams) for pairs in fields(declared, Conflicts)):
            raise MalformedDecision(f"conflicts that are not two sparse matrices of shape ({beams}, {beams})")
    return Conflicts(*map(symmetric, declared))
