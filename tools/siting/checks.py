"""Holds a siting method's answer to its paper's constraints, from its printed account alone."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...controllers.siting.coverage import Coverage
from ...controllers.siting.hops.policy import Hops
from ...controllers.siting.joint.policy import Joint
from ...controllers.siting.terrestrial.policy import Terrestrial
from ...models.geometry.earth import FIBRE_KM_S, LIGHT_KM_S, ground_distance_km
from ...models.world import World

SLACK = 1e-4


def faults_of(world: World, policy: object, account: dict[str, Any]) -> list[str]:
    faults = []
    if isinstance(policy, Coverage | Hops) and len(account["stations"]) != world.station_count:
        faults.append("the number of stations is not the count asked for")
    if account["bound"] is not None and account["bound"] > account["objective"] * (1 + SLACK) + SLACK:
        faults.append("the bound is above the objective")
    if isinstance(policy, Joint):
        faults += _joint(world, policy, account)
    if isinstance(policy, Terrestrial):
        faults += _terrestrial(world, policy, account)
    return sorted(set(faults))


def _joint(world: World, policy: Joint, account: dict[str, Any]) -> Iterator[str]:
    routes, demand_mbps, steps = account["routes"], world.users.demand_mbps, len(policy.times_s)
    built = {each["candidate"] for each in account["stations"]}
    for time_s in policy.times_s:
        now = [each for each in routes if each["time_s"] == time_s]
        yield from _paths(world, time_s, now)
        yield from _loads(world, policy, now)
    if any(each["station"] not in built or each["flow_mbps"] > demand_mbps[each["user"]] + SLACK for each in routes):
        yield "a route uses a station that is not built (Eq. 4), or carries more than was asked"
    met = sum(each["flow_mbps"] / (demand_mbps[each["user"]] or 1) for each in routes)
    unmet, cases = steps * np.count_nonzero(demand_mbps) - met, steps * len(demand_mbps)
    latency = sum(each["latency_ms"] for each in routes) / 1000 / policy.latency_scale_s
    terms = len(built) / len(world.candidates), unmet / cases, latency / cases
    if abs(np.dot(policy.weights, terms) - account["objective"]) > SLACK:
        yield "the objective is not that of the routes (Eq. 17)"


def _paths(world: World, time_s: float, routes: list[dict[str, Any]]) -> Iterator[str]:
    sites, users = world.candidates, world.beams_at(world.users.lat_deg, world.users.lon_deg)
    position_km = world.satellites.position_km(time_s)
    isls = set(zip(*world.isls.working(position_km, ~np.isnan(position_km[:, 0])), strict=True))
    for route in routes:
        path, station = route["satellites"], route["station"]
        up_deg, up_km = users.look(route["user"], position_km[path[0]])
        down_deg, down_km = sites.look(station, position_km[path[-1]])
        if up_deg < users.min_elevation_deg or down_deg < sites.min_elevation_deg or set(pairwise(path)) - isls:
            yield "a route uses a link that is not there"
        space_km = up_km + down_km + np.linalg.norm(np.diff(position_km[path], axis=0), axis=1).sum()
        fibre_km = ground_distance_km(sites.up[station], sites.up[route["destination"]])
        if abs(1000 * (space_km / LIGHT_KM_S + fibre_km / FIBRE_KM_S) - route["latency_ms"]) > SLACK:
            yield "a route's latency is not that of its links (Eq. 15)"


def _loads(world: World, policy: Joint, routes: list[dict[str, Any]]) -> Iterator[str]:
    """Of one step's routes."""
    capacity_mbps = {"user": policy.user_link_mbps, "feeder": policy.feeder_mbps, "isl": world.isls.capacity_mbps}
    loads_mbps = defaultdict[tuple[Any, ...], float](float)
    for route in routes:
        path = route["satellites"]
        isls = (("isl", *ends) for ends in pairwise(path))
        for link in ("user", path[0]), ("feeder", route["station"], path[-1]), *isls:
            loads_mbps[link] += route["flow_mbps"]
    if any(mbps > capacity_mbps[link[0]] + SLACK for link, mbps in loads_mbps.items()):
        yield "a link is over its capacity (Eq. 8)"
    feeders = np.array([link[1:] for link in loads_mbps if link[0] == "feeder"], int).reshape(-1, 2)
    for end, antennas in zip(feeders.T, (world.candidates.antennas, world.feeder_antennas), strict=True):
        if (np.bincount(end, minlength=len(antennas)) > antennas).any():
            yield "there are more feeder links than antennas (Eqs. 7b and 7c)"
    if len({each["user"] for each in routes}) < len(routes):
        yield "a user has two routes (Eq. 7a)"


def _terrestrial(world: World, policy: Terrestrial, account: dict[str, Any]) -> Iterator[str]:
    assert world.backbone
    network, demand_mbps = world.backbone, np.array(account["demand_mbps"])
    left_mbps, link_mbps, delay = np.diag(demand_mbps), np.zeros(len(network.ends)), np.zeros(len(demand_mbps))
    for flow in account["flows"]:
        source, link, mbps = flow["source"], flow["link"], flow["mbps"]
        left_mbps[source, flow["from"]] -= mbps
        left_mbps[source, network.ends[link].sum() - flow["from"]] += mbps
        link_mbps[link] += mbps
        delay[source] += mbps * network.delay_ms[link]
    gateways = network.candidate[[each["candidate"] for each in account["stations"]]]
    slack_mbps = SLACK * demand_mbps.max()
    load_mbps = left_mbps[:, gateways].sum(axis=0)
    if left_mbps.min() < -slack_mbps or np.abs(np.delete(left_mbps, gateways, axis=1)).max(initial=0) > slack_mbps:
        yield "traffic starts or ends where it may not (Eqs. 2, 3, 6 and 7)"
    if (load_mbps > policy.gateway_mbps + slack_mbps).any():
        yield "a gateway is over its capacity (Eq. 4)"
    if (link_mbps > np.nan_to_num(network.capacity_mbps, nan=policy.unlabelled_link_mbps) + slack_mbps).any():
        yield "a link is over its capacity (Eq. 5)"
    if (delay > (policy.max_delay_ms + SLACK) * demand_mbps).any():
        yield "a node's mean delay is over the bound (Eq. 21)"
    flow_cost, balance_cost = (
        link_mbps.sum() / (demand_mbps.sum() or 1),
        policy.balance_weight * load_mbps.max(initial=0),
    )
    cost = sum(account["cost"]) + flow_cost + balance_cost
    if cost > account["objective"] * (1 + SLACK):
        yield "the placement costs more than its objective says (Eq. 22)"
