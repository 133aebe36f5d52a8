"""Routing by clusters, which keeps neighbouring beams on different satellites.

Each beam is given a cluster once, and each satellite is told in every period which cluster to serve. Beams then find
their satellites by a rule on board, so that few commands are sent and few pairs of beams ever meet. The method is that
of Pachler (2024), section 5.4.
"""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ....models.geometry.earth import EQUATOR_KM, reach_rad, slant_range_km
from ....models.network.on_board_rule import ROOT
from ....models.radio.antennas import MAIN_LOBE
from ....models.support.arrays import NONE, Ints
from ....models.support.settings import NotNegative, Whole
from ...observation import Observation
from ...policies import Method, OnBoard, RoutingPolicy
from ..options import pair_keys, with_keys
from .clustering import Clustering, Ramps
from .mapping import Mapping, good_links
from .tree import Tree

SURVEY_TIMES_S = np.arange(64) * 173.0
"""Spread over about two low orbits, and in step with none."""


class Clustered(RoutingPolicy):
    """Put neighbouring beams in different clusters, and each period tell some satellites to serve another cluster.

    A beam chooses among `share` times the fewest satellites that it ever sees. `priority` is the on-board rule for a
    beam with several suitable satellites. `interference_weight` parts beams that lie in each other's main lobe, and 0
    gives Eq. 5.13 as printed. For `warm_up_periods` before the run, beams that cannot be covered are
    downgraded for good; after that, only for the period. With `quality`, only the satellites that give a beam at least
    that share of its best rate are counted, and can cover it.
    """

    def __init__(
        self,
        share: Annotated[float, Field(gt=0, le=1)] = 1.0,
        priority: Literal["highest", "keep"] = "highest",
        interference_weight: NotNegative = 10.0,
        clustering: Method = "fast",
        mapping: Method = "fast",
        warm_up_periods: Whole = 30,
        quality: Annotated[float, Field(ge=0, le=1)] = 0.0,
    ) -> None:
        self.quality = quality
        self.share, self.keep, self.warm_up_periods = share, priority == "keep", warm_up_periods
        self.interference_weight, self.clustering, self.mapping = interference_weight, clustering, mapping

    def prepare(self, obs: Observation) -> None:
        surveys = (obs.ahead(time_s) for time_s in SURVEY_TIMES_S)
        counts = [good_links(each, each.visible.satellite != NONE, self.quality).sum(axis=1) for each in surveys]
        fewest = np.min(counts, axis=0)
        choices = np.maximum(1, np.rint(self.share * fewest)).astype(np.int64)
        self._cluster: Ints = np.full(len(choices), ROOT)
        for beams, satellites in obs.world.bands_of(obs.beams):
            ramps = ramps_for(obs, float(obs.world.satellites.altitude_km[satellites].max()), self.interference_weight)
            problem = Clustering(obs.beams.position_km[beams], choices[beams], ramps)
            self._cluster[beams] = problem.fast() if self.clustering == "fast" else problem.exact(obs.solver)
        self._tree = Tree(int(choices.max()))
        self._leaf: Ints = obs.rng.integers(len(self._tree), size=len(obs.alive))
        self._met: Ints = np.empty(0, np.int64)
        # Backwards in time, so that the run begins from a mapping that fits it.
        for period in range(self.warm_up_periods, 0, -1):
            self._cluster = self._map(obs.ahead(period * obs.period_s))

    def decide(self, obs: Observation) -> OnBoard:
        cluster = self._map(obs)
        return OnBoard(self.keep, cluster, self._tree.leaf_node[self._leaf])

    def problem(self, obs: Observation) -> Mapping:
        preferred = np.where(self.keep, obs.serving, NONE)
        return Mapping(obs, self._tree, self._cluster, self._leaf, preferred, self._met, self.quality)

    def _map(self, obs: Observation) -> Ints:
        """Move the satellites on, and give the beams' clusters, downgraded until each is covered (section 5.4.5)."""
        problem = self.problem(obs)
        self._leaf = problem.fast() if self.mapping == "fast" else problem.exact(problem.fast())
        while len(uncovered := problem.uncovered(self._leaf)):
            cluster = problem.cluster.copy()
            cluster[uncovered] = np.maximum(ROOT, cluster[uncovered] // 2)
            problem = replace(problem, cluster=cluster)
        self._met = with_keys(self._met, pair_keys(problem.new_pairs(problem.served_by(self._leaf))))
        return problem.cluster


def ramps_for(obs: Observation, altitude_km: float, near_weight: float) -> Ramps:
    """Both distances are greatest for the highest satellite at the least elevation."""
    elevation_deg = obs.beams.min_elevation_deg
    apart_km = float(2 * EQUATOR_KM * np.sin(reach_rad(EQUATOR_KM + altitude_km, elevation_deg)))
    lobe_rad = np.radians(MAIN_LOBE * obs.world.radio.payload.beamwidth_deg / 2)
    near_km = slant_range_km(altitude_km, elevation_deg) * lobe_rad / max(np.sin(np.radians(elevation_deg)), lobe_rad)
    return Ramps(apart_km, min(float(near_km), apart_km), near_weight)
