"""A part of a step in which nothing fails or is repaired, and no rule on board is due but at its start."""

from dataclasses import dataclass

import numpy as np

from ...models.geometry.sites import Sites
from ...models.sky import Sky
from ...models.support.arrays import NONE, Floats, Ints, group_by, runs
from ..bridge import Watched, passes_of, watch_pairs

LONGEST_S = 60.0
"""A long step is followed in spans of at most this length, so that few satellites can come into a site's view."""


@dataclass(frozen=True, eq=False)
class Span:
    sky: Sky
    """At its start."""
    end_s: float

    @property
    def start_s(self) -> float:
        return self.sky.time_s

    def watch(self, sites: Sites, site: Ints, satellite: Ints, time_s: Floats) -> Watched:
        """Each pair from its own time to the end of the span. A failed satellite or an absent site has no view."""
        working = np.where(self.sky.alive[satellite] & sites.present[site], satellite, NONE)
        return watch_pairs(self.sky, sites, site, working, time_s, self.end_s)

    def around(self, sites: Sites, site: Ints) -> tuple[Ints, Ints]:
        """Every satellite, working or not, that these sites may see in the span: as a place in `site`, and itself."""
        orbits, near = self.sky.world.satellites, passes_of(self.sky, sites).nearby(self.start_s, self.end_s)
        tile = near.tiles.tile[site]
        row, place = runs(np.diff(near.start)[tile])
        satellite = near.satellite[near.start[tile[row]] + place].astype(np.int64)
        low_km, high_km = sites.altitudes_km[site[row]].T
        allowed = (low_km <= orbits.altitude_km[satellite]) & (orbits.altitude_km[satellite] <= high_km)
        allowed &= (sites.least_perigee_km[site[row]] <= orbits.table["stray_perigee_km"][satellite]) & sites.present[
            site[row]
        ]
        allowed &= self.sky.in_orbit[satellite]
        return row[allowed], satellite[allowed]

    def visible(self, beam: Ints, time_s: Floats) -> Ints:
        """[beam, k]: the working satellites in each beam's view at its own time, highest first, padded with -1."""
        if (time_s == self.start_s).all() and 10 * len(beam) > len(self.sky.beams):
            return self.sky.visible.satellite[beam]
        row, satellite = self.around(self.sky.beams, beam)
        working = np.where(self.sky.alive[satellite], satellite, NONE)
        seen = watch_pairs(self.sky, self.sky.beams, beam[row], working, time_s[row], time_s[row])
        order = np.flatnonzero(seen.in_view)[np.argsort(-seen.sine[seen.in_view])]
        start, members = group_by(row[order], len(beam))
        table = np.full((len(beam), np.diff(start).max(initial=1)), NONE, np.int32)
        table[runs(np.diff(start))] = satellite[order[members]]
        return table
