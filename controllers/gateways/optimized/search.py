"""Local search over feeder links: first for throughput, and then for cost.

The search is beamloop's own. It stops on a count of work, so that it gives the same answer on every machine.
"""

import numpy as np

from ....models.support.arrays import NONE, Ints
from ....models.support.kernels import inner_kernel, kernel
from .flow_repair import LIMIT, LOGGED, WORK, Network, Scratch, undo
from .moves import PARTNERS, SMALLEST_GAIN, least_used, promise_of, take, try_flip

PATIENCE = 200
"""The search ends after this many shake-ups in a row that lead to nothing better."""


@kernel
def _improve(net: Network, x: Ints, scratch: Scratch, allowed: int, budget: int, rng: np.random.Generator) -> float:
    """Passes over the links, most promising first, until one finds nothing. Serving more has a budget of its own."""
    total, found = 0.0, True
    while found:
        found = False
        promise = [promise_of(net, x, link, allowed, 0) * (1 + rng.random()) for link in range(len(net.station))]
        for link in np.argsort(-np.array(promise)):
            if scratch.counters[WORK] >= max(budget, scratch.counters[LIMIT]):
                return total
            worth = promise_of(net, x, link, allowed, 0)
            if worth == 0 or (worth < np.inf and scratch.counters[WORK] >= budget):
                continue
            antennas, station = x[net.at.at_station + net.station[link]], net.station[link]
            first = int(antennas >= net.station_antennas[station] and not x[net.at.on + link])
            alone = x[net.at.on + link] or (antennas < net.carried[station] and worth > SMALLEST_GAIN)
            for attempt in range(first, first + 1 if alone or worth == np.inf else PARTNERS + 1):
                unmet = x[net.at.total_unmet]
                cost = try_flip(net, x, scratch, link, attempt, allowed, 0.0, rng)
                if not np.isnan(cost):
                    total += cost
                    found |= scratch.counters[WORK] < budget or x[net.at.total_unmet] < unmet
                    break
    return total


@kernel
def _pass_antenna_on(net: Network, x: Ints, scratch: Scratch, root: int) -> bool:
    """Use a station's idle antenna to take over a satellite from a neighbour, and so on, until one can serve more."""
    at = net.at
    taken, released = np.full(len(net.carried), NONE), np.full(len(net.carried), NONE)
    queue = [root]
    for station in queue:
        for link in net.by_station[1][net.by_station[0][station] : net.by_station[0][station + 1]]:
            node = net.satellite[link]
            if x[at.on + link] or not net.movable[link]:
                continue
            if x[at.at_satellite + node] >= net.satellite_antennas[node]:
                old = least_used(net, x, net.by_satellite, node, link)
                if old != NONE and net.station[old] != root and taken[net.station[old]] == NONE:
                    taken[net.station[old]], released[net.station[old]] = link, old
                    queue.append(net.station[old])
            elif scratch.counters[WORK] >= scratch.counters[LIMIT]:
                return False
            elif station != root and promise_of(net, x, link, 0, 1) == np.inf:
                unmet, giver = x[at.total_unmet], station
                cost = take(net, x, scratch, link, net.demand.sum())
                while giver != root and cost < np.inf:
                    cost = take(net, x, scratch, taken[giver], net.demand.sum())
                    cost, giver = np.inf if x[at.on + released[giver]] else cost, net.station[taken[giver]]
                if cost < np.inf and x[at.total_unmet] < unmet:
                    scratch.counters[LOGGED] = 0
                    return True
                undo(x, scratch)
    return False


@kernel
def search(net: Network, x: Ints, scratch: Scratch, least_share: float, budget: int, rng: np.random.Generator) -> None:
    """Serve the most; then cut the cost, shaking the links up for as long as the budget of work lasts."""
    at, links = net.at, len(net.station)
    nothing = 0 * links  # for a literal, numba would compile `_improve` a second time
    _improve(net, x, scratch, nothing, nothing, rng)
    for station, antennas in enumerate(net.station_antennas):
        while x[at.total_unmet] and x[at.at_station + station] < antennas:
            if not _pass_antenna_on(net, x, scratch, station):
                break
    spared = int((1 - least_share) * (net.demand.sum() - x[at.total_unmet]))
    allowed = x[at.total_unmet] + spared if spared else 0
    budget += scratch.counters[WORK]
    _improve(net, x, scratch, allowed, budget, rng)
    best, excess, idle = x.copy(), 0.0, 0
    while links and idle < PATIENCE and scratch.counters[WORK] < budget:
        for _ in range(2 + int((4 + idle / 5) * rng.random())):  # harder, the longer it has been stuck
            link, attempt = int(links * rng.random()), int((PARTNERS + 1) * rng.random())
            if net.movable[link]:
                cost = try_flip(net, x, scratch, link, attempt, x[at.total_unmet] + net.capacity[link], np.inf, rng)
                excess += 0 if np.isnan(cost) else cost
        excess += _improve(net, x, scratch, allowed, budget, rng)
        unmet, least = max(x[at.total_unmet], allowed), max(best[at.total_unmet], allowed)
        idle = 0 if unmet < least or (unmet == least and excess < -SMALLEST_GAIN) else idle + 1
        if unmet < least or (unmet == least and excess <= 0):
            _copy(x, best)
        _copy(best, x)
        excess = 0.0


@inner_kernel
def _copy(source: Ints, target: Ints) -> None:
    """Assigning to a slice would take seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]
