"""One period's choice of feeder links, as both the exact and the fast method see it.

These are the data of Eq. 6.14 of Pachler (2024).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....models.network.graph import IslGraph
from ....models.radio.feeders import Feeders, budgets_alone
from ....models.radio.isolation import close_pairs
from ....models.support.arrays import NONE, Bools, Floats, Ints, grouped, sum_by
from ....models.support.kernels import kernel
from ....models.traffic import loads_mbps
from ...observation import Observation


class Costs(NamedTuple):
    hop: float
    """For each Mbps on each ISL."""
    antenna: float
    """For each antenna past those that its station has needed so far."""
    link: Floats
    """[link]"""


@dataclass(frozen=True, eq=False)
class GatewayProblem:
    links: Feeders
    """Those that are possible (C1)."""
    capacity_mbps: Floats
    close: Ints
    """[pair, 2]: the links that interfere."""
    held: Bools
    """[link]: whether it is up now."""
    station_antennas: Ints
    satellite_antennas: Ints
    carried: Ints
    """[station]: the antennas that cost nothing more."""
    loads_mbps: dict[int, Floats]
    """As `traffic.loads_mbps` gives them."""
    isls: IslGraph
    isl_mbps: Floats
    max_hops: int | None = None
    min_throughput: float = 1.0

    def extra_antennas(self, chosen: Bools) -> int:
        used = np.bincount(self.links.station[chosen], minlength=len(self.carried))
        return int(np.maximum(0, used - self.carried).sum())


class Choice(NamedTuple):
    chosen: Bools
    served_mbps: float
    hop_mbps: float
    """The flow summed over the ISLs (Eq. 6.11)."""

    def cost(self, problem: GatewayProblem, costs: Costs) -> float:
        links = float(costs.link[self.chosen].sum())
        return costs.hop * self.hop_mbps + costs.antenna * problem.extra_antennas(self.chosen) + links


def problem_of(
    obs: Observation, carried: Ints, max_hops: int | None, min_throughput: float
) -> tuple[GatewayProblem, Floats]:
    """Returns the problem, and how long each of its links will stay in view."""
    sky = obs._sky
    world, stations, visible = sky.layout.world, sky.layout.stations, sky.station_visible
    radio = world.radio
    links, held, remaining_s = _lasting_links(visible.satellite, visible.remaining_s, obs.hold_s, obs.feeders)
    graph = sky.isl_graph
    problem = GatewayProblem(
        links=links,
        capacity_mbps=budgets_alone(radio, stations, sky.station_fades, sky.position_km, links)["capacity_mbps"].copy(),
        close=close_pairs(radio.feeder_isolation, stations, sky.position_km, links.station, links.satellite),
        held=held,
        station_antennas=stations.antennas,
        satellite_antennas=_unshared_antennas(obs) if radio.shares_antennas else world.feeder_antennas,
        carried=carried,
        loads_mbps=loads_mbps(sky, obs.routed, obs.offered_mbps),
        isls=graph,
        isl_mbps=np.zeros(graph.to_satellite.size) + world.isls.capacity_mbps,
        max_hops=max_hops,
        min_throughput=min_throughput,
    )
    return problem, remaining_s


@kernel
def _lasting_links(visible: Ints, remaining_s: Floats, hold_s: float, up: Feeders) -> tuple[Feeders, Bools, Floats]:
    """Returns the links that `Visible.lasting` would mark, whether each is up now, and how long each lasts."""
    station, satellite = np.empty(visible.size, np.int64), np.empty(visible.size, np.int64)
    held, lasts_s = np.zeros(visible.size, np.bool_), np.empty(visible.size)
    up_start, up_links = grouped(up.station.copy(), len(visible))
    count = 0
    for site in range(len(visible)):
        longest_s = 0.0
        for each_s in remaining_s[site]:
            longest_s = max(longest_s, each_s)
        for k, own in enumerate(visible[site]):
            if own != NONE and remaining_s[site, k] >= min(hold_s, longest_s):
                station[count], satellite[count], lasts_s[count] = site, own, remaining_s[site, k]
                for link in up_links[up_start[site] : up_start[site + 1]]:
                    held[count] |= up.satellite[link] == own
                count += 1
    return Feeders(station[:count], satellite[:count]), held[:count], lasts_s[:count]


def _unshared_antennas(obs: Observation) -> Ints:
    """Where feeder links take antennas from the beams: the idle ones, and more only while the beams left need them."""
    radio, antennas = obs.world.radio, obs.world.feeder_antennas
    on, reuse = (obs.routed != NONE) & (obs.channels.channels > 0), radio.spectrum.reuse
    slot = obs.routed[on] * reuse + obs.channels.reuse[on]
    slots_mbps = sum_by(slot, obs.offered_mbps[on], len(antennas) * reuse).reshape(-1, reuse)
    kept_mbps = np.cumsum(-np.sort(-slots_mbps, axis=1), axis=1)
    taken = np.arange(antennas.max() + 1)
    left = np.clip(radio.reuse[:, None] - taken, 0, None)
    left_mbps = np.take_along_axis(np.pad(kept_mbps, ((0, 0), (1, 0))), left, axis=1)
    carried_mbps = np.minimum(left_mbps, taken * (obs.world.ideal_feeder_mbps / np.maximum(antennas, 1))[:, None])
    idle = (left_mbps == left_mbps[:, :1]).sum(axis=1) - 1
    return np.minimum(
        antennas, np.where(radio.shared_antennas, np.maximum(idle, carried_mbps.argmax(axis=1)), antennas)
    )
