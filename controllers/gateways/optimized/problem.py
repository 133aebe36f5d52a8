"""One period's choice of feeder links, as both the exact and the fast method see it.

These are the data of Eq. 6.14 of Pachler (2024).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....models.network.isl import Links
from ....models.radio.antenna_pool import slot_loads
from ....models.radio.feeders import Feeders, budgets_alone
from ....models.radio.isolation import close_pairs
from ....models.support.arrays import NONE, Bools, Floats, Ints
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
    isls: Links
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


def problem_of(obs: Observation, carried: Ints) -> tuple[GatewayProblem, Floats]:
    """Also how long each link will stay in view."""
    sky, visible, radio = obs._sky, obs.station_visible, obs.world.radio
    station, column = np.nonzero(visible.lasting(obs.hold_s))
    links = Feeders(station, visible.satellite[station, column].astype(np.int64))
    held = np.zeros(visible.satellite.shape, bool)
    at = visible.column(obs.feeders.satellite, obs.feeders.station)
    held[obs.feeders.station[at != NONE], at[at != NONE]] = True
    problem = GatewayProblem(
        links=links,
        capacity_mbps=budgets_alone(radio, sky.stations, sky.station_fades, sky.position_km, links).capacity_mbps,
        close=close_pairs(radio.feeder_patterns, sky.stations, sky.position_km, *links, radio.rules.isolation_db),
        held=held[station, column],
        station_antennas=obs.stations.antennas,
        satellite_antennas=_feeder_antennas(obs),
        carried=carried,
        loads_mbps=loads_mbps(sky, obs.routed, obs.offered_mbps),
        isls=sky.isls,
        isl_mbps=np.full(len(sky.isls.to_satellite), obs.world.isls.capacity_mbps),
    )
    return problem, visible.remaining_s[station, column]


def _feeder_antennas(obs: Observation) -> Ints:
    """Where feeder links take antennas from the beams: the idle ones, and more only while the beams left need them."""
    radio, antennas = obs.world.radio, obs.world.feeder_antennas
    if not radio.shared_antennas.any():
        return antennas
    slots_mbps = slot_loads(radio.spectrum, len(antennas), obs.routed, obs.channels, obs.offered_mbps)
    kept_mbps = np.cumsum(-np.sort(-slots_mbps, axis=1), axis=1)
    taken = np.arange(antennas.max() + 1)
    left = np.clip(radio.reuse[:, None] - taken, 0, None)
    left_mbps = np.take_along_axis(np.pad(kept_mbps, ((0, 0), (1, 0))), left, axis=1)
    carried_mbps = np.minimum(left_mbps, taken * (obs.world.ideal_feeder_mbps / np.maximum(antennas, 1))[:, None])
    idle = (left_mbps == left_mbps[:, :1]).sum(axis=1) - 1
    return np.minimum(
        antennas, np.where(radio.shared_antennas, np.maximum(idle, carried_mbps.argmax(axis=1)), antennas)
    )
