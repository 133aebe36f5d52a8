"""Holds a siting method's answer to its paper's constraints, from its printed account alone."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ..controllers.siting.coverage import Coverage
from ..controllers.siting.hops.policy import Hops
from ..controllers.siting.joint.policy import Joint
from ..controllers.siting.terrestrial.policy import Terrestrial
from ..models.earth import FIBRE_KM_S, LIGHT_KM_S, ground_distance_km
from ..models.world import World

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
    sites, users = world.candidates, world.beams_at(world.users.lat_deg, world.users.lon_deg)
    built, loads, unmet, latency_s = (
        {each["candidate"] for each in account["stations"]},
        defaultdict[Any, float](float),
        0.0,
        0.0,
    )
    for time_s in policy.times_s:
        position_km, routes = (
            world.satellites.position_km(time_s),
            [each for each in account["routes"] if each["time_s"] == time_s],
        )
        isls = set(zip(*world.isls.working(position_km, ~np.isnan(position_km[:, 0])), strict=True))
        for route in routes:
            user, path, station, mbps = (route[key] for key in ("user", "satellites", "station", "flow_mbps"))
            (up_deg, up_km), (down_deg, down_km) = (
                users.look(user, position_km[path[0]]),
                sites.look(station, position_km[path[-1]]),
            )
            if (
                up_deg < users.min_elevation_deg
                or down_deg < sites.min_elevation_deg
                or not isls >= set(pairwise(path))
            ):
                yield "a route uses a link that is not there"
            if station not in built or mbps > world.users.demand_mbps[user] + SLACK:
                yield "a route uses a station that is not built (Eq. 4), or carries more than was asked"
            space_km = up_km + down_km + np.linalg.norm(np.diff(position_km[path], axis=0), axis=1).sum()
            took_s = (
                space_km / LIGHT_KM_S
                + ground_distance_km(sites.up[station], sites.up[route["destination"]]) / FIBRE_KM_S
            )
            if abs(1000 * took_s - route["latency_ms"]) > SLACK:
                yield "a route's latency is not that of its links (Eq. 15)"
            latency_s, unmet = latency_s + took_s, unmet - mbps / (world.users.demand_mbps[user] or 1)
            isl_loads = ((world.isls.capacity_mbps, *link) for link in pairwise(path))
            for link in (
                (policy.user_link_mbps, "user", path[0]),
                (policy.feeder_mbps, "feeder", path[-1], station),
                *isl_loads,
            ):
                loads[time_s, *link] += mbps
        station, satellite = (
            np.array(list({(each["station"], each["satellites"][-1]) for each in routes}), int).reshape(-1, 2).T
        )
        if (np.bincount(station, minlength=len(sites)) > sites.antennas).any() or (
            np.bincount(satellite, minlength=len(position_km)) > world.feeder_antennas
        ).any():
            yield "there are more feeder links than antennas (Eqs. 7b and 7c)"
        if len({each["user"] for each in routes}) < len(routes):
            yield "a user has two routes (Eq. 7a)"
        unmet += np.count_nonzero(world.users.demand_mbps)
    if any(mbps > key[1] + SLACK for key, mbps in loads.items()):
        yield "a link is over its capacity (Eq. 8)"
    cases = len(policy.times_s) * len(users)
    if (
        abs(
            np.dot(policy.weights, (len(built) / len(sites), unmet / cases, latency_s / cases / policy.latency_scale_s))
            - account["objective"]
        )
        > SLACK
    ):
        yield "the objective is not that of the routes (Eq. 17)"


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
    gateways, slack_mbps = (
        network.candidate[[each["candidate"] for each in account["stations"]]],
        SLACK * demand_mbps.max(),
    )
    load_mbps = left_mbps[:, gateways].sum(axis=0)
    if left_mbps.min() < -slack_mbps or np.abs(np.delete(left_mbps, gateways, axis=1)).max(initial=0) > slack_mbps:
        yield "traffic starts or ends where it may not (Eqs. 2, 3, 6 and 7)"
    if (load_mbps > policy.gateway_mbps + slack_mbps).any():
        yield "a gateway is over its capacity (Eq. 4)"
    if (link_mbps > np.nan_to_num(network.capacity_mbps, nan=policy.unlabelled_link_mbps) + slack_mbps).any():
        yield "a link is over its capacity (Eq. 5)"
    if (delay > (policy.max_delay_ms + SLACK) * demand_mbps).any():
        yield "a node's mean delay is over the bound (Eq. 21)"
    cost = (
        sum(account["cost"])
        + link_mbps.sum() / (demand_mbps.sum() or 1)
        + policy.balance_weight * load_mbps.max(initial=0)
    )
    if cost > account["objective"] * (1 + SLACK):
        yield "the placement costs more than its objective says (Eq. 22)"
