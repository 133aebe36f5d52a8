"""Routing by conditional handover: each beam is given a condition once, and moves by itself whenever that is met.

The conditions are those of 3GPP TS 38.331, section 5.5.4, by signal (A3, A4), distance (D1, D2) or time (T1). The
standard leaves their thresholds to the operator, so the defaults here are beamloop's own assumptions.
"""

import warnings
from typing import Annotated, Literal

import numpy as np
from pydantic import ConfigDict, Field, validate_call

from ...models.geometry.earth import EQUATOR_KM, reach_rad, slant_range_km
from ...models.radio.handover_triggers import EVENTS, Trigger
from ...models.radio.link_budget import user_cnr_db
from ...models.support.errors import InputError, InputWarning
from ...models.support.settings import NotNegative, Positive
from ...models.world import World
from ..observation import Observation
from ..policies import OnTrigger, RoutingPolicy

BY_SIGNAL = {"time_to_trigger_s": 0.64, "hysteresis_db": 2.0}
BY_DISTANCE = {"time_to_trigger_s": 0.64, "hysteresis_km": 10.0, "serving_km": None, "candidate_km": None}
DEFAULTS: dict[str, dict[str, float | None]] = {
    "A3": {**BY_SIGNAL, "offset_db": 0.0},
    "A4": {**BY_SIGNAL, "threshold_db": None},
    "D1": {**BY_DISTANCE, "dwell_s": 15.0},
    "D2": {**BY_DISTANCE},
    "T1": {"window_s": 10.0},
}
"""The options of each event. None stands for the value of a typical link."""


class Conditional(RoutingPolicy):
    """3GPP's conditional handover, by signal (A3, A4), distance (D1, D2) or time (T1). It runs on board.

    A3: a candidate's signal beats the serving one by `offset_db` and `hysteresis_db`.
    A4: a candidate's signal rises past `threshold_db` by `hysteresis_db`.
    D2: the point under the serving satellite is beyond `serving_km`, and that under a candidate is within
    `candidate_km`, each by `hysteresis_km`. D1: the same, with points that stay fixed for `dwell_s` at a time.
    Those four must hold for `time_to_trigger_s`. T1: the serving satellite sets within `window_s`.
    """

    # Checked even when called from Python, since a negative margin would hand a beam back and forth for ever.
    @validate_call(config=ConfigDict(allow_inf_nan=False))
    def __init__(
        self,
        event: Literal["A3", "A4", "D1", "D2", "T1"] = "A3",
        time_to_trigger_s: Annotated[float, Field(ge=0, le=5.12)] | None = None,
        hysteresis_db: NotNegative | None = None,
        offset_db: NotNegative | None = None,
        threshold_db: float | None = None,
        hysteresis_km: NotNegative | None = None,
        serving_km: Positive | None = None,
        candidate_km: Positive | None = None,
        dwell_s: Annotated[float, Field(ge=1, le=600)] | None = None,
        window_s: Annotated[float, Field(gt=0, le=600)] | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if name not in ("self", "event") and value is not None}
        if unused := [name for name in given if name not in DEFAULTS[event]]:
            message = f"control.routing.options: event {event} does not use {', '.join(unused)}"
            warnings.warn(f"{message}; it takes {', '.join(DEFAULTS[event])}", InputWarning, stacklevel=2)
        self.event, self.options = event, {name: given.get(name, each) for name, each in DEFAULTS[event].items()}
        self._trigger: Trigger | None = None

    def decide(self, obs: Observation) -> OnTrigger:
        self._trigger = self._trigger or self._trigger_for(obs.world)
        return OnTrigger(keep=True, trigger=self._trigger)

    def _trigger_for(self, world: World) -> Trigger:
        typical_db, typical_km = _typical_link(world)
        chosen = {name: float(value) for name, value in self.options.items() if value is not None}
        trigger = Trigger(EVENTS.index(self.event), chosen.get("time_to_trigger_s", 0.0))
        if self.event == "T1":
            return trigger._replace(window_s=chosen["window_s"])
        if self.event in ("A3", "A4"):
            level_db = chosen["offset_db"] if self.event == "A3" else chosen.get("threshold_db", typical_db)
            return trigger._replace(level_db=level_db + chosen["hysteresis_db"])
        serving_km = chosen.get("serving_km", chosen.get("candidate_km", typical_km))
        candidate_km, hysteresis_km = chosen.get("candidate_km", serving_km), chosen["hysteresis_km"]
        if not 0 < candidate_km - hysteresis_km <= serving_km + hysteresis_km:
            raise InputError(
                f"control.routing.options: candidate_km = {candidate_km:g} should be above hysteresis_km, or no beam "
                "would move, and at most serving_km plus twice hysteresis_km, or beams would go back and forth"
            )
        far_km, near_km = serving_km + hysteresis_km, candidate_km - hysteresis_km
        return trigger._replace(serving_km=far_km, candidate_km=near_km, dwell_s=chosen.get("dwell_s", 0.0))


def _typical_link(world: World) -> tuple[float, float]:
    """The clear-sky C/N and the ground distance of the median satellite, halfway up the usable sky."""
    median = np.argsort(world.satellites.altitude_km)[[len(world.satellites) // 2]]
    altitude_km = world.satellites.altitude_km[median]
    elevation_deg = (world.radio.user_link.min_elevation_deg + 90) / 2
    cnr_db = user_cnr_db(world.radio, median, slant_range_km(altitude_km, elevation_deg), world.band_centres_ghz[0])
    return float(cnr_db[0]), float(EQUATOR_KM * reach_rad(EQUATOR_KM + altitude_km, elevation_deg)[0])
