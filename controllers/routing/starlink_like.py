"""Routing that imitates which satellite serves a real Starlink dish. It is a fit, and not Starlink's method.

Tanveer et al. (arXiv 2307.00402) are reported to have seen assignments change every 15 s. The other defaults are fitted
to two dishes in the logs of the SatInView project, in Belgium and Australia.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from beamloop.controllers import NONE, Bools, Ints, Observation, RoutingPolicy, Visible

SLOT_S = 15
FIRST_SLOT_S = 12
"""Slots begin at seconds 12, 27, 42 and 57 of each minute."""
HIGH_DEG, HIGH_SHARE = 45.0, 0.8
"""Each is used when only the other is given."""

Share = Annotated[float, Field(ge=0, le=1)]
Angle = Annotated[float, Field(ge=0, lt=90)]


class StarlinkLike(RoutingPolicy):
    """In each 15 s slot, draw one of the satellites that the dish faces and that are clear of the geostationary arc.

    The dish leans `tilt_deg` towards the nearer pole, and steers up to `scan_deg` from its axis. A satellite is clear
    if it is `keep_out_deg` from the arc. With probability `keep_share` a beam keeps a satellite that still qualifies.
    If `high_deg` or `high_share` is given, then with probability `high_share` the draw is among the satellites above
    `high_deg`, and otherwise among the rest. A rule that no satellite meets is waived.
    """

    def __init__(
        self,
        high_deg: Angle | None = None,
        high_share: Share | None = None,
        keep_out_deg: Angle = 17.0,
        keep_share: Share = 0.15,
        tilt_deg: Angle = 10.0,
        scan_deg: Annotated[float, Field(gt=0, le=180)] = 45.0,
    ) -> None:
        self.by_height = high_deg is not None or high_share is not None
        self.high_deg = HIGH_DEG if high_deg is None else high_deg
        self.high_share = HIGH_SHARE if high_share is None else high_share
        self.keep_out_deg, self.keep_share, self.tilt_deg, self.scan_deg = keep_out_deg, keep_share, tilt_deg, scan_deg
        self._slot: float | None = None

    def decide(self, obs: Observation) -> Ints:
        slot, into_s = divmod(obs.world.start.timestamp() + obs.time_s - FIRST_SLOT_S, SLOT_S)
        stay = obs.lasts(obs.routed) & (slot == self._slot)
        self._slot = slot
        beam, satellite = np.flatnonzero(~stay), np.where(stay, obs.routed, NONE)
        if not len(beam):
            return satellite
        movers, needed_s = obs.visible.rows(beam), max(SLOT_S - into_s, obs.hold_s)
        rules = [  # each outweighs all that follow it
            movers.lasting(needed_s),
            self._clear(movers, needed_s),
            self._as_high_as_drawn(movers, obs.rng),
            self._faced(obs, beam, movers),
            (movers.satellite == obs.routed[beam, None]) & (obs.rng.random((len(beam), 1)) < self.keep_share),
        ]
        score = sum(met * 2.0**rank for rank, met in enumerate(reversed(rules))) + obs.rng.random(rules[0].shape)
        satellite[beam] = movers.pick(score.argmax(axis=1))
        return satellite

    def _clear(self, movers: Visible, needed_s: float) -> Bools:
        """Of the arc, both now and when the next choice takes over."""
        later_s = min(needed_s, movers.remaining_s.max())
        apart_deg = np.minimum(movers.arc_separation_deg(), movers.arc_separation_deg(later_s))
        return np.asarray(apart_deg >= self.keep_out_deg)

    def _as_high_as_drawn(self, movers: Visible, rng: np.random.Generator) -> Bools:
        wants_high = rng.random((len(movers.count), 1)) < self.high_share
        return np.asarray(((movers.elevation_deg >= self.high_deg) == wants_high) & self.by_height)

    def _faced(self, obs: Observation, beam: Ints, movers: Visible) -> Bools:
        """A dish that leans towards the pole points where the vertical does that much nearer the pole."""
        lat_deg, lon = obs.beams.lat_deg[beam], np.radians(obs.beams.lon_deg[beam])
        lat = np.radians(lat_deg + np.copysign(self.tilt_deg, lat_deg))
        axis = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
        along_km = np.einsum("bki,bi->bk", obs.position_km[movers.satellite] - obs.beams.position_km[beam, None], axis)
        return np.asarray(along_km >= movers.range_km * np.cos(np.radians(self.scan_deg)))
