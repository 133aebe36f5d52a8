"""The thesis's assumptions and methods, where they are not beamloop's defaults. Every table starts from these."""

from collections.abc import Mapping
from typing import Any

from .policies import DeclaredClusters

Overrides = Mapping[str, Any]

ASSUMPTIONS: Overrides = {
    "constellation.payload.scan_exponent": 0,
    "constellation.user_link.scan_exponent": 0,
    "links.interference": "fixed",
    # No budget, so that a rehearsal ends only when it has settled.
    "control.rehearsal_periods": 1_000_000,
}

COMMON: dict[str, Any] = {"time.step": 60, "time.duration": 300}
"""The thesis takes 50 steps in chapter 6. Over a longer step a beam would stay with a satellite until it set."""

CLUSTERED = {"policy": f"{DeclaredClusters.__module__}:{DeclaredClusters.__name__}"}
# A tenth of the usual sweeps keeps each table to minutes.
LEAST_POWER = {"policy": "optimized", "options": {"objective": "power", "sweeps": 20}}
COORDINATED: Overrides = {
    "control.preset": "coordinated",
    "control.routing": CLUSTERED,
    "control.spectrum": LEAST_POWER,
}
