"""How a beam chooses a satellite by itself: by its rule on board, or when its trigger fires."""

import math
from typing import NamedTuple

import numpy as np

from ...models.geometry.access import clearance
from ...models.geometry.sites import place_at
from ...models.geometry.tiles import places_near
from ...models.geometry.vectors import dot, look, minus
from ...models.geometry.window import GeometryWindow, can_link, position_at, sees
from ...models.network.on_board_rule import ROOT, is_within
from ...models.radio.handover_triggers import Rivalry, Signals, TriggerRow, firing_s
from ...models.support.arrays import NONE, widened
from ...models.support.kernels import inline_kernel, inner_kernel
from ...models.support.tables import Row, Table
from .commands import Command


class Satellite(Row):
    cluster: int = ROOT
    """At the start of the step."""
    next_command: int = NONE


class Clusters(NamedTuple):
    """The satellites' clusters through one step."""

    satellites: Table[Satellite]
    commands: Table[Command]


class Triggers(NamedTuple):
    conditions: Table[TriggerRow]
    signals: Signals


@inline_kernel
def cluster_at(clusters: Clusters, satellite: int, time_s: float) -> int:
    cluster, following = clusters.satellites[satellite].cluster, clusters.satellites[satellite].next_command
    while following != NONE and clusters.commands[following].effective_s <= time_s:
        cluster, following = clusters.commands[following].order.cluster, clusters.commands[following].following
    return cluster


@inner_kernel
def choose(window: GeometryWindow, clusters: Clusters, beam: int, time_s: float, cluster: int, preferred: int) -> int:
    """Returns the `preferred` satellite if the beam sees it and it is in the cluster; else the highest such, or -1."""
    if sees(window, beam, preferred, time_s) and is_within(cluster_at(clusters, preferred, time_s), cluster):
        return preferred
    site = window.geometry.ground.sites[beam]
    ground_km, up = place_at(site, window.geometry.ground.points, time_s)
    best, best_sine = NONE, np.nextafter(site.min_sine, -1.0)
    for place in places_near(window.nearby, beam):
        satellite = widened(window.nearby.satellite[place])
        position_km = position_at(window, satellite, time_s)
        line_km = minus(position_km, ground_km)
        height_km = dot(line_km, up)
        if height_km * abs(height_km) < best_sine * abs(best_sine) * dot(line_km, line_km) - 1e-6:
            continue  # it is clearly lower, as most are, and that is found with no square root
        sine, _ = look(ground_km, up, position_km)
        if not (sine > best_sine and can_link(window, beam, satellite)):
            continue
        in_cluster = is_within(cluster_at(clusters, satellite, time_s), cluster)
        if in_cluster and clearance(site, ground_km, up, position_km, sine) >= 0:
            best, best_sine = satellite, sine
    return best


@inner_kernel
def follow_trigger(
    window: GeometryWindow, triggers: Triggers, trigger: int, beam: int, serving: int, joined_s: float, time_s: float
) -> tuple[int, float]:
    """Returns the beam's satellite after any firing at this instant, and when its trigger next fires."""
    while True:
        best, best_merit, next_s = NONE, -math.inf, math.inf
        for place in places_near(window.nearby, beam):
            satellite = widened(window.nearby.satellite[place])
            if satellite != serving and can_link(window, beam, satellite):
                rivalry = Rivalry(beam, serving, satellite)
                condition = triggers.conditions[trigger]
                fire_s, merit = firing_s(
                    condition, window.geometry, triggers.signals, rivalry, joined_s, time_s, window.end_s
                )
                next_s = min(next_s, fire_s)
                if fire_s == time_s and merit > best_merit:
                    best, best_merit = satellite, merit
        if best == NONE:
            return serving, next_s
        serving, joined_s = best, time_s
