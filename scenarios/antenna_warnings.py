"""Warnings about a satellite antenna that cannot be built, or whose keys do not go together."""

import tomllib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from ..models.radio.antennas import power_in_beam
from ..models.radio.hardware import Payload
from ..models.support.arrays import to_db
from .catalogue import bundled_scenarios, operators
from .schema import Constellation


def antenna_doubts(fleet: Constellation) -> Iterator[str]:
    """The gains that come with beamloop are the thesis's, and the manual lists those that are impossible."""
    payload, defaults = fleet.payload, Payload.model_fields
    if payload.pattern == "bessel" and payload.side_lobe_db != defaults["side_lobe_db"].default:
        yield 'constellation.payload.side_lobe_db has no effect unless constellation.payload.pattern = "s1528"'
    most_dbi = -float(to_db(power_in_beam(partial(payload.pattern_dbi, peak_dbi=0), payload.beamwidth_deg)))
    impossible = {(key, gain_dbi) for key, gain_dbi in _gains(payload.model_dump()) if gain_dbi > most_dbi}
    if impossible and payload.beamwidth_deg == defaults["beamwidth_deg"].default:
        impossible -= set(_bundled_gains(fleet.operator))
    for key, gain_dbi in sorted(impossible):
        yield (
            f"constellation.payload.{key} = {gain_dbi:g} is impossible with beamwidth_deg = {payload.beamwidth_deg:g}: "
            f"above {most_dbi:.1f} dBi, such a beam would radiate more power than it is given. "
            "Lower the gain, or narrow the beam"
        )


def _gains(payload: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    """Each gain in a payload's table, with its key."""
    tiers = {"": payload} | {f"by_altitude.{at}.": each for at, each in enumerate(payload.get("by_altitude", ()))}
    for prefix, tier in tiers.items():
        for name in "gain_dbi", "feeder_gain_dbi":
            if tier.get(name) is not None:
                yield prefix + name, tier[name]


def _bundled_gains(operator: str) -> Iterator[tuple[str, float]]:
    yield from _gains(operators()[operator]["payload"])
    for path in bundled_scenarios().values():
        yield from _gains(tomllib.loads(path.read_text("utf-8"))["constellation"].get("payload", {}))
